"""The figures of the standards, from the data files of this folder."""

import csv
from functools import cache
from importlib.resources import files


@cache
def read_data(*path: str) -> tuple[dict[str, str], ...]:
    table = files("emcpost.uncertainty") / "data"
    for part in path:
        table = table / part
    return tuple(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))


def figure(name: str) -> float:
    return {record["name"]: float(record["value"]) for record in read_data("figures.csv")}[name]
