"""The chapters on what was required: the statement of conformity with its rule, and the limit with its origin."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from emcpost.compliance.limits import Limit
from emcpost.evaluation.result import Result
from emcpost.findings import name_some
from emcpost.formats.data import LimitSegment
from emcpost.positions import position_key
from emcpost.report.content.words import sentence
from emcpost.report.document import Block, Cell, Chapter, Column, Facts, Heading, Table, Text
from emcpost.report.figure import pretty_unit
from emcpost.report.numbers import level_cell, megahertz_cell
from emcpost.sessions.product.answers import modes_of
from emcpost.setup.limits import (
    segments_within,
    sources_of,
    title_of,
)
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band

_MOST_PRINTED_SEGMENTS = 16
_NAMED_POSITIONS = 24
_CHECK_COLOURS = {"shown": "pass", "failed": "fail", "waived": "inconclusive"}
_STATEMENTS = {
    "pass": "The item meets the limit.",
    "fail": "The item does not meet the limit.",
    "inconclusive": "These measurements do not show whether the item meets the limit. No conformity is stated.",
}


def limit_title(limit: Limit) -> str:
    """The standard's name alone would pass a derived or scaled line off as the standard's own."""
    name = PureWindowsPath(limit.name).name
    if not limit.stated.get("standard"):
        return name
    if limit.stated.get("derivation"):
        return f"{name}, derived for {title_of(limit)}"
    return f"{title_of(limit)} ({name})"


def range_text(result: Result) -> str:
    excluded = name_some([format_band(*each.range) for each in result.setup.sections.exclude])
    return format_band(*result.setup.measurement.range_hz) + (f", except {excluded}" if excluded else "")


def decision_chapter(result: Result, more_facts: Sequence[tuple[str, str]] = ()) -> Chapter:
    setup, measurement = result.setup, result.setup.measurement
    method = get_method(measurement.method, measurement.edition)
    bands = name_some([format_band(*span_hz) for span_hz in setup.limit.spans_hz(measurement.range_hz)])
    statement = f"{_STATEMENTS[result.verdict]} This covers {bands}, with the limit, method and decision rule below."
    if result.waivers or setup.sections.exclude:
        statement += " It holds only with the deviations and exclusions below."
    if result.simulated:
        statement = f"For these simulated data only: {statement[0].lower()}{statement[1:]}"
    positions = {position_key(series.position): series.position for series in result.series if series.position}
    detectors = [each for each in setup.limit.detectors if setup.limit.spans_hz(measurement.range_hz, each)]
    pairs = [
        ("Limit", f"{limit_title(setup.limit)}: {', '.join(detectors)}"),
        ("Method", f"{method.description} ({method.id}), with CISPR 16-4-2:{measurement.edition}"),
        ("Distance", f"{measurement.distance_m:g} m" if measurement.distance_m else ""),
        (
            "Polarisations measured" if method.radiated else "Lines measured",
            name_some(list(positions.values()), _NAMED_POSITIONS) or "not named in the scans",
        ),
        ("Modes measured", ", ".join(modes_of(result).values())),
        ("Decision rule", f"{setup.rule.name}: {setup.rule.description}"),
    ]
    return Chapter(
        "decision", "Statement of conformity", [Text(statement), Facts([*pairs, *more_facts]), *_deviations(result)]
    )


def _deviations(result: Result) -> list[Block]:
    rows = [
        [Cell(sentence(waiver["text"]), detail=f"waived: {waiver['code']}"), Cell(waiver["reason"])]
        for waiver in result.waivers
    ]
    for each in result.setup.sections.exclude:
        rows.append([Cell(f"{format_band(*each.range)} is not judged."), Cell(each.reason)])
    columns = [Column("Deviation"), Column("The laboratory's reason")]
    return [Heading("Deviations and exclusions"), Table(columns, rows)] if rows else []


def checks_chapter(result: Result) -> Chapter:
    rows = [
        [
            Cell(check.id.capitalize()),
            Cell(check.question),
            Cell(check.status, status=_CHECK_COLOURS.get(check.status, "")),
            Cell("the reasons are under the verdict", detail=check.basis)
            if check.status == "failed"
            else Cell(check.basis),
        ]
        for check in result.checks
    ]
    key = (
        "A PASS needs every check. Shown: the data prove it. Declared: the set-up states it. "
        "Assumed: neither says. Waived: the laboratory has set it aside, as a deviation."
    )
    columns = [Column(heading) for heading in ("Check", "Question", "Status", "Basis")]
    return Chapter("checks", "Basis of the verdict", [Table(columns, rows), Text(key, "note")])


def limit_chapter(result: Result) -> Chapter:
    limit, range_hz = result.setup.limit, result.setup.measurement.range_hz
    segments = segments_within(limit, range_hz)
    unit = pretty_unit(limit.unit)
    columns = [
        Column("Detector"),
        *(Column(heading, "MHz", True) for heading in ("From", "To")),
        *(Column(heading, unit, True) for heading in ("At start", "At end")),
        Column("Slope"),
        Column("Confirmation"),
    ]
    rows = [
        [
            Cell(str(segment.detector)),
            *map(megahertz_cell, (segment.start_hz, segment.stop_hz)),
            *map(level_cell, (segment.start_level, segment.stop_level)),
            Cell("flat" if segment.start_level == segment.stop_level else f"{segment.interpolation} frequency"),
            Cell(segment.status or "not stated"),
        ]
        for segment in segments
    ]
    pairs = [
        ("Confirmation", "; ".join(_confirmation(limit, segments, range_hz))),
        ("Sources of the figures", "\n".join(sources_of(segments))),
        ("Derivation", limit.stated.get("derivation", "")),
        ("Notes", "\n".join(limit.notes)),
    ]
    blocks: list[Block] = [Text(limit_title(limit)), Table(columns, rows, _MOST_PRINTED_SEGMENTS), Facts(pairs)]
    if any(segment.status for segment in segments):
        blocks.append(
            Text("The confirmation says how far public sources bear the figures out. The standard governs.", "note")
        )
    return Chapter("limit", "Limit", blocks)


def _confirmation(limit: Limit, segments: list[LimitSegment], range_hz: tuple[float, float]) -> Iterator[str]:
    for status in dict.fromkeys(segment.status for segment in segments):
        alike = replace(limit, segments=tuple(segment for segment in segments if segment.status == status))
        bands = name_some([format_band(*span_hz) for span_hz in alike.spans_hz(range_hz)])
        yield f"{bands}: {status or 'as the laboratory gave it'}"
