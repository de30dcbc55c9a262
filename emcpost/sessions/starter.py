"""A commented set-up to start from."""

import tomllib
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from emcpost.compliance.limits import built_in_limit
from emcpost.errors import InputError
from emcpost.package_data import read_package_table
from emcpost.setup.load import load_setup
from emcpost.uncertainty.methods import get_method, list_methods
from emcpost.units import format_frequency


def starter_setup(method_name: str, edition: str) -> str:
    method = get_method(method_name, edition)
    if method.id not in [each.id for each in list_methods(edition)]:
        raise InputError(f"the {edition} edition does not cover the method {method.id}", cure="Use the 2018 edition.")
    (starter,) = (row for row in read_package_table("emcpost.sessions", "starters.csv") if row["method"] == method.id)
    start_hz, stop_hz = built_in_limit(starter["limit"]).range_hz
    text = files("emcpost.sessions").joinpath("data", "starter.toml.j2").read_text(encoding="utf-8")
    template = Environment(trim_blocks=True, undefined=StrictUndefined).from_string(text)
    values = {
        "method": method,
        "edition": edition,
        "starter": starter,
        "positions": starter["positions"].split(),
        "start": format_frequency(start_hz),
        "stop": format_frequency(stop_hz),
    }
    budget = load_setup(tomllib.loads(template.render(values, open_rows=()))).budget_at(stop_hz)
    return template.render(values, open_rows=[row for row in budget.rows if not row.evaluated])
