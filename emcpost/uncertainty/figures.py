"""Single figures of the standards, from data/figures.csv."""

from emcpost.package_data import read_package_table


def figure(name: str) -> float:
    table = read_package_table("emcpost.uncertainty", "figures.csv")
    return {record["name"]: float(record["value"]) for record in table}[name]
