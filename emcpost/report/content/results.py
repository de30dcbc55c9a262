"""The chapter of results: for each line or polarisation its own plot, and its table as laboratories print it."""

from collections.abc import Iterator, Sequence

from emcpost.compliance.comparison import STATUSES
from emcpost.compliance.emissions import Point
from emcpost.evaluation.result import Result
from emcpost.report.by_position import Emission, PositionResult, results_by_position
from emcpost.report.content.words import detector_key, reading_unit, short_detector
from emcpost.report.curves import position_spectrum
from emcpost.report.document import Block, Cell, Chapter, Column, Heading, Picture, Table, Text
from emcpost.report.figure import pretty_unit
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE, level_cell, megahertz_cell, signed_cell, uncertainty_cell
from emcpost.report.spectrum import position_pictures
from emcpost.report.viewer import VIEWER_COLUMNS, viewer_data

_PLACES = (("azimuth_deg", Column("Azimuth", "°", True), "{:.0f}"), ("height_m", Column("Height", "m", True), "{:.2f}"))


def results_chapter(result: Result, fonts: Fonts) -> Chapter:
    parts = results_by_position(result) or [PositionResult("Levels and limits", [], [], [], None)]
    blocks: list[Block] = []
    for part, png in zip(parts, position_pictures(result, parts, fonts), strict=True):
        viewer = viewer_data(position_spectrum(result, part, VIEWER_COLUMNS // len(parts)), result.simulated)
        blocks += [
            Heading(part.title),
            Picture(png, f"{part.title}: the corrected levels and the limits against frequency", viewer),
            _table(result, part.emissions) if part.emissions else Text("No emission is listed here."),
        ]
    emissions = [emission for part in parts for emission in part.emissions]
    if emissions:
        blocks.append(Text(" ".join(_notes(emissions)), "note"))
    return Chapter("emissions", "Results", blocks)


def _table(result: Result, emissions: Sequence[Emission]) -> Table:
    tops = [emission.top for emission in emissions]
    columns = [
        (Column("No.", numeric=True), [Cell(str(number), number) for number in range(1, len(tops) + 1)]),
        (Column("Frequency", "MHz", True), [megahertz_cell(top.frequency_hz) for top in tops]),
        *_place_columns(tops),
        (Column("Corr.", "dB", True), [level_cell(top.series.correction_db[top.index]) for top in tops]),
    ]
    penalties_db = [float(top.series.penalty_db[top.index]) for top in tops]
    if any(penalties_db):
        columns.append((Column("Penalty", "dB", True), list(map(uncertainty_cell, penalties_db))))
    for limit in result.setup.limit.detectors:
        points = [emission.by_limit.get(limit) for emission in emissions]
        if any(points):
            cells = zip(*map(_reading_cells, points), strict=True)
            columns += zip(_limit_columns(result, limit), map(list, cells), strict=True)
    statuses = [Cell(each.status, status=each.status, detail="ambient" * each.ambient) for each in emissions]
    columns.append((Column("Status"), statuses))
    return Table([column for column, _ in columns], list(zip(*(cells for _, cells in columns), strict=True)))


def _place_columns(tops: Sequence[Point]) -> Iterator[tuple[Column, list[Cell]]]:
    """Where each emission was read, as far as the plot's title does not say it."""
    if len({top.series.place for top in tops}) > 1 or tops[0].series.place.angle:
        yield Column("Position"), [Cell(top.series.label or NO_FIGURE) for top in tops]
    for name, column, pattern in _PLACES:
        values = [top.series.stated_at(name, top.index) for top in tops]
        if any(value is not None for value in values):
            yield column, [Cell(NO_FIGURE if value is None else pattern.format(value), value) for value in values]


def _limit_columns(result: Result, limit: str) -> list[Column]:
    unit = pretty_unit(result.unit)
    heads = ("Reading", reading_unit(result)), ("Level", unit), ("Limit", unit), ("Margin", "dB")
    return [Column(heading, unit, True, group=limit.capitalize()) for heading, unit in heads]


def _reading_cells(point: Point | None) -> list[Cell]:
    if point is None:
        return [Cell(NO_FIGURE)] * 4
    series, comparison = point.series, point.comparison
    reading = level_cell(series.reading[point.index])
    if series.detector != comparison.limit_detector:
        reading = Cell(f"{short_detector(series.detector)} {reading.text}", reading.value)
    return [
        reading,
        level_cell(series.level[point.index]),
        level_cell(comparison.limit[point.index]),
        signed_cell(point.margin_db, STATUSES[point.status]),
    ]


def _notes(emissions: Sequence[Emission]) -> Iterator[str]:
    points = [point for emission in emissions for point in emission.by_limit.values()]
    penalty = any(point.series.penalty_db[point.index] for point in points)
    yield f"Level = reading + correction. Margin = limit - {'(level + penalty)' if penalty else 'level'}, worked out"
    yield "before rounding; zero or more complies."
    if penalty:
        yield "The penalty is what the decision rule adds for uncertainty."
    if others := [each.series.detector for each in points if each.series.detector != each.comparison.limit_detector]:
        yield f"A reading taken with another detector than the limit's is marked. {detector_key(others)}".strip()
    if any(emission.ambient for emission in emissions):
        yield "Ambient: a signal was there with the product off too. Nothing is subtracted."
