"""Limit lines from a file: a table of corners, of flat bands, or of segments as emcpost writes them."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import islice, pairwise

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats import keysight_limits
from emcpost.formats.axes import frequencies_hz, levels_db, stated_interpolation
from emcpost.formats.cells import COMMENT, TextGrid, load_grid, parse_number, with_point
from emcpost.formats.choices import Request, read_or_offer
from emcpost.formats.data import Interpolation, LimitSegment, LimitTable
from emcpost.formats.document import ParsedDocument, scan_grid
from emcpost.formats.fields import Field
from emcpost.formats.header import Header
from emcpost.formats.limit_columns import limit_columns, stop_column
from emcpost.formats.limit_ranges import with_ranges_split
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.row_settings import stated_distance_m
from emcpost.formats.scan_formats.unread_text import unread_text
from emcpost.formats.selection import refuse_rival_blocks
from emcpost.formats.source import load_file
from emcpost.formats.statements import ABSORBERS_FROM_HZ, FULLY_ANECHOIC, OPEN_SITE
from emcpost.formats.tables import HeadedTable, band_edges, check_count, find_tables
from emcpost.formats.text import File
from emcpost.trace import parse_detector
from emcpost.units import FloatArray, format_frequency, parse_level_unit

MAX_LIMIT_ROWS = 100_000
_SEGMENT_NUMBERS = ("start_hz", "stop_hz", "start_level", "stop_level")
_STATED_COLUMNS = ("standard", "edition", "class", "port", "distance_m")
_CONDITIONS = ("RBW", "VBW", "Step", "Measuring time", "Sweep time", "position", "Operating mode")
_OTHER_LINE = lazy_pattern(r"[\w ]{0,20}(?:type|mode|control)\W+(lower|relative)", re.IGNORECASE)
_STATED_LINE = lazy_pattern(r'\s*"?#\s*(\w+)\s*:\s*(.*)')

_Points = tuple[HeadedTable, FloatArray, FloatArray]


def read_limit_table(
    file: File,
    *,
    frequency_unit: str | None = None,
    column: int | str | None = None,
    sheet: str | int | None = None,
    range_hz: tuple[float, float] | None = None,
) -> LimitTable:
    """The detector, the unit and the interpolation are None where the file does not state them."""
    grid_of = cache(partial(load_grid, load_file(file)))
    request = Request(frequency_unit, column, range_hz, sheet)
    return read_or_offer(lambda asked: limit_table(grid_of(asked.sheet), asked), request)


def is_segment_form(grid: TextGrid) -> bool:
    return any(_is_segment_heading(cells) for _, _, cells in islice(grid.rows(), 200))


def limit_format(document: ParsedDocument) -> str | None:
    """The name of a layout that is only ever used for limits."""
    if any(row.filled == ["Type", "RS_LimitLineDefinition"] for row in document.rows[:20]):
        return "R&S limit line"
    return keysight_limits.NAME if keysight_limits.recognises(document) else None


def limit_table(grid: TextGrid, request: Request) -> LimitTable:
    if grid.text.count("\n") > MAX_LIMIT_ROWS:
        raise InputError(f"has more than {MAX_LIMIT_ROWS} rows, too many for a limit", file=grid.source.name)
    stated: dict[str, list[str]] = {}
    for _, text, cells in grid.rows():
        if match := _STATED_LINE.match(cells[0] if text.startswith('"') else text.rstrip(grid.delimiter + " ")):
            stated.setdefault(match[1].lower(), []).append(match[2])
    notes: list[Finding] = []
    if is_segment_form(grid):
        pairs = list(_segment_rows(grid, stated))
    else:
        document = scan_grid(with_ranges_split(grid) or grid)
        pairs = list(_drawn_rows(document, request, notes))
        if "distance_m" not in stated and (distance_m := _distance_m(document, request)):
            stated["distance_m"] = distance_m
        classes = set(re.findall(r"(?i:\bclass) ([AB])\b", " ".join(row.text for row in document.rows[:300])))
        if "class" not in stated and len(classes) == 1:
            stated["class"] = [*classes]
        has_two_sites = any(segment.start_hz < ABSORBERS_FROM_HZ for segment, _ in pairs)
        if "port" not in stated and has_two_sites and (site := _site(document)):
            stated["port"] = [site]
        if not limit_format(document):
            notes += [*unread_text(document, is_export=False, is_ambient=False), *_conditions(document)]
    units = {unit for _, unit in pairs}
    if not pairs:
        raise InputError("holds no limit line", cure="A line needs at least two frequencies.", file=grid.source.name)
    if len(units - {None}) > 1:
        cause = f"has limits in {' and '.join(sorted(filter(None, units)))}"
        raise InputError(cause, cure="Keep one unit to a file.", file=grid.source.name)
    return LimitTable(
        grid.source.name,
        tuple(segment for segment, _ in pairs),
        next(filter(None, units), None),
        {key: "\n".join(values) for key, values in stated.items()},
        tuple(dict.fromkeys(notes)),
    )


def _is_segment_heading(cells: list[str]) -> bool:
    return set(_SEGMENT_NUMBERS) <= set(map(_key, cells))


def _key(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lower())


def _segment_rows(grid: TextGrid, stated: dict[str, list[str]]) -> Iterator[tuple[LimitSegment, str | None]]:
    document = ParsedDocument(grid)
    keys: list[str] = []
    shared: dict[str, str] = {}
    for line, text, cells in grid.rows():
        if _is_segment_heading(cells):
            keys = [*map(_key, cells)]
            if twice := [key for key in keys if key and keys.count(key) > 1]:
                raise document.error(f"the heading {twice[0]!r} is there twice", line)
        elif keys and not COMMENT.match(text):
            if any(cells[len(keys) :]):
                raise document.error("the row has more cells than there are headings", line, "Check its commas.")
            row = dict.fromkeys(keys, "") | dict(zip(keys, cells, strict=False))
            for key in ("id", *_STATED_COLUMNS):
                value = with_point(row.get(key, ""), grid.decimal) if key == "distance_m" else row.get(key, "")
                if value and shared.setdefault(key, value) != value and key in ("id", "distance_m"):
                    cause = f"holds more than one limit: {key} is {shared[key]!r} and then {value!r}"
                    raise document.error(cause, line, "Keep one limit to a file.")
            try:
                yield _segment(row, document), parse_level_unit(row["unit"]) if row.get("unit") else None
            except InputError as error:
                raise document.error(error.cause, line, error.cure) from None
    for key, value in shared.items():
        stated.setdefault(key, [value])


def _segment(row: dict[str, str], document: ParsedDocument) -> LimitSegment:
    numbers = []
    for key in _SEGMENT_NUMBERS:
        number = parse_number(with_point(row[key], document.grid.decimal))
        if number is None:
            raise InputError(f"{key} is {row[key][:40]!r}, not a number")
        numbers.append(number)
    start_hz, stop_hz, start_level, stop_level = numbers
    if not 0 <= start_hz < stop_hz:
        raise InputError("stop_hz must be above start_hz, and neither negative")
    detector = parse_detector(row["detector"]) if row.get("detector") else None
    interpolation = stated_interpolation(row.get("interpolation", ""), document)
    status, sources = row.get("status", ""), row.get("sources", "")
    return LimitSegment(detector, start_hz, stop_hz, start_level, stop_level, interpolation, status, sources)


def _drawn_rows(
    document: ParsedDocument, request: Request, notes: list[Finding]
) -> Iterator[tuple[LimitSegment, str | None]]:
    for row in document.rows:
        if other := _OTHER_LINE.fullmatch(" ".join(row.filled)):
            raise document.error(f"is a {other[1].lower()} limit line", row.line, "Export an absolute, upper one.")
    if keysight_limits.recognises(document):
        yield from keysight_limits.segments(document, request, notes)
        return
    tables = find_tables(document)
    check_count(tables)
    interpolation = stated_interpolation(tables[0].header["interpolation"], document)
    notes += document.notes
    corners: dict[tuple[str | None, str | None], list[_Points]] = {}
    for table, field in limit_columns(tables, request, notes):
        detector = field.heading.detector or table.header.detector
        if table.header["Detector"] and not detector:
            raise table.error(f"{table.header['Detector']!r} is not a detector", 0)
        if edges := band_edges(table):
            yield from _bands(table, edges, field, request, notes, detector, interpolation)
            continue
        table, axis, field = table.about(field)
        level, unit, level_notes = levels_db(table, field)
        frequency_hz, frequency_notes = frequencies_hz(table, axis, request)
        notes += [*table.notes, *level_notes, *frequency_notes]
        corners.setdefault((detector, unit), []).append((table, frequency_hz, level))
    for (detector, unit), pieces in corners.items():
        refuse_rival_blocks(pieces)
        for (start_hz, start_level), (stop_hz, stop_level) in pairwise(_in_order(document, pieces)):
            if start_hz < stop_hz:  # else a step
                yield LimitSegment(detector, start_hz, stop_hz, start_level, stop_level, interpolation), unit


def _bands(
    table: HeadedTable,
    edges: list[Field],
    field: Field,
    request: Request,
    notes: list[Finding],
    detector: str | None,
    interpolation: Interpolation | None,
) -> Iterator[tuple[LimitSegment, str | None]]:
    (start_hz, frequency_notes), (stop_hz, _) = (frequencies_hz(table, edge, request) for edge in edges)
    (start, unit, level_notes), (stop, *_) = (
        levels_db(table, end) for end in (field, stop_column(table, field) or field)
    )
    notes += [*table.notes, *level_notes, *frequency_notes]
    for row in np.flatnonzero(~(np.isnan(start) & np.isnan(stop))):
        if start_hz[row] >= stop_hz[row] or np.isnan(start[row] + stop[row]):
            raise table.error("a band needs a stop above its start, and a level at each", row)
        low_hz, high_hz, first, last = (float(column[row]) for column in (start_hz, stop_hz, start, stop))
        yield LimitSegment(detector, low_hz, high_hz, first, last, interpolation), unit


def _distance_m(document: ParsedDocument, request: Request) -> list[str]:
    """As the headings of the limit's columns state it, or else the rest of the table."""
    if keysight_limits.recognises(document):
        return []
    columns = limit_columns(find_tables(document), request, [])
    distances_m = {stated_distance_m(table, field.heading.text) for table, field in columns} - {None}
    if len(distances_m) > 1:
        raise document.error("has limits for more than one distance", cure="Keep one distance to a file.")
    return [f"{distance_m:g}" for distance_m in distances_m]


def _conditions(document: ParsedDocument) -> Iterator[Finding]:
    """A limit holds for every scan, whatever settings its file asks for."""
    header = Header.of(document.rows[:300], document.grid.decimal)
    if stated := [f"{name.lower()} {header[name]}" for name in _CONDITIONS if header[name]]:
        text = f"it is for {' and '.join(stated)}, and emcpost does not hold the scans against that"
        yield caution("text-to-check", text, "Check that they were taken so.")


def _site(document: ParsedDocument) -> str:
    """As the port of a shipped limit, if the text of the file names one kind of site."""
    text = " ".join(row.text for row in document.rows[:300] if not re.search("(?i)deriv|convert", row.text))
    named = [
        port
        for port, words in (("enclosure (FAR)", FULLY_ANECHOIC), ("enclosure (OATS/SAC)", OPEN_SITE))
        if words.search(text)
    ]
    return named[0] if len(named) == 1 else ""


def _in_order(document: ParsedDocument, pieces: Iterable[_Points]) -> list[tuple[float, float]]:
    """The corners by rising frequency. Only the file's order says which way a step goes."""
    lines, frequency_hz, level = np.concatenate([[table.lines, *arrays] for table, *arrays in pieces], axis=1)
    given = ~np.isnan(level)
    if not given.any():
        return []
    known_hz = frequency_hz[given]
    holes = (
        ~given & (frequency_hz > known_hz.min()) & (frequency_hz < known_hz.max()) & ~np.isin(frequency_hz, known_hz)
    )
    if holes.any():
        cure = "Fill it in. For a limit with gaps, use start and stop columns."
        raise document.error("the limit has no value here, between rows that have", lines[holes.argmax()], cure)
    lines, frequency_hz, level = lines[given], known_hz, level[given]
    steps = np.diff(frequency_hz)
    order = np.argsort(frequency_hz, kind="stable")
    if (steps <= 0).all():
        order = np.arange(level.size)[::-1]
    elif (steps < 0).any():
        clash = (np.diff(frequency_hz[order]) == 0) & (np.diff(level[order]) != 0)
        if clash.any():
            row = order[clash.argmax() + 1]
            cause = (
                f"the rows are out of order, so the step at {format_frequency(frequency_hz[row])} could go either way"
            )
            raise document.error(cause, lines[row], "Put the rows in order of frequency, with one line to a detector.")
    return list(zip(frequency_hz[order].tolist(), level[order].tolist(), strict=True))
