"""Reads a long table of results: one row for each item, laboratory, method and frequency."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emcpost.errors import InputError
from emcpost.formats.cells import COMMENT, parse_number, read_rows
from emcpost.formats.numerals import is_missing
from emcpost.formats.source import InputFile, load_file
from emcpost.units import (
    FREQUENCY_UNITS,
    LEVEL_UNITS,
    FloatArray,
    find_frequency_unit,
    find_level_unit,
    parse_frequency_unit,
    parse_level_unit,
)

_MOST_CELLS = 20_000_000
_HEADINGS = {
    "item": "item|eut|dut|product",
    "laboratory": "laboratory|lab|test house",
    "method": "method|test method",
    "frequency": "frequency|freq|f",
    "level": "level|result|reading",
    "unit": "unit|level unit",
}


@dataclass(frozen=True, eq=False)
class ResultTable:
    file: InputFile
    items: tuple[str, ...]
    laboratories: tuple[str, ...]
    frequency_hz: FloatArray
    level_db: dict[str, FloatArray]  # by method: items x laboratories x frequencies, NaN where there is no result
    units: dict[str, str | None]  # by method

    @property
    def description(self) -> str:
        return f"{Path(self.file.name).name}, SHA-256 {self.file.sha256}"


class _Names:
    """Numbers names as they come. "Lab A" and "lab a" must not count as two laboratories."""

    def __init__(self) -> None:
        self.spelt: list[str] = []
        self._places: dict[str, int] = {}

    def index(self, name: str) -> int:
        place = self._places.setdefault("".join(name.casefold().split()), len(self.spelt))
        if place == len(self.spelt):
            self.spelt.append(name)
        return place


def read_results(
    path: Path, *, by_laboratory: bool, frequency_unit: str | None = None, sheet: str | None = None
) -> ResultTable:
    file = load_file(path)
    needed = [key for key in _HEADINGS if key != "unit" and (by_laboratory or key != "laboratory")]
    rows = iter(read_rows(file, sheet=sheet, keep_marks=True))
    line = None
    try:
        columns: dict[str, tuple[int, str]] = {}
        for line, headings in rows:  # noqa: B007 (`line` is for the error)
            if columns := _find_columns(headings, needed):
                break
        else:
            line = None
            raise InputError(f"no row has the headings {', '.join(needed)}", cure="Give one result a row, under them.")
        heading_unit = _heading_unit(columns["level"][1])
        frequency_unit = find_frequency_unit(columns["frequency"][1].strip("()[]")) or frequency_unit
        methods, items, laboratories = _Names(), _Names(), _Names()
        units: dict[int, str | None] = {}
        found: dict[tuple[int, int, int, float], tuple[int, float]] = {}
        for line, cells in rows:
            if cells == headings or (COMMENT.match(cells[0]) and not _has_frequency(cells, columns)):
                continue
            if any(cells[len(headings) :]):
                raise InputError("the row has more cells than there are headings", cure="Look for a decimal comma.")
            row = {key: cells[index] if index < len(cells) else "" for key, (index, _) in columns.items()}
            if empty := [key for key in needed if key != "level" and not row[key]]:
                raise InputError(f"the row has no {empty[0]}", cure="Fill it in on every row.")
            if is_missing(row["level"]):
                continue
            level_db, unit = _level_db(row["level"], row.get("unit", ""), heading_unit)
            method = methods.index(row["method"])
            if units.setdefault(method, unit) != unit:
                raise InputError(
                    f"{row['method']} is in {unit or 'no unit'} here, but in {units[method] or 'none'} above"
                )
            laboratory = laboratories.index(row["laboratory"] if by_laboratory else "")
            key = method, items.index(row["item"]), laboratory, _frequency_hz(row["frequency"], frequency_unit)
            if key in found:
                raise InputError(
                    f"line {found[key][0]} already has this result",
                    cure="Give each once: for a field strength, the larger of the two polarisations.",
                )
            found[key] = line, level_db
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=file.name, line=line) from None
    if not found:
        raise InputError("has no results under its headings", file=file.name)
    keys = np.array(list(found))
    frequency_hz, places = np.unique(keys[:, 3], return_inverse=True)
    shape = len(methods.spelt), len(items.spelt), len(laboratories.spelt), frequency_hz.size
    if math.prod(shape) > _MOST_CELLS:
        cause = f"its methods, items, laboratories and frequencies make more than {_MOST_CELLS // 10**6} million cells"
        raise InputError(cause, cure="List every result at the same nominal frequencies.", file=file.name)
    levels_db = np.full(shape, np.nan)
    levels_db[(*keys[:, :3].astype(int).T, places)] = [level for _, level in found.values()]
    return ResultTable(
        file,
        tuple(items.spelt),
        tuple(laboratories.spelt),
        frequency_hz,
        dict(zip(methods.spelt, levels_db, strict=True)),
        {name: units[index] for index, name in enumerate(methods.spelt)},
    )


def _find_columns(headings: list[str], needed: list[str]) -> dict[str, tuple[int, str]]:
    """Each column's place and the unit in its heading; empty if this is not the row of headings."""
    matches = {}
    for key in [*needed, "unit"]:
        rest = r"(?:[ _/.,]+(?:in )?|(?=[(\[]))(.*)" if key in ("frequency", "level") else "()"
        pattern = re.compile(rf"(?:{_HEADINGS[key]})(?:{rest})?")
        tried = [(index, pattern.fullmatch(heading.lower())) for index, heading in enumerate(headings)]
        matches[key] = [(index, match[1] or "") for index, match in tried if match and match[1] != "unit"]
    if not all(matches[key] for key in needed):
        return {}
    for key, columns in matches.items():
        if len(columns) > 1:
            names = " and ".join(repr(headings[index]) for index, _ in columns)
            raise InputError(f"{names} could each be the {key}", cure="Rename all but one.")
    return {key: columns[0] for key, columns in matches.items() if columns}


def _heading_unit(words: str) -> str | None:
    """A unit that is not understood is refused, since levels in uV/m or dBm must not be taken for the limit's."""
    words = re.sub(r"(?:_per)?_m$", "/m", words)
    if words.strip("()[] ") in ("", "db"):
        return None
    if unit := find_level_unit(words):
        return unit
    raise InputError(f"{words!r} in the heading is not a level unit", cure="Head the column `level (dBuV/m)`, say.")


def _has_frequency(cells: list[str], columns: dict[str, tuple[int, str]]) -> bool:
    """Tells an item called "#1" from a comment."""
    index = columns["frequency"][0]
    return index < len(cells) and _split(cells[index])[0] is not None


def _split(cell: str) -> tuple[float | None, str]:
    number, word = re.split(r" *(?=[A-DF-Za-df-z(])|$", cell, maxsplit=1)
    return parse_number(number), word


def _frequency_hz(cell: str, column_unit: str | None) -> float:
    number, word = _split(cell)
    if number is None or number <= 0:
        raise InputError(f"{cell!r} is not a frequency")
    unit = word or column_unit
    if unit is None:
        raise InputError("the frequency has no unit", cure="Name it in the heading, or give --frequency-unit.")
    return round(number * FREQUENCY_UNITS[parse_frequency_unit(unit)], 4)


def _level_db(cell: str, row_unit: str, heading_unit: str | None) -> tuple[float, str | None]:
    """In the unit that it would be judged in."""
    number, word = _split(cell)
    if number is None or abs(number) > 500:
        raise InputError(f"{cell!r} is not a level in dB", cure="Leave the cell empty if there is no result.")
    stated = word or row_unit or heading_unit
    if not stated or stated.lower() == "db":
        return number, None
    unit, offset_db = LEVEL_UNITS[parse_level_unit(stated)]
    return number + offset_db, unit
