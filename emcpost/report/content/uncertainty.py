"""The chapters on uncertainty, with what IEC TR 61000-1-6, clause 7, asks to be recorded of a budget."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from emcpost.compliance.series import Series
from emcpost.evaluation.result import Result
from emcpost.report.bench_plots import uncertainty_figure
from emcpost.report.document import Block, BudgetFigures, Cell, Chapter, Column, Facts, Picture, Table, Text
from emcpost.report.figure import png_bytes
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE, uncertainty_cell, uncertainty_text
from emcpost.sessions.budget.summary import describe_rows
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_frequency, format_margin

# A second budget is printed only if its U_lab is larger by this much.
_ALIKE_DB = 0.1
_COLUMNS = (
    Column("Symbol"),
    Column("Quantity", "and origin of its figure"),
    Column("Type"),
    Column("Plus", "dB", True),
    Column("Minus", "dB", True),
    Column("Distribution"),
    Column("Divisor", numeric=True),
    Column("u", "dB", True),
    Column("c", numeric=True),
    Column("|c| u", "dB", True),
    Column("Share", "%", True),
)


@dataclass(frozen=True)
class _Place:
    series: Series
    index: int

    @property
    def u_lab_db(self) -> float:
        return float(self.series.u_lab_db[self.index])

    def __str__(self) -> str:
        position = f" ({self.series.position})" if self.series.position else ""
        return format_frequency(self.series.frequency_hz[self.index]) + position


def _largest(result: Result) -> _Place | None:
    known = [series for series in result.series if np.isfinite(series.u_lab_db).any()]
    places = [_Place(series, int(np.nanargmax(series.u_lab_db))) for series in known]
    return max(places, key=lambda place: (place.u_lab_db, place.series.frequency_hz.size), default=None)


def largest_u_lab(result: Result) -> str:
    if result.u_lab_max_db is None:
        return "not evaluated"
    bound = "at least " if result.setup.u_lab_is_lower_bound else ""
    stated = ", as stated by the laboratory" if result.setup.u_lab_basis == "stated" else ""
    return f"{bound}{uncertainty_text(result.u_lab_max_db)} dB{stated}"


def against_u_cispr(result: Result) -> str:
    excesses_db = [np.fmax.reduce(series.u_lab_db - series.u_cispr_db) for series in result.series]
    excess_db = np.fmax.reduce([np.nan, *excesses_db])
    if result.u_lab_max_db is None:
        return NO_FIGURE
    if np.isnan(excess_db):
        return f"CISPR 16-4-2:{result.setup.measurement.edition} gives no U_cispr here"
    if excess_db > 0:
        return f"U_lab exceeds U_cispr by up to {uncertainty_text(excess_db)} dB"
    return f"{'the evaluated part of ' if result.setup.u_lab_is_lower_bound else ''}U_lab nowhere exceeds U_cispr"


def uncertainty_chapter(result: Result, fonts: Fonts) -> Chapter:
    heading, largest = "Measurement uncertainty", _largest(result)
    if largest is None:
        return Chapter("uncertainty", heading, [Text("No budget covers the frequencies that were measured.")])
    measurement = result.setup.measurement
    method = get_method(measurement.method, measurement.edition)
    pairs = [
        ("Measurand", result.setup.budget.measurand or method.measurand),
        ("Model of the method", method.model),
        ("Largest U_lab", largest_u_lab(result)),
        ("Against U_cispr", against_u_cispr(result)),
    ]
    if result.setup.u_lab_basis == "stated":
        return Chapter("uncertainty", heading, [Facts(pairs)])
    caption = "The expanded uncertainty at the measured frequencies. The annex shows which rows make it up."
    if result.setup.rule.band_maximum:
        caption += " The verdict takes each band's largest U_lab; a budget is that of its own frequency."
    if any(np.isnan(series.u_lab_db).any() for series in result.series):
        caption += " Where the curve is missing, no budget covers the frequency."
    png = png_bytes(uncertainty_figure(result), fonts)
    picture = Picture(png, "U_lab and U_cispr against frequency", caption=caption)
    return Chapter("uncertainty", heading, [Facts(pairs), picture])


def budget_chapters(result: Result) -> list[Chapter]:
    """At the deciding reading, and where U_lab is largest if that is more."""
    worst, largest = result.decision.worst, _largest(result)
    places = []
    if worst and np.isfinite(worst.series.u_lab_db[worst.index]):
        places.append((_Place(worst.series, worst.index), "the worst margin"))
    if largest and not (places and largest.u_lab_db - places[0][0].u_lab_db < _ALIKE_DB):
        places.append((largest, "the largest U_lab"))
    return [
        _budget_chapter(result, name, *place) for name, place in zip(("budget", "largest_budget"), places, strict=False)
    ]


def _budget_chapter(result: Result, name: str, place: _Place, why: str) -> Chapter:
    budget = result.setup.budget_at(float(place.series.frequency_hz[place.index]), place.series.position)
    u_cispr_db = float(place.series.u_cispr_db[place.index])
    figures = BudgetFigures(
        describe_rows(budget),
        budget.correlations,
        float(budget.u_c_db),
        float(budget.u_lab_db),
        None if np.isnan(u_cispr_db) else u_cispr_db,
    )
    bound = "at least " if budget.is_lower_bound else ""
    applied = [
        f"{row['symbol']} {format_margin(row['correction_db'])} dB" for row in figures.rows if row["correction_db"]
    ]
    totals = [
        ("Combined u_c", f"{bound}{uncertainty_text(figures.u_c_db)} dB"),
        ("Coverage factor", f"k = {COVERAGE_FACTOR:g}, about 95 %"),
        ("Expanded U_lab", f"{bound}{uncertainty_text(figures.u_lab_db)} dB"),
        ("U_cispr", "none given" if figures.u_cispr_db is None else f"{figures.u_cispr_db:g} dB"),
    ]
    note = (
        f"Budget {budget.name}. u = (plus + minus) / (2 × divisor), and c is the sensitivity coefficient. "
        "u_c is the root of the sum of the squares of c u. A dash marks a row that was considered and has no width. "
    )
    if budget.correlations:
        pairs = "; ".join(f"{first} and {second}, r = {r:g}" for (first, second), r in budget.correlations.items())
        note += f"Each correlated pair adds 2 r (c u)(c u) to that sum: {pairs}. "
    if applied:
        note += f"These estimates, times c, are part of the correction: {', '.join(applied)}."
    blocks: list[Block] = [
        Facts(totals, across=True),
        Table(_COLUMNS, [_row(row) for row in figures.rows]),
        Text(note.strip(), "note"),
    ]
    return Chapter(name, f"Budget at {why}: {place}", blocks, figures)


def _row(row: Mapping[str, Any]) -> list[Cell]:
    def width(key: str) -> Cell:
        return uncertainty_cell(row[key] or None)

    percent = 100 * row["share"]
    share = Cell("< 0.1" if 0 < percent < 0.05 else f"{percent:z.1f}", percent) if row["u_db"] else Cell(NO_FIGURE)
    named = [Cell(row["symbol"]), Cell(row["quantity"], detail=row["origin"]), Cell(row["type"])]
    if not row["evaluated"]:
        return [*named, Cell(""), Cell(""), Cell("not evaluated", status="inconclusive"), *[Cell("")] * 5]
    return [
        *named,
        width("plus_db"),
        width("minus_db"),
        Cell(row["distribution"]),
        Cell(f"{row['divisor']:.3g}", row["divisor"]),
        width("standard_u_db"),
        Cell(f"{row['sensitivity']:.3g}", row["sensitivity"]),
        width("u_db"),
        share,
    ]
