"""The report of two runs compared."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from emcpost.compliance.comparison import Comparison
from emcpost.report.colours import FINAL_COLOUR, LIMIT_COLOUR, STATUS_COLOURS, TRACE_COLOURS
from emcpost.report.content.particulars import digest
from emcpost.report.content.words import detector_key, remarks, sentence, short_detector, worst_margin
from emcpost.report.curves import PlotCurve, Spectrum, series_curve
from emcpost.report.document import (
    Banner,
    Cell,
    Chapter,
    Column,
    Document,
    Facts,
    Picture,
    Remark,
    Remarks,
    Table,
    Text,
)
from emcpost.report.figure import png_bytes, pretty_unit
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE, level_cell, megahertz_cell, signed_cell
from emcpost.report.spectrum import PICTURE_COLUMNS, add_titles, draw_spectrum
from emcpost.report.viewer import VIEWER_COLUMNS, viewer_data
from emcpost.sessions.compare.change import Change, Reading
from emcpost.sessions.compare.runs import Run
from emcpost.units import format_band

_EARLIER_COLOURS = ("#9a9a9a", "#c4b49c", "#b3a6cc", "#c9c9c9")


def change_document(change: Change, fonts: Fonts) -> Document:
    runs = {"Before": change.before, "After": change.after}
    verdicts = f"{change.before.summary['verdict'].upper()} before, {change.after.summary['verdict'].upper()} after"
    figure = draw_spectrum(change_spectrum(change, PICTURE_COLUMNS), change.simulated)
    rules = " → ".join(dict.fromkeys(run.summary["rule"] for run in runs.values()))
    about = f"{change.before.name[-22:]} → {change.after.name[-22:]}, rule {rules}"
    add_titles(figure, verdicts, STATUS_COLOURS[change.after.summary["verdict"]], about)
    picture = Picture(
        png_bytes(figure, fonts),
        "The corrected levels of both runs and the limits against frequency",
        viewer_data(change_spectrum(change, VIEWER_COLUMNS), change.simulated),
    )
    banners = [
        Banner(
            run.summary["verdict"],
            (f"{run.headline}. " if run.summary["verdict"] == "pass" else "") + worst_margin(run.summary["worst"]),
            [Remark(sentence(reason)) for reason in run.summary["reasons"]],
            label,
        )
        for label, run in runs.items()
    ]
    chapters = [
        Chapter("summary", "", [*banners, Remarks(remarks(change.findings, "caution"), "caution"), picture]),
        _changes_chapter(change),
        *(_run_chapter(label, run) for label, run in runs.items()),
    ]
    return Document(
        "Comparison of two runs", f"Comparison {digest(change.to_dict())}", verdicts, change.simulated, chapters
    )


def changes_table(change: Change) -> Table:
    def side(label: str, run: Run) -> list[Column]:
        unit = pretty_unit(run.summary["unit"])
        return [Column(label, unit, True), Column("Det."), Column("Margin", "dB", True), Column("Status")]

    columns = [
        *(Column("No.", numeric=True), Column("Frequency", "MHz", True), Column("Line"), Column("Limit", "det.")),
        *side("Before", change.before),
        *side("After", change.after),
        Column("Change", "dB", True),
        Column("Det."),
    ]
    rows = [
        [
            Cell(str(number)),
            megahertz_cell(row["frequency_hz"]),
            Cell(", ".join(filter(None, [row["position"], row["mode"]])) or NO_FIGURE),
            Cell(short_detector(row["limit_detector"])),
            *_reading_cells(row["before"]),
            *_reading_cells(row["after"]),
            signed_cell(row["change_db"] and round(row["change_db"], 2)),
            Cell(short_detector(row["change_detector"] or "")),
        ]
        for number, row in enumerate(change.emissions, 1)
    ]
    return Table(columns, rows)


def _reading_cells(reading: Reading | None) -> list[Cell]:
    if reading is None:
        return [Cell(NO_FIGURE), Cell(""), Cell(NO_FIGURE), Cell("no reading")]
    status = reading["status"]
    return [
        level_cell(reading["level"]),
        Cell(short_detector(reading["detector"])),
        signed_cell(reading["margin_db"], status),
        Cell(status, status=status),
    ]


def _changes_chapter(change: Change) -> Chapter:
    note = detector_key([series.detector for run in (change.before, change.after) for series in run.series]) + (
        "Each emission of either run is held against the other run's worst reading within a bandwidth, or one step, "
        "of it. The change is the level after less the level before, with the same detector; a negative one is an "
        "improvement. An emission that has moved further has a row at each of its two frequencies."
    )
    return Chapter("changes", "Change at each emission", [changes_table(change), Text(note, "note")])


def _run_chapter(label: str, run: Run) -> Chapter:
    summary = run.summary
    pairs = [
        ("Result", digest(summary)),
        ("Limit", f"{summary['limit']}, {format_band(*summary['range_hz'])}"),
        ("Decision rule", f"{summary['rule']}: {summary['rule_text']}"),
        ("Method", f"{summary['method']}, CISPR 16-4-2:{summary['edition']}"),
        ("Inputs", "\n".join(f"{file['name']}, SHA-256 {file['sha256'][:16]}…" for file in summary["inputs"])),
    ]
    return Chapter(
        label.lower(), f"{label}: {run.name}", [Remarks(remarks(run.findings, "caution"), "caution"), Facts(pairs)]
    )


def change_spectrum(change: Change, columns: int) -> Spectrum:
    before, after = change.before, change.after
    share = columns / max(1, sum(series.frequency_hz.size for series in (*before.series, *after.series)))
    curves = [
        *_level_curves(before, "Before", "faint", _EARLIER_COLOURS, share),
        *_level_curves(after, "After", "sweep", TRACE_COLOURS, share),
    ]
    if change.has_two_limit_lines:
        curves += _limit_curves(before, "Limit before", "#e39a9f", share)
    curves += _limit_curves(after, "Limit", LIMIT_COLOUR, share)
    marks = [
        {"number": number, **{key: row["after"][key] for key in ("frequency_hz", "level", "status")}}
        for number, row in enumerate(change.emissions, 1)
        if row["after"]
    ]
    edges_hz = [*before.summary["range_hz"], *after.summary["range_hz"]]
    unit = " before, ".join(dict.fromkeys([before.summary["unit"], after.summary["unit"]]))
    return Spectrum((min(edges_hz), max(edges_hz)), unit, curves, marks)


def _level_curves(run: Run, label: str, kind: str, palette: tuple[str, ...], share: float) -> Iterator[PlotCurve]:
    colours: dict[str, str] = {}
    spare = cycle(palette)
    for series in run.series:
        if series.swept.any():
            name = ", ".join(filter(None, [label, series.label, series.detector]))
            look = kind, name, colours.get(name) or colours.setdefault(name, next(spare))
        else:
            look = "final", f"{label}, final {series.detector}", "#8a8a8a" if kind == "faint" else FINAL_COLOUR
        # Two bands of uncertainty over each other would hide the change.
        yield replace(series_curve(series, run.comparisons, *look, share), u_lab_db=None)


def _limit_curves(run: Run, label: str, colour: str, share: float) -> Iterator[PlotCurve]:
    """A result folder has the limit only at its points: the longest sweeps that do not overlap give the line."""
    drawn: list[Comparison] = []
    for each in sorted(run.comparisons, key=lambda each: -np.count_nonzero(each.has_limit)):
        first_hz, last_hz = each.series.frequency_hz[[0, -1]]
        others_hz = [other.series.frequency_hz for other in drawn if other.limit_detector == each.limit_detector]
        if each.series.swept.any() and not any(hz[0] <= first_hz and last_hz <= hz[-1] for hz in others_hz):
            drawn.append(each)
            name = f"{label}, {each.limit_detector}"
            steps = np.flatnonzero(np.abs(np.diff(each.limit)) > 0.5).tolist()
            curve = series_curve(each.series, [each], "limit", name, colour, share, [*steps, *(i + 1 for i in steps)])
            yield PlotCurve("limit", name, colour, each.limit_detector, curve.frequency_hz, curve.checks[0].limit)
