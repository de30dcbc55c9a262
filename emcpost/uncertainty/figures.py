"""The figures of the standards, from the data files of this folder."""

from emcpost.package_data import read_package_table


def read_data(name: str) -> tuple[dict[str, str], ...]:
    return read_package_table("emcpost.uncertainty", name)


def figure(name: str) -> float:
    return {record["name"]: float(record["value"]) for record in read_data("figures.csv")}[name]
