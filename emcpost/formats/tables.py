"""The general table reader: gives each block of numbers its headings, and finds its frequency column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.document import CUT_SHORT, ROW_CURE, Block, ParsedDocument, TextRow
from emcpost.formats.fields import Field, make_fields
from emcpost.formats.frequency_column import infer_frequencies
from emcpost.formats.header import Header
from emcpost.formats.heading_rows import find_headings
from emcpost.formats.headings import parse_heading
from emcpost.formats.numerals import looks_numeric
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.setting_names import setting_of
from emcpost.formats.titles import prose_says, sheet_says, title_says
from emcpost.formats.unit_names import find_unit
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import FloatArray

_BLOCK_TITLE = lazy_pattern(r"(?:page|range|band|scan|trace|sweep|segment|block|channel|part)\b", re.IGNORECASE)
STOP_WORDS = ("stop", "end", "to", "max", "upper", "high")
_MARKERS = lazy_pattern(r"\W*(?:markers?|mkr)(?: (?:table|list|no|id|#))?\W*$", re.IGNORECASE)
_MOST_MARKERS, _MARKER_WITHIN_DB = 24, 3.0
_MOST_GROUPS = 100
_ROWS_OF_TITLE = 12


@dataclass(frozen=True, eq=False)
class HeadedTable:
    document: ParsedDocument
    header: Header
    lines: NDArray[np.int32]
    fields: list[Field]
    title: str = ""
    names: tuple[str, ...] = ()  # by which `column` tells it from the file's other blocks
    above: tuple[str, ...] = ()  # the last rows of text over its headings
    notes: tuple[Finding, ...] = ()
    frequency_span: tuple[float, float] = (0.0, 0.0)  # of the whole file as written, to infer an unstated unit

    @classmethod
    def of(
        cls, document: ParsedDocument, block: Block, headings: list[str], header: Header, title: str = ""
    ) -> "HeadedTable":
        """For a format that knows its columns. Those past the last heading are left out."""
        pairs = enumerate(zip(headings, block.columns, strict=False), 1)
        fields = [Field(number, parse_heading(heading), column) for number, (heading, column) in pairs]
        if len(fields) < 2 or not any(field.quantity == "frequency" for field in fields):
            raise document.error("the rows have no levels", block.lines[0])
        return _with_span([cls(document, header, block.lines, fields, title)])[0]

    @property
    def values(self) -> list[Field]:
        """The columns of numbers other than frequency and row number."""
        return [
            field for field in self.fields if field.quantity not in ("frequency", "index") and field.column.has_numbers
        ]

    def holding(self, quantity: str) -> list[Field]:
        return [field for field in self.fields if field.quantity == quantity]

    def error(self, cause: str, row: Any = None, cure: str = "") -> InputError:
        return self.document.error(cause, None if row is None else self.lines[row], cure)

    def take(self, rows: Any) -> "HeadedTable":
        fields = [replace(field, column=field.column.take(rows)) for field in self.fields]
        return replace(self, lines=self.lines[rows], fields=fields)

    def numbers(self, field: Field) -> FloatArray:
        """Text where a number should be is an error. A unit with no number is an empty cell."""
        numbers, words = field.column.numbers, field.column.words
        if words is not None:
            for word in dict.fromkeys(words[np.isnan(numbers)].tolist()):
                if word and not find_unit(word):
                    cause = f"{word[:40]!r} in {field.label} is not a number"
                    raise self.error(cause, field.row_of(word), ROW_CURE)
        return numbers

    def about(self, field: Field) -> tuple["HeadedTable", Field, Field]:
        """The rows that concern one column, with its frequency column and itself.

        Tables side by side each have their own frequency column, and need not be of one length.
        """
        axes = self.holding("frequency")
        if len(axes) == 1:
            return self, axes[0], self.field_like(field)
        on_left = [axis for axis in axes if axis.number < field.number]
        frequency_last = self.values[0].number < axes[0].number and self.values[-1].number < axes[-1].number
        axis = axes[min(len(on_left), len(axes) - 1)] if frequency_last or not on_left else on_left[-1]
        table = self.take(~(np.isnan(self.numbers(axis)) & np.isnan(self.numbers(field))))
        return table, table.field_like(axis), table.field_like(field)

    def field_like(self, field: Field) -> Field:
        """The same column, after rows were taken out."""
        return next(own for own in self.fields if own.number == field.number)

    def split_by(self, field: Field, setting: str) -> Iterator["HeadedTable"]:
        """One table for each word in a column of text, with that word as a setting."""
        words = field.column.words
        assert words is not None
        if len(field.column.vocabulary) > _MOST_GROUPS:
            raise self.error(f"{field.label} has more than {_MOST_GROUPS} different entries")
        for word in dict.fromkeys(words.tolist()):
            yield replace(self.take(words == word), header=self.header | {setting: word})

    def check_settings(self) -> None:
        """Nothing says whether an offset or a multiplier above a table is already in its figures."""
        for setting, neutral in (("offset", 0), ("y offset", 0), ("multiplier", 1)):
            if self.header.number(setting) not in (None, neutral):
                cure = "Work it into the figures if it is not in them yet, and delete that line."
                raise self.error(
                    f"states the {setting} {self.header[setting]}, which emcpost does not apply", None, cure
                )


def find_tables(document: ParsedDocument) -> list[HeadedTable]:
    """One for each block of numbers. Settings, headings and a title hold until others take their place."""
    if not document.blocks:
        seen = f"; it starts with {document.rows[0].text.strip()[:60]!r}" if document.rows else ""
        cure = "A table has one row a frequency, with the frequency and at least one value."
        raise document.error(f"holds no table of numbers{seen}", cure=cure)
    tables: list[HeadedTable] = []
    notes: tuple[Finding, ...] = ()
    header, headings, title = Header(sheet_says(document.grid.sheet_title)), [""], ""
    for block in document.blocks:
        own_headings, rest = find_headings(block, document.grid.delimiter)
        above = tuple(" ".join(row.filled) for row in rest[-_ROWS_OF_TITLE:])
        header = header | prose_says(above) | Header.of(rest, document.grid.decimal)
        if _is_of_markers(document, block, own_headings):
            notes += (_of_markers(document, block),)
            continue
        if own_headings:  # what lies between the headings and the numbers
            heading_line = max({row.line for row in block.above} - {row.line for row in rest})
            _refuse_stray_rows(document, [row for row in rest if row.line > heading_line])
        elif tables:
            _refuse_stray_rows(document, rest)
        if titles := [row for row in rest if not row.comment or title_says(row)]:
            title = " ".join(titles[-1].filled)
            header |= title_says(titles[-1])
        elif own_headings:
            title = ""
        headings = own_headings or headings
        names = _names(header, title, above, len(tables) + 1) if len(document.blocks) > 1 else ()
        fields = make_fields(document, block, headings)
        tables.append(HeadedTable(document, header, block.lines, fields, title, names, above))
    if sheet_says(document.grid.sheet_title).get("ambient"):  # whatever the titles on the sheet
        tables = [replace(table, header=table.header | {"ambient": "yes"}) for table in tables]
    tables = [_with_frequency(replace(table, notes=(*notes, *table.notes))) for table in _without_preamble(tables)]
    return _with_span(tables)


def _names(header: Header, title: str, above: tuple[str, ...], number: int) -> tuple[str, ...]:
    sections = [text.strip("[] ") for text in above if text.startswith("[")]
    return tuple(filter(None, (header["trace name"], *sections[-1:], title, f"block {number}")))


def _is_of_markers(document: ParsedDocument, block: Block, headings: list[str]) -> bool:
    """An analyser's few markers, beside its trace. Markers with detectors of their own are readings."""
    titles = [row.text for row in block.above[-2:]]
    if not headings or block.lines.size > _MOST_MARKERS or not any(map(_MARKERS.match, (headings[0], *titles))):
        return False
    texts = [*headings, *(word for column in block.columns for word in column.vocabulary)]
    has_detector = any(parse_heading(text).detector in CISPR_DETECTORS for text in texts)
    return not has_detector and any(other.lines.size > block.lines.size for other in document.blocks)


def _of_markers(document: ParsedDocument, markers: Block) -> Finding:
    """A marker that stands over the whole trace was set on another sweep."""

    def tops(block: Block) -> list[float]:
        return [np.fmax.reduce(column.numbers) for column in block.columns if column.has_numbers]

    # The first column of numbers holds the frequencies, and a marker's level stands last.
    traces_top = max((top for each in document.blocks if each is not markers for top in tops(each)[1:]), default=np.inf)
    text = f"the markers from line {markers.lines[0]} are no trace, and were not read"
    if any(top > traces_top + _MARKER_WITHIN_DB for top in tops(markers)[-1:]):
        return caution(
            "markers-not-read", f"{text}, but one is above the whole trace", "Check that it is the right trace."
        )
    return note("markers-not-read", text)


def band_edges(table: HeadedTable) -> list[Field]:
    """The start and stop columns of a table that has one band a row."""
    axes = table.holding("frequency")
    adjacent = len(axes) == 2 and not any(axes[0].number < field.number < axes[1].number for field in table.values)
    alike = adjacent and axes[0].heading.unit == axes[1].heading.unit  # else one frequency in two units
    return axes if alike or (len(axes) == 2 and axes[1].heading.has(*STOP_WORDS)) else []


def check_count(tables: list[HeadedTable], *, exact: bool = False) -> None:
    """Against the number of points that the header states."""
    stated = tables[0].header.number("points")
    found = sum(table.lines.size for table in tables)
    if stated is not None and (found < stated or (exact and found > stated)):
        cause = f"the header states {stated:.0f} points but there are {found}"
        raise tables[-1].error(cause + (": the file is cut short" if found < stated else ""), -1, CUT_SHORT)


def _refuse_stray_rows(document: ParsedDocument, rows: list[TextRow]) -> None:
    for row in rows:
        known = row.comment or setting_of(row.cells[0]) or _BLOCK_TITLE.match(row.text.strip('" '))
        if not known and len(row.filled) > 1 and any(map(looks_numeric, row.cells)):
            raise document.stray_row(row)


def _without_preamble(tables: list[HeadedTable]) -> list[HeadedTable]:
    """A row or two of bare numbers above a headed table are part of its title block."""
    first = next((at for at, table in enumerate(tables) if table.holding("frequency")), 0)
    if not first or any(table.lines.size > 2 for table in tables[:first]):
        return tables
    skipped = caution("row-not-read", f"the numbers on line {tables[0].lines[0]}, above the headings, were not read")
    return [replace(table, notes=(skipped,)) for table in tables[first:]]


def _with_frequency(table: HeadedTable) -> HeadedTable:
    """Finds the frequency column by its values where no heading names it."""
    if table.holding("frequency"):
        return table
    numeric = [field for field in table.fields if field.column.has_numbers and field.quantity != "index"]
    if len(numeric) < 2:
        cure = "Check the separator between the columns."
        raise table.error("the rows have one number each; a table needs a frequency and a value", 0, cure)
    inferred = infer_frequencies(numeric)
    if not inferred:
        labels = ", ".join(field.label for field in numeric[:12])
        cure = "Put a heading such as 'Frequency (MHz)' over it."
        raise table.error(f"it is not clear which column holds the frequency: {labels}", None, cure)
    table = replace(
        table, fields=[field.as_quantity(inferred.get(field.number, field.quantity)) for field in table.fields]
    )
    axis = table.holding("frequency")[0]
    if axis.number == numeric[0].number:
        return table
    text = f"no heading names the frequency; going by its values it is {axis.label}"
    return replace(table, notes=(*table.notes, caution("frequency-column-inferred", text)))


def _with_span(tables: list[HeadedTable]) -> list[HeadedTable]:
    axes = [field.column for table in tables for field in table.holding("frequency") if field.column.has_numbers]
    if not axes:
        raise tables[0].error("the rows have no frequencies", 0)
    span = (min(np.nanmin(axis.numbers) for axis in axes), max(np.nanmax(axis.numbers) for axis in axes))
    return [replace(table, frequency_span=(float(span[0]), float(span[1]))) for table in tables]
