"""From a laboratory's budget table to the rows of a budget, checked against the table's own arithmetic."""

import math
from collections.abc import Sequence

from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.budget_tables import BudgetEntry, BudgetTable, BudgetTotal
from emcpost.uncertainty.budget import COVERAGE_FACTOR, combined_variance
from emcpost.uncertainty.rows import Row, divisor

# A table prints two decimal places, adds up rounded rows, and may expand by 1.96.
_ROUNDING_DB = 0.03
_ROUNDING_SHARE = 0.025
# Two rows such as 0.3 and 0.4 dB may well stand beside one of 0.5 dB.
_FEWEST_ROWS_OF_A_TOTAL = 3


def budget_rows(table: BudgetTable) -> tuple[tuple[Row, ...], list[Finding]]:
    rows, findings = [], list(table.notes)
    for entry in table.entries:
        try:
            rows.append(_row(entry, table.name))
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=table.name, line=entry.line) from None
        findings += _check_row(entry, rows[-1])
    findings += [_check_total(total, rows) for total in table.totals]
    return tuple(rows), findings + _unnamed_total(rows)


def _row(entry: BudgetEntry, file: str) -> Row:
    plus_db, minus_db = entry.limits_db or (0.0, 0.0)
    distribution = entry.distribution or "rectangular"
    if entry.divisor and distribution.lower() in ("normal", "gaussian"):
        distribution = f"normal-k{entry.divisor:g}"
    return Row(
        entry.symbol,
        entry.quantity,
        plus_db,
        minus_db,
        distribution,
        (entry.origin or file) if entry.limits_db else f"not evaluated; listed in {file}",
        sensitivity=entry.sensitivity,
        evaluated=entry.limits_db is not None,
        evaluation=entry.evaluation,
        correction_db=entry.correction_db,
    )


def _agree(printed_db: float, computed_db: float) -> bool:
    return abs(printed_db - computed_db) <= _ROUNDING_DB + _ROUNDING_SHARE * computed_db


def _check_row(entry: BudgetEntry, row: Row) -> list[Finding]:
    u_db, printed_db = float(row.u_db), entry.printed_u_db
    if printed_db is None and entry.divisor:
        printed_db = u_db * divisor(row.distribution) / entry.divisor
    if printed_db is None or _agree(printed_db, u_db):
        return []
    text = f"the row {entry.symbol} gives {u_db:.2f} dB, and the table's own columns {printed_db:.2f} dB"
    return [caution("budget-row-differs", text, "Check its limits and its distribution.")]


def _combined_db(rows: Sequence[Row]) -> float:
    return math.sqrt(combined_variance(rows, {}))


def _check_total(total: BudgetTotal, rows: Sequence[Row]) -> Finding:
    """A total that is larger than its rows shows that some are missing."""
    u_c_db = _combined_db(rows)
    told = f"{total.name!r} on line {total.line} is a total of {total.value_db:g} dB, and is not counted as a row"
    if _agree(total.value_db, u_c_db) or _agree(total.value_db, COVERAGE_FACTOR * u_c_db):
        return note("budget-total", told)
    text = f"{told}; the rows give {u_c_db:.2f} dB, or {COVERAGE_FACTOR * u_c_db:.2f} dB expanded"
    cure = "Check the rows. If that line is an input quantity, give it another name."
    is_combined = "combined" in total.name.lower() and "expanded" not in total.name.lower()
    if total.value_db > (1 if is_combined else COVERAGE_FACTOR) * u_c_db:
        return caution("u-lab-lower-bound", f"U_lab is a lower bound: {text}", cure)
    return caution("budget-total-differs", text, cure)


def _unnamed_total(rows: Sequence[Row]) -> list[Finding]:
    """A total under a name that is not known, as in another language. It is counted, which is the safe side."""
    for at in range(max(len(rows) - 2, _FEWEST_ROWS_OF_A_TOTAL), len(rows)):
        if rows[at].is_normal and rows[at].u_db and math.isclose(rows[at].u_db, _combined_db(rows[:at]), rel_tol=0.01):
            text = f"the row {rows[at].symbol} equals the total of those above it, and is added to them"
            return [caution("budget-total-counted", text, "If it is the total, remove it or name it Total.")]
    return []
