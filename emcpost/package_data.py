"""The tables that the package ships. Figures from standards live there, with their origin."""

import csv
from functools import cache
from importlib.resources import files


@cache
def read_package_table(package: str, name: str) -> tuple[dict[str, str], ...]:
    """The rows of ``data/<name>`` in `package`. Every caller gets the same rows, so none may change them."""
    with files(package).joinpath("data", name).open(encoding="utf-8", newline="") as stream:
        return tuple(csv.DictReader(stream))
