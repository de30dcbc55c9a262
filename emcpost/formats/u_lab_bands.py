"""U_lab as laboratories publish it: a table with one figure for each band."""

import re
from itertools import pairwise, zip_longest
from typing import NamedTuple

from emcpost.errors import InputError
from emcpost.formats.cells import COMMENT, read_rows
from emcpost.formats.choices import Choice, Request, UnclearFile, read_or_offer
from emcpost.formats.coverage import coverage_factor, heads_coverage_factors, refuse_u_cispr
from emcpost.formats.numerals import is_missing, parse_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile
from emcpost.formats.unit_names import find_unit
from emcpost.units import FREQUENCY_UNITS, find_frequency_unit, format_band, parse_frequency_hz

_START = lazy_pattern(r"(?:f(?:req\w*)?\W*)?(?:start|from|min)", re.IGNORECASE)
_STOP = lazy_pattern(r"(?:f(?:req\w*)?\W*)?(?:stop|to\b|end|max)", re.IGNORECASE)
_PER_CENT = lazy_pattern(r"%(?<!95%)(?<!95 %)")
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
    request = Request(frequency_unit, column, sheet=sheet)
    return read_or_offer(lambda asked: _bands(file, asked), request)


def _bands(file: InputFile, request: Request) -> list[StatedBand]:
    rows = read_rows(file, sheet=request.sheet)
    at = next((at for at, (_, cells) in enumerate(rows) if _edge_columns(cells)), None)
    if at is None:
        return []
    line, headings = rows[at]
    below = [(line, cells) for line, cells in rows[at + 1 :] if not COMMENT.match(cells[0])]
    if below and all(find_unit(cell) or is_missing(cell) or cell == "%" for cell in below[0][1]):
        units = ["" if is_missing(cell) else cell for cell in below.pop(0)[1]]
        headings = [" ".join(pair).strip() for pair in zip_longest(headings, units, fillvalue="")]
    edges = _edge_columns(headings)
    figure_at = _figure_column(headings, request.column, file.name)
    bands = []
    try:
        _refuse_other_coverage([cells for _, cells in rows[:at]], headings, [cells for _, cells in below], figure_at)
        for line, cells in below:  # noqa: B007 (an error names the line)
            if len(cells) <= max(figure_at, *edges) or any(cells[len(headings) :]):
                raise InputError("the row does not have one cell for each heading", cure=_FORM)
            start_hz, stop_hz = (_frequency_hz(cells[each], headings[each], request.frequency_unit) for each in edges)
            u_lab_db = parse_number(re.sub(r"^(±|\+/-) *| *dB$", "", cells[figure_at]).replace(",", "."))
            if u_lab_db is None or not 0 < u_lab_db < 100 or not start_hz < stop_hz:
                raise InputError("the row needs a rising band and a U_lab of more than 0 dB", cure=_FORM)
            bands.append(StatedBand(start_hz, stop_hz, u_lab_db))
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=file.name, line=line) from None
    if not bands:
        raise InputError("has no band under its headings", file=file.name)
    bands.sort()
    for lower, upper in pairwise(bands):
        if upper.start_hz < lower.stop_hz:
            overlap = format_band(upper.start_hz, min(lower.stop_hz, upper.stop_hz))
            raise InputError(f"has two figures from {overlap}", cure="Keep the larger.", file=file.name)
    return bands


def _edge_columns(headings: list[str]) -> list[int]:
    """Of the start and of the stop; empty unless both are there."""
    found = [[at for at, heading in enumerate(headings) if word.match(heading)] for word in (_START, _STOP)]
    return [columns[0] for columns in found] if all(found) else []


def _figure_column(headings: list[str], column: int | str | None, file: str) -> int:
    others = [at for at, heading in enumerate(headings) if heading and at not in _edge_columns(headings)]
    meant = others
    if column is not None:
        meant = [at for at in others if column == at + 1 or str(column).lower() == headings[at].lower()]
    elif len(others) > 1:
        meant = [at for at in others if "db" in headings[at].lower()]
    if len(meant) != 1:
        choices = [Choice(at + 1, repr(headings[at][:60])) for at in others if not heads_coverage_factors(headings[at])]
        advice = "" if choices else _FORM
        raise UnclearFile("it is not clear which column holds U_lab", choices=choices, advice=advice, file=file)
    return meant[0]


def _refuse_other_coverage(titles: list[list[str]], headings: list[str], rows: list[list[str]], figure_at: int) -> None:
    """As the heading or a column of the table states it, or a title where the heading is silent."""
    heading = headings[figure_at]
    if _PER_CENT.search(heading) or (coverage_factor(heading) or 2) < _LEAST_K:
        raise InputError(f"{heading!r} is not an expanded uncertainty (k = 2) in dB", cure=_FORM)
    refuse_u_cispr(heading)
    columns = [at for at, each in enumerate(headings) if heads_coverage_factors(each)]
    factors = [parse_number(cells[at]) for cells in rows for at in columns if at < len(cells)]
    if coverage_factor(heading) is None:
        factors += [coverage_factor(" ".join(cells), is_title=True) for cells in titles]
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
