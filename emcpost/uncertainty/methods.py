"""The measurement methods of CISPR 16-4-2 and their U_cispr (table 1 of each edition)."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from emcpost.errors import InputError, suggest
from emcpost.package_data import read_package_table
from emcpost.units import FloatArray


@dataclass(frozen=True)
class Method:
    id: str
    description: str
    units: tuple[str, ...]  # of the limits that it can judge
    radiated: bool  # has a distance and two polarisations, which the large loop antenna has not
    measurand: str
    model: str  # the equation, in the symbols of the rows
    range_hz: tuple[float, float]


@cache
def list_methods(edition: str = "2018") -> tuple[Method, ...]:
    table = read_package_table("emcpost.uncertainty", "methods.csv")
    records = [record for record in table if record["edition"] == edition]
    if not records:
        editions = dict.fromkeys(record["edition"] for record in table)
        raise InputError(f"{edition!r} is not an edition of CISPR 16-4-2", cure=suggest(str(edition), editions))
    methods = []
    for record in records:
        bands = u_cispr_bands(record["method"], edition)
        methods.append(
            Method(
                id=record["method"],
                description=record["description"],
                units=tuple(record["units"].split()),
                radiated=record["radiated"] == "yes",
                measurand=record["measurand"],
                model=record["model"],
                range_hz=(bands[0][0], bands[-1][1]),
            )
        )
    return tuple(methods)


def _other_names() -> dict[str, str]:
    return {row["name"]: row["method"] for row in read_package_table("emcpost.uncertainty", "method_names.csv")}


def method_id_of(name: str) -> str:
    """The id for a word of the field, such as amn for LISN. Any other word comes back in lower case."""
    word = re.sub(r"[\s_]+", "-", name.strip().lower())
    return _other_names().get(word, word)


def get_method(name: str, edition: str = "2018") -> Method:
    """A method that `edition` does not cover is described by the edition that does, and has no U_cispr."""
    known = {method.id: method for method in (*list_methods(), *list_methods(edition))}
    method = known.get(method_id_of(name))
    if method is None:
        raise InputError(f"{name!r} is not a method", cure=suggest(name, [*known, *_other_names()]))
    return method


def u_cispr_bands(method_id: str, edition: str) -> list[tuple[float, float, float]]:
    """(start_hz, stop_hz, dB) in rising order; empty where the edition has no U_cispr for the method."""
    return sorted(
        (float(record["start_hz"]), float(record["stop_hz"]), float(record["u_cispr_db"]))
        for record in read_package_table("emcpost.uncertainty", "ucispr.csv")
        if (record["method"], record["edition"]) == (method_id_of(method_id), edition)
    )


def u_cispr_db(method_id: str, edition: str, frequency_hz: ArrayLike) -> FloatArray:
    """NaN where the edition gives none. Where two bands meet, the smaller value holds."""
    frequency_hz = np.asarray(frequency_hz, dtype=np.float64)
    result = np.array(np.nan)
    for start_hz, stop_hz, value_db in sorted(u_cispr_bands(method_id, edition), key=lambda band: -band[2]):
        inside = (frequency_hz >= start_hz) & (frequency_hz <= stop_hz)
        if inside.any():  # most scans lie in one band, and then need no array
            result = np.array(value_db) if inside.all() else np.where(inside, value_db, result)
    return np.broadcast_to(result, frequency_hz.shape)
