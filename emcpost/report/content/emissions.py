"""The listed emissions in full, and the readings that are still to be taken."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emcpost.evaluation.result import Result
from emcpost.report.content.words import detector_key, position_word, reading_unit, short_detector
from emcpost.report.document import Block, Cell, Chapter, Column, Table, Text
from emcpost.report.figure import pretty_unit
from emcpost.report.numbers import (
    NO_FIGURE,
    level_cell,
    megahertz_cell,
    probability_cell,
    signed_cell,
    uncertainty_cell,
)
from emcpost.units import format_band, format_margin


def readings_chapter(result: Result) -> Chapter | None:
    """Every figure of the listed emissions, as result.json has them."""
    emissions = result.emissions
    if not emissions:
        return None
    unit, lower_bound = pretty_unit(result.unit), result.setup.u_lab_is_lower_bound
    columns = [
        Column("Rank", numeric=True),
        Column("Frequency", "MHz", True),
        Column(position_word(result).replace("Polarisation", "Pol.")),
        Column("Det."),
        Column("Reading", reading_unit(result), True),
        Column("Corr.", "dB", True),
        Column("Level", unit, True),
        Column("Limit", unit, True),
        Column("Limit", "det."),
        *(Column(heading, "dB", True) for heading in ("U_lab", "Penalty", "Margin")),
        Column("P", "%", True),
        Column("Status"),
    ]
    rows = [
        [
            Cell(str(number), number),
            megahertz_cell(row["frequency_hz"]),
            Cell(row["position"] or NO_FIGURE, detail=row["mode"] or ""),
            Cell(short_detector(row["detector"])),
            *(level_cell(row[key]) for key in ("reading", "correction_db", "level", "limit")),
            Cell(short_detector(row["limit_detector"])),
            uncertainty_cell(row["u_lab_db"], lower_bound=lower_bound),
            uncertainty_cell(row["penalty_db"]),
            signed_cell(row["margin_db"], row["status"]),
            probability_cell(row["probability"], lower_bound=row["detector"] != row["limit_detector"]),
            Cell(row["status"], status=row["status"], detail="ambient" if row["ambient"] else ""),
        ]
        for number, row in enumerate(emissions, 1)
    ]
    notes = " ".join(_emission_notes(emissions, lower_bound))
    return Chapter(
        "readings", "Emissions by margin, with their uncertainty", [Table(columns, rows), Text(notes, "note")]
    )


def _emission_notes(emissions: Sequence[Mapping[str, Any]], lower_bound: bool) -> Iterator[str]:
    yield (
        detector_key([row[key] for row in emissions for key in ("detector", "limit_detector")])
        + "P is the probability of conformity: that the true level is under the limit. "
        "It informs, and does not decide."
    )
    if any(row["detector"] != row["limit_detector"] and row["probability"] is not None for row in emissions):
        yield "Where a reading is held against the limit of a lower detector, the margin and P are lower bounds (≥)."
    if any(row["probability"] is None for row in emissions):
        yield "A reading that may be too low, or that has no budget, has no P."
    if lower_bound:
        yield "U_lab is a lower bound (≥), so P may be nearer to 50 % than shown, and any penalty larger."


def remeasure_chapter(result: Result) -> Chapter | None:
    if not result.remeasure:
        return None
    blocks: list[Block] = [Text("A reading above the limit of a lower detector proves neither pass nor fail.")]
    where = [Column(position_word(result)), Column("Detector to use")]
    if result.sweeps:
        rows = [[*map(Cell, _line_and_detector(each)), Cell(format_band(*each["range_hz"]))] for each in result.sweeps]
        blocks += [Text("One sweep over each of these bands would settle it."), Table([*where, Column("Sweep")], rows)]
    swept = set(map(_line_and_detector, result.sweeps))
    finals: dict[tuple[str, str], list[str]] = {}
    for row in sorted(result.remeasure, key=lambda row: row["frequency_hz"]):
        if _line_and_detector(row) not in swept:
            entry = f"{megahertz_cell(row['frequency_hz']).text}\xa0({format_margin(row['margin_db'])})"
            finals.setdefault(_line_and_detector(row), []).append(entry)
    if finals:
        rows = [[*map(Cell, key), Cell(", ".join(entries))] for key, entries in sorted(finals.items())]
        blocks.append(Text("A final reading at each of these frequencies would settle it."))
        blocks.append(Table([*where, Column("Frequency", "MHz (margin so far, dB)")], rows))
    return Chapter("remeasure", "Still to be measured", blocks)


def _line_and_detector(row: Mapping[str, Any]) -> tuple[str, str]:
    return ", ".join(filter(None, [row["position"], row["mode"]])) or NO_FIGURE, row["detector"]
