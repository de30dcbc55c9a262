"""U_lab as laboratories publish it: a table with one figure for each band."""

import re
from itertools import pairwise
from typing import NamedTuple

from emcpost.errors import InputError
from emcpost.formats.cells import COMMENT, read_rows
from emcpost.formats.coverage import coverage_factor, heads_coverage_factors
from emcpost.formats.numerals import parse_number
from emcpost.formats.source import InputFile
from emcpost.units import FREQUENCY_UNITS, find_frequency_unit, format_band, parse_frequency_hz

_START = re.compile(r"(?:f(?:req\w*)?\W*)?(?:start|from|min)", re.IGNORECASE)
_STOP = re.compile(r"(?:f(?:req\w*)?\W*)?(?:stop|to\b|end|max)", re.IGNORECASE)
_PER_CENT = re.compile(r"%(?<!95%)(?<!95 %)")
_LEAST_K = 1.9  # 1.96 is k = 2 to most laboratories
_FORM = "A table of bands has the columns Start (MHz), Stop (MHz) and U_lab (dB)."


class StatedBand(NamedTuple):
    start_hz: float
    stop_hz: float
    u_lab_db: float


def read_u_lab_bands(
    file: InputFile, sheet: str | None = None, column: int | str | None = None, frequency_unit: str | None = None
) -> list[StatedBand]:
    """By rising frequency. Empty if the table does not have a start and a stop column."""
    lines = [(line, cells) for line, cells in read_rows(file, sheet=sheet) if not COMMENT.match(cells[0])]
    at = next((at for at, (_, cells) in enumerate(lines) if _edge_columns(cells)), None)
    if at is None:
        return []
    bands = []
    line, headings = lines[at]
    edges = _edge_columns(headings)
    try:
        figure_at = _figure_column(headings, column)
        _refuse_other_coverage(file, sheet, headings, figure_at)
        for line, cells in lines[at + 1 :]:  # noqa: B007 (an error names the line)
            if len(cells) <= max(figure_at, *edges) or any(cells[len(headings) :]):
                raise InputError("the row does not have one cell for each heading", cure=_FORM)
            start_hz, stop_hz = (_frequency_hz(cells[each], headings[each], frequency_unit) for each in edges)
            u_lab_db = parse_number(re.sub(r"^(±|\+/-) *| *dB$", "", cells[figure_at]).replace(",", "."))
            if u_lab_db is None or not 0 < u_lab_db < 100 or not start_hz < stop_hz:
                raise InputError("the row needs a rising band and a U_lab of more than 0 dB", cure=_FORM)
            bands.append(StatedBand(start_hz, stop_hz, u_lab_db))
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=file.name, line=line) from None
    if not bands:
        raise InputError("has no band under its headings", file=file.name)
    bands.sort()
    for below, above in pairwise(bands):
        if above.start_hz < below.stop_hz:
            overlap = format_band(above.start_hz, min(below.stop_hz, above.stop_hz))
            raise InputError(f"has two figures from {overlap}", cure="Keep the larger.", file=file.name)
    return bands


def _edge_columns(headings: list[str]) -> list[int]:
    """Of the start and of the stop; empty unless both are there."""
    found = [[at for at, heading in enumerate(headings) if word.match(heading)] for word in (_START, _STOP)]
    return [columns[0] for columns in found] if all(found) else []


def _figure_column(headings: list[str], column: int | str | None) -> int:
    choices = [at for at, heading in enumerate(headings) if heading and at not in _edge_columns(headings)]
    if column is not None:
        choices = [at for at in choices if column == at + 1 or str(column).lower() == headings[at].lower()]
    elif len(choices) > 1:
        choices = [at for at in choices if "db" in headings[at].lower()]
    if len(choices) != 1:
        raise InputError("it is not clear which column holds U_lab", cure="Write u_lab = { file = ..., column = 3 }.")
    if _PER_CENT.search(headings[choices[0]]) or (coverage_factor(headings[choices[0]]) or 2) < _LEAST_K:
        raise InputError(f"{headings[choices[0]]!r} is not an expanded uncertainty (k = 2) in dB", cure=_FORM)
    return choices[0]


def _refuse_other_coverage(file: InputFile, sheet: str | None, headings: list[str], figure_at: int) -> None:
    """As a column of the table states it, or a title where the heading is silent."""
    rows = [cells for _, cells in read_rows(file, sheet=sheet)]
    heading_at = rows.index(headings)
    columns = [at for at, heading in enumerate(headings) if heads_coverage_factors(heading)]
    factors = [parse_number(cells[at]) for cells in rows[heading_at + 1 :] for at in columns if at < len(cells)]
    if coverage_factor(headings[figure_at]) is None:
        factors += [coverage_factor(" ".join(cells), is_title=True) for cells in rows[:heading_at]]
    if min(filter(None, factors), default=2) < _LEAST_K:
        raise InputError("states a coverage factor under 2", cure="Give the expanded uncertainty (k = 2).")


def _frequency_hz(cell: str, heading: str, frequency_unit: str | None) -> float:
    number = parse_number(cell)
    if number is None:
        return parse_frequency_hz(cell)  # it has a unit of its own
    unit = next(filter(None, map(find_frequency_unit, re.findall(r"[^\W\d_]+", heading))), frequency_unit)
    if unit is None:
        raise InputError(f"the column {heading!r} states no frequency unit", cure=_FORM)
    return round(number * FREQUENCY_UNITS[unit], 4)
