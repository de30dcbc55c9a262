"""How figures are rounded for print. Rounding never turns an excess into zero, nor a likelihood into certainty."""

import math

from emcpost.report.document import Cell
from emcpost.units import format_db, format_margin

NO_FIGURE = "–"
_SURE_PERCENT = 0.1


def level_cell(value_db: float | None) -> Cell:
    if value_db is None or not math.isfinite(value_db):
        return Cell(NO_FIGURE)
    return Cell(f"{value_db:z.2f}", value_db)


def signed_cell(value_db: float | None, status: str = "") -> Cell:
    if value_db is None or not math.isfinite(value_db):
        return Cell(NO_FIGURE)
    return Cell(format_margin(value_db), value_db, status)


def uncertainty_text(value_db: float) -> str:
    """At most three significant digits, and never rounded to zero (IEC TR 61000-1-6, clause 7)."""
    if value_db >= 9.995:
        return f"{value_db:.1f}" if value_db < 99.95 else f"{value_db:.0f}"
    return format_db(value_db)


def uncertainty_cell(value_db: float | None, *, lower_bound: bool = False) -> Cell:
    if value_db is None or not math.isfinite(value_db):
        return Cell(NO_FIGURE)
    return Cell(("≥ " if lower_bound else "") + uncertainty_text(value_db), value_db)


def probability_cell(probability: float | None, *, lower_bound: bool = False) -> Cell:
    """In per cent."""
    if probability is None or math.isnan(probability):
        return Cell(NO_FIGURE)
    percent = 100 * probability
    if percent > 100 - _SURE_PERCENT:
        return Cell(f"> {100 - _SURE_PERCENT:.1f}", percent)
    if lower_bound:
        return Cell(f"≥ {percent:z.1f}", percent)
    return Cell(f"< {_SURE_PERCENT:.1f}" if percent < _SURE_PERCENT else f"{percent:.1f}", percent)


def megahertz_cell(frequency_hz: float) -> Cell:
    """Fine enough to tune a receiver by in each CISPR band."""
    decimals = 5 if frequency_hz < 150e3 else 4 if frequency_hz < 30e6 else 3
    return Cell(f"{frequency_hz / 1e6:.{decimals}f}", frequency_hz / 1e6)
