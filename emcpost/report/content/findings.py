"""The chapters on what was found: the verdict, the emissions, what is open, and the warnings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emcpost.evaluation.result import Result
from emcpost.report.content.bench import days_of_test
from emcpost.report.content.requirement import limit_cautions, limit_title
from emcpost.report.curves import result_spectrum
from emcpost.report.document import Banner, Block, Bullets, Cell, Chapter, Column, Facts, Picture, Table, Text
from emcpost.report.figure import png_bytes, pretty_unit
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import (
    NO_FIGURE,
    level_cell,
    megahertz_cell,
    probability_cell,
    signed_cell,
    uncertainty_cell,
    uncertainty_text,
)
from emcpost.report.spectrum import spectrum_figure
from emcpost.report.viewer import VIEWER_COLUMNS, viewer_data
from emcpost.units import LEVEL_UNITS, format_band, format_frequency, format_margin

_SHORT_DETECTORS = {"peak": "PK", "quasi-peak": "QP", "average": "AV", "rms-average": "RMS-AV"}
_TO_REMEASURE_A_ROW, _MOST_PRINTED_ROWS = 50, 24
_LONGEST_IN_SUMMARY = 90
_OPENING_WORDS = re.compile(
    r"(a|every|it|no|several|the|there|these|simulated data|(final|peak|quasi-peak) readings)[ :]"
)


def sentence(text: str) -> str:
    """A reason or a warning as a sentence. One that begins with a name keeps its first letter."""
    if _OPENING_WORDS.match(text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."


def short_detector(detector: str) -> str:
    return _SHORT_DETECTORS.get(detector, detector)


def detector_key(detectors: Sequence[str]) -> str:
    named = [f"{short}: {detector}" for detector, short in _SHORT_DETECTORS.items() if detector in detectors]
    return "; ".join(named) + ". " if named else ""


def worst_margin(worst: Mapping[str, Any] | None) -> str:
    if not worst or worst["margin_db"] is None:
        return "No reading could be held against the limit"
    reading = ", ".join(filter(None, [worst["position"], worst["detector"]]))
    against = "" if worst["detector"] == worst["limit_detector"] else f" against the {worst['limit_detector']} limit"
    where = format_frequency(worst["frequency_hz"])
    return f"Worst margin {format_margin(worst['margin_db'])} dB at {where} ({reading}{against})"


def summary_chapter(result: Result, fonts: Fonts, lower_bound: bool) -> Chapter:
    setup, keys = result.setup, result.setup.sections.report
    u_lab = "not evaluated"
    if result.u_lab_max_db is not None:
        u_lab = f"{'at least ' if lower_bound else ''}{uncertainty_text(result.u_lab_max_db)} dB"
    facts = [
        ("Item", _first_line(keys.item)),
        ("Customer", _first_line(keys.customer)),
        ("Date of test", days_of_test(result)),
        ("Limit", limit_title(setup.limit)),
        ("Range", format_band(*setup.measurement.range_hz)),
        ("Largest U_lab (k = 2)", u_lab),
    ]
    cautions = " ".join(_cautions(result, lower_bound))
    picture = Picture(
        png_bytes(spectrum_figure(result), fonts),
        "The corrected levels and the limits against frequency",
        viewer_data(result_spectrum(result, VIEWER_COLUMNS), result.simulated),
    )
    banner = Banner(result.verdict, worst_margin(result.worst), [sentence(reason) for reason in result.reasons])
    return Chapter(
        "summary", "", [banner, *([Text(cautions, "caution")] if cautions else []), Facts(facts, across=True), picture]
    )


def _first_line(text: str) -> str:
    line = text.strip().partition("\n")[0]
    return line if len(line) <= _LONGEST_IN_SUMMARY else line[:_LONGEST_IN_SUMMARY] + "…"


def _cautions(result: Result, lower_bound: bool) -> Iterator[str]:
    if result.simulated:
        yield "These are simulated data, not a measurement of a real product."
    if result.setup.sections.measurement.draft:
        yield "DRAFT: the set-up is not yet the laboratory's own, so this report is not for issue."
    yield from limit_cautions(result)
    if lower_bound:
        yield "U_lab is a lower bound, since some rows of the budget are not evaluated."
    yield from read_the_warnings(len(result.warnings), "this verdict")


def read_the_warnings(count: int, verdict: str) -> Iterator[str]:
    if count:
        yield f"Read the {f'{count} warnings' if count > 1 else 'warning'} with {verdict}."


def emissions_chapter(result: Result, lower_bound: bool, position_heading: str) -> Chapter:
    emissions = result.emissions
    if not emissions:
        return Chapter("emissions", "Emissions", [Text("No reading could be held against the limit.")])
    unit = pretty_unit(result.unit)
    read_in = {LEVEL_UNITS[str(trace.unit)][0] for series in result.series for trace in series.traces}
    columns = [
        Column("No.", numeric=True),
        Column("Frequency", "MHz", True),
        Column(position_heading),
        Column("Det."),
        Column("Reading", " or ".join(map(pretty_unit, sorted(read_in))), True),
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
            Cell(row["position"] or NO_FIGURE),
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
    return Chapter("emissions", "Emissions", [Table(columns, rows), Text(notes, "note")])


def _emission_notes(emissions: Sequence[Mapping[str, Any]], lower_bound: bool) -> Iterator[str]:
    yield (
        detector_key([row[key] for row in emissions for key in ("detector", "limit_detector")])
        + "Level = reading + correction. Margin = limit - (level + penalty), worked out before rounding; "
        "zero or more complies. P is the probability of conformity: that the true level is under the limit. "
        "It informs, and does not decide."
    )
    if any(row["detector"] != row["limit_detector"] and row["probability"] is not None for row in emissions):
        yield "Where a reading is held against the limit of a lower detector, the margin and P are lower bounds (≥)."
    if any(row["probability"] is None for row in emissions):
        yield "A reading that may be too low, or that has no budget, has no P."
    if lower_bound:
        yield "U_lab is a lower bound (≥), so P may be nearer to 50 % than shown, and any penalty larger."
    if any(row["ambient"] for row in emissions):
        yield "Ambient: a signal was there with the product off too. Nothing is subtracted."


def remeasure_chapter(result: Result, position_heading: str) -> Chapter | None:
    if not result.remeasure:
        return None
    by_line: dict[tuple[str, str], list[str]] = {}
    for row in sorted(result.remeasure, key=lambda row: row["frequency_hz"]):
        entry = f"{megahertz_cell(row['frequency_hz']).text}\xa0({format_margin(row['margin_db'])})"
        by_line.setdefault((row["position"] or NO_FIGURE, row["detector"]), []).append(entry)
    columns = [Column(position_heading), Column("Detector to use"), Column("Frequency", "MHz (margin so far, dB)")]
    rows = [
        [*map(Cell, line), Cell(", ".join(entries[start : start + _TO_REMEASURE_A_ROW]))]
        for line, entries in sorted(by_line.items())
        for start in range(0, len(entries), _TO_REMEASURE_A_ROW)
    ]
    why = (
        "A reading above the limit of a lower detector proves neither pass nor fail. "
        "A final reading at each of these frequencies would settle it."
    )
    return Chapter("remeasure", "Still to be measured", [Text(why), Table(columns, rows, _MOST_PRINTED_ROWS)])


def warnings_chapter(warnings: Sequence[str]) -> Chapter:
    block: Block = Bullets([sentence(warning) for warning in warnings]) if warnings else Text("There are none.")
    return Chapter("warnings", "Warnings", [block])
