"""Tables B.2 to B.6: a 3 m fully anechoic room and a 3 m open site, each against the 10 m open site."""

import numpy as np

from emcpost.compliance.conversion.reference import MethodComparison
from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, caution
from emcpost.package_data import read_package_table
from emcpost.units import FloatArray

ESTABLISHED = "oats-10m"
ALTERNATIVES = ("far-3m", "oats-3m")
CUBES_CM = (30, 60, 90, 120)
RANGE_HZ = (30e6, 1e9)  # B.1.1.1


def cube_cm(size_m: float) -> int:
    """The smallest tabulated cube that holds an item whose largest dimension is `size_m`."""
    if not size_m > 0:
        raise InputError("the item's size must be above zero")
    fitting = [cube for cube in CUBES_CM if size_m <= cube / 100 + 1e-9]
    if not fitting:
        raise InputError(
            f"annex B covers items up to {CUBES_CM[-1]} cm, and this one is {size_m * 100:g} cm",
            cure='Give the size with its unit, such as "30 cm". For a larger item, use `emcpost limits model`.',
        )
    return fitting[0]


def frequencies_hz() -> FloatArray:
    """The frequencies of the tables, which end short of 1 GHz."""
    return np.array([float(row["frequency_mhz"]) * 1e6 for row in _table("u_inherent", ESTABLISHED)])


def tabulated(alternative: str, cube: int, frequency_hz: FloatArray) -> MethodComparison:
    """Linear in frequency between rows, and held after the last."""
    if not RANGE_HZ[0] <= frequency_hz.min() <= frequency_hz.max() <= RANGE_HZ[1]:
        raise InputError("annex B covers 30 MHz to 1 GHz only")
    columns = ([float(row[f"cube_{cube}cm_db"]) for row in table] for table in _tables_of(alternative))
    return MethodComparison(*(np.interp(frequency_hz, frequencies_hz(), column) for column in columns))


def table_names(alternative: str) -> tuple[str, ...]:
    """The tables of K and of the alternative and established inherent uncertainties."""
    return tuple(table[0]["table"] for table in _tables_of(alternative))


def table_findings(cube: int) -> tuple[Finding, ...]:
    if cube not in (60, 90):
        return ()
    text = (
        "table B.3 prints the same figures for 60 cm and 90 cm, so one column is probably a copy; "
        "it is used as printed, and the tightening for uncertainty may be wrong for this size"
    )
    return (caution("conversion-table-suspect", text),)


def _tables_of(alternative: str) -> list[list[dict[str, str]]]:
    if alternative not in ALTERNATIVES:
        cure = f"{suggest(alternative, ALTERNATIVES)} For another distance, use `emcpost limits model`."
        raise InputError(f"annex B has no tables for {alternative!r}", cure=cure)
    return [_table("K", alternative), _table("u_inherent", alternative), _table("u_inherent", ESTABLISHED)]


def _table(quantity: str, method: str) -> list[dict[str, str]]:
    rows = read_package_table("emcpost.compliance.conversion", "annex-b.csv")
    return [row for row in rows if (row["quantity"], row["method"]) == (quantity, method)]
