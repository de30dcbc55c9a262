"""The tables that the package ships. Figures from standards live there, with their origin."""

import csv
from functools import cache
from importlib.resources import files


@cache
def read_package_table(package: str, name: str) -> tuple[dict[str, str], ...]:
    """The rows of ``data/<name>`` in `package`. Every caller gets the same rows, so none may change them."""
    text = files(package).joinpath("data", name).read_text(encoding="utf-8")
    return tuple(csv.DictReader(text.splitlines()))
