"""The method, range, rule and positions that go with a limit, and a commented set-up to start from."""

import os
import tomllib
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from emcpost.compliance.limit_names import as_in_ids
from emcpost.compliance.limits import Limit, limit_ids
from emcpost.correction.kinds import MAGNETIC_FIELD
from emcpost.errors import InputError, suggest
from emcpost.findings import name_some
from emcpost.package_data import read_package_table
from emcpost.setup.limits import find_limit, is_limit_id, methods_of_port, shipped_limits
from emcpost.setup.load import load_setup
from emcpost.uncertainty.methods import Method, get_method, list_methods, method_id_of
from emcpost.units import format_frequency

_LOOP_BELOW_HZ = 30e6  # a field under this frequency is measured with a loop antenna


@dataclass(frozen=True)
class Terms:
    """What a test against one limit is judged by, unless the user says otherwise."""

    limit_name: str  # an id, or the path of a file
    limit: Limit
    method: Method
    edition: str
    range_hz: tuple[float, float]

    @property
    def rule(self) -> str:
        """The CISPR rule needs a U_cispr at every frequency."""
        start_hz, stop_hz = self.method.range_hz
        in_edition = self.method in list_methods(self.edition)
        return "cispr" if in_edition and start_hz <= self.range_hz[0] and self.range_hz[1] <= stop_hz else "simple"

    @property
    def transducer(self) -> dict[str, str]:
        """Its row of starters.csv: the kind of part, its usual key, an example, and the positions."""
        is_loop = self.method.radiated and self.range_hz[1] <= _LOOP_BELOW_HZ
        name = "loop" if is_loop else self.method.id
        if "supply line" in self.limit.stated.get("port", ""):
            name = "dc-amn"
        if name == "cp-cvp":
            name = "cp" if self.limit.unit in get_method("cp").units else "cvp"
        return _starter(name)

    def measurement(self, folder: Path) -> dict[str, Any]:
        """The keys of ``[measurement]``, for a set-up in `folder`."""
        keys: dict[str, Any] = {
            "limit": self.limit_name if is_limit_id(self.limit_name) else relative_name(self.limit_name, folder),
            "method": self.method.id,
            "edition": self.edition,
            "range": [format_frequency(end_hz, 12) for end_hz in self.range_hz],
            "rule": self.rule,
            "positions": self.transducer["positions"].split(),
        }
        if self.method.radiated and self.limit.distance_m:
            keys["distance"] = f"{self.limit.distance_m:g} m"
        return keys


def matching_terms(
    limit_name: str,
    method_name: str | None = None,
    edition: str = "2018",
    start_hz: float | None = None,
    stop_hz: float | None = None,
) -> Terms:
    """`limit_name` is an id, a file, or words that only one shipped limit matches. The range is the limit's by default.

    >>> terms = matching_terms("EN 55032 class B LISN")
    >>> terms.limit.name, terms.method.id, terms.rule, terms.transducer["positions"]
    ('cispr32-b-mains', 'amn', 'cispr', 'L N')
    """
    limit_name = _one_limit(limit_name)
    limit = find_limit(limit_name)
    range_hz = (start_hz or limit.range_hz[0], stop_hz or limit.range_hz[1])
    method = get_method(method_name or _usual_method(limit, range_hz[0]), edition)
    return Terms(limit_name, limit, method, edition, range_hz)


def starter_terms(name: str | None, limit_name: str | None = None, edition: str = "2018") -> Terms:
    """`name` is a method or a limit. Where a field's limit goes beyond one method, the range is that method's part."""
    if name is None or limit_name is not None or method_id_of(name) in [method.id for method in list_methods()]:
        terms = matching_terms(limit_name or _starter(get_method(name or "amn").id)["limit"], name, edition)
    else:
        terms = matching_terms(name, None, edition)
    if terms.method not in list_methods(edition):
        cause = f"the {edition} edition does not cover the method {terms.method.id}"
        raise InputError(cause, cure="Use the 2018 edition.")
    start_hz = max(terms.range_hz[0], terms.method.range_hz[0])
    stop_hz = min(terms.range_hz[1], terms.method.range_hz[1])
    return replace(terms, range_hz=(start_hz, stop_hz)) if terms.method.radiated and start_hz < stop_hz else terms


def starter_setup(terms: Terms, folder: Path) -> str:
    """The text of a draft set-up in `folder`, with example figures."""
    text = files("emcpost.sessions").joinpath("data", "starter.toml.j2").read_text(encoding="utf-8")
    template = Environment(trim_blocks=True, undefined=StrictUndefined).from_string(text)

    def render(folder: Path, open_rows: list[Any]) -> str:
        whole_range = terms.range_hz == terms.limit.range_hz
        keys = terms.measurement(folder)
        return template.render(terms=terms, keys=keys, whole_range=whole_range, open_rows=open_rows)

    setup = load_setup(tomllib.loads(render(Path(), [])))
    rows = setup.budget_at(min(terms.range_hz[1], setup.budget.spans[-1].stop_hz)).rows if setup.budget.spans else ()
    return render(folder, [row for row in rows if not row.evaluated])


def relative_name(path: str, folder: Path) -> str:
    """How a set-up in `folder` names the file."""
    try:
        name = Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return Path(path).resolve().as_posix()
    return name if "." in name else f"./{name}"  # a bare word would be taken for an id


def _starter(name: str) -> dict[str, str]:
    return next(row for row in read_package_table("emcpost.sessions", "starters.csv") if row["method"] == name)


def _one_limit(name: str) -> str:
    if as_in_ids(name) in limit_ids() or not is_limit_id(name):
        return name
    if Path(name).is_file():
        return f"./{name}"
    found = [limit.name for limit in shipped_limits([name])]
    if len(found) > 1:
        cure = "Name one of them. `emcpost limits list` describes them."
        raise InputError(f"{name!r} fits several limits: {name_some(found, 8)}", cure=cure)
    if not found:
        known = [*limit_ids(), *(method.id for method in list_methods())]
        near = suggest(as_in_ids(name), known)
        cure = near if near.endswith("?") else "`emcpost limits list` shows the limits."
        raise InputError(f"{name!r} is no known limit or method", cure=cure)
    return found[0]


def _usual_method(limit: Limit, start_hz: float) -> str:
    """Of the methods for the limit's port and unit, the first in starters.csv whose range holds the start."""
    usual_first = [row["method"] for row in read_package_table("emcpost.sessions", "starters.csv") if row["limit"]]
    methods = [get_method(name) for name in methods_of_port(limit) or usual_first]
    fitting = [each for each in methods if limit.unit in each.units or (each.radiated and limit.unit == MAGNETIC_FIELD)]
    if not fitting:
        raise InputError(f"no method measures in {limit.unit}, the unit of {limit.name}")
    return next((each for each in fitting if each.range_hz[0] <= start_hz < each.range_hz[1]), fitting[0]).id
