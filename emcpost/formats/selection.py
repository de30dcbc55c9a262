"""What `column` names: a column by its number or heading, a block by its title, or both, as in "Rx: 3"."""

import re
from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from emcpost.formats.choices import Choice, UnclearFile
from emcpost.formats.fields import Field
from emcpost.formats.headings import ColumnHeading, find_position, parse_heading
from emcpost.formats.tables import HeadedTable
from emcpost.units import FloatArray

Chosen = list[tuple[HeadedTable, list[Field]]]

_MOST_BLOCKS_COMPARED = 100


def choose(tables: list[HeadedTable], column: int | str | None) -> Chosen:
    """Each table that is meant, with its columns that are; no columns if the whole table is meant."""
    if column is None:
        return [(table, []) for table in tables]
    wanted = str(column).strip()
    title, _, within = wanted.rpartition(":")
    chosen = (
        _columns(tables, wanted, _named)
        or [(table, []) for table in _titled(tables, wanted)]
        or _columns(_titled(tables, title), within.strip(), _named)
        or _columns(tables, wanted, _partly_named)
    )
    if not chosen:
        offered = [choice for table in tables for choice in column_choices(table, table.values)]
        raise UnclearFile(
            f"has no column of values {column!r}",
            choices=[*offered, *block_choices(tables)],
            file=tables[0].document.name,
        )
    return chosen


def which_column(table: HeadedTable, fields: list[Field], what: str, blocks: Iterable[HeadedTable] = ()) -> UnclearFile:
    """`blocks` are the tables of the file, if only one of them can be read."""
    numbers = [field.number for field in fields]
    choices = column_choices(table, fields)
    for block in blocks:
        choices += column_choices(block, [field for field in block.values if field.number in numbers])
    advice = ""
    if table.document.grid.delimiter == "," and not fields[-1].heading.text:
        advice = "If the commas are decimal marks too, save the file with semicolons between the columns."
    cause = f"it is not clear which column holds {what}"
    return UnclearFile(cause, choices=choices, advice=advice, file=table.document.name)


def refuse_rival_blocks(blocks: list[tuple[HeadedTable, FloatArray, FloatArray]], column: Field | None = None) -> None:
    """Each has its frequencies and values. Pages follow one another; blocks that overlap are of different things."""
    for (one, one_hz, one_db), (other, other_hz, other_db) in combinations(blocks[:_MOST_BLOCKS_COMPARED], 2):
        overlap = max(one_hz.min(), other_hz.min()) < min(one_hz.max(), other_hz.max()) or np.array_equal(
            one_hz, other_hz
        )
        if overlap and one.names != other.names and not np.array_equal(one_db, other_db):
            cause = "has several blocks over the same frequencies, and it is not clear which is meant"
            raise UnclearFile(
                cause, choices=block_choices((block[0] for block in blocks), column), file=one.document.name
            )


def block_choices(tables: Iterable[HeadedTable], column: Field | None = None) -> list[Choice]:
    return [
        Choice(_name(table) + (f": {column.number}" if column else ""), f"the rows from line {table.lines[0]}")
        for table in tables
        if table.names
    ]


def column_choices(table: HeadedTable, fields: list[Field]) -> list[Choice]:
    labels = [(field, repr(field.heading.text[:60]) if field.heading.text else "") for field in fields]
    return [Choice(field.number, label) for field, label in labels] + [
        Choice(f"{_name(table)}: {field.number}", label) for field, label in labels if table.names
    ]


def _name(table: HeadedTable) -> str:
    """The first that can be typed as it is, in a set-up and on any command line."""
    return next(name for name in table.names if re.fullmatch(r"[\w .+-]{1,40}", name) and not name.isdecimal())


def _titled(tables: list[HeadedTable], title: str) -> list[HeadedTable]:
    wanted = title.strip("[] ").lower()
    return [table for table in tables if wanted and wanted in map(str.lower, (table.title, *table.names))]


def _columns(tables: list[HeadedTable], wanted: str, find: Callable[[HeadedTable, str], list[Field]]) -> Chosen:
    return [(table, fields) for table in tables if (fields := find(table, wanted))]


def _named(table: HeadedTable, column: str) -> list[Field]:
    """By number, else by whole heading, else by heading without its unit, else by detector or position."""
    if column.isdecimal():
        return [field for field in table.values if str(field.number) == column]
    wanted = parse_heading(column)
    tests: tuple[Callable[[ColumnHeading], object], ...] = (
        lambda heading: heading.text.lower().split() == wanted.text.lower().split(),
        lambda heading: wanted.words and "".join(heading.words) == "".join(wanted.words),
        lambda heading: wanted.detector and (heading.detector, heading.quantity) == (wanted.detector, wanted.quantity),
        lambda heading: find_position(column) and heading.position == find_position(column),
    )
    alike = [field for field in table.values if wanted.position in (None, field.heading.position)]
    return next(filter(None, ([field for field in alike if test(field.heading)] for test in tests)), [])


def _partly_named(table: HeadedTable, column: str) -> list[Field]:
    """ "3m" for "Antenna factor 3 m"."""
    words = " ".join(parse_heading(column).words)
    named = [field for field in table.values if f" {words} " in f" {' '.join(field.heading.words)} "]
    return named if words and not column.isdecimal() else []
