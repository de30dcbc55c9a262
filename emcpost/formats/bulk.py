"""Hands long runs of numbers to numpy or pandas a piece at a time, so that one odd row slows only its own piece."""

import io
import re
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from emcpost.formats.cells import MAX_COLUMNS, TextGrid

PIECE_CHARACTERS = range(50_000, 4_000_000)
THREADS = 2  # pandas lets go of the interpreter while it parses
SMALL_FILE_CHARACTERS = 2_000_000  # pandas parses faster than numpy, but under this size not enough to repay its import


def piece_end(text: str, start: int) -> int:
    return text.find("\n", start + PIECE_CHARACTERS.stop) + 1 or len(text)


class ReadAhead:
    """Parses the next few pieces of a long run at once. Those past its end are wasted, never used."""

    def __init__(self, grid: TextGrid, pool: Executor) -> None:
        self._grid = grid
        self._pool = pool
        self._coming: dict[int, Future[Any]] = {}

    def columns_at(self, start: int) -> list[Any]:
        before, self._coming = self._coming, {}
        at = start
        while at < len(self._grid.text) and len(self._coming) <= THREADS:
            stop = piece_end(self._grid.text, at)
            self._coming[at] = before.get(at) or self._pool.submit(read_columns, self._grid, at, stop)
            at = stop
        return list(self._coming.pop(start).result())


def read_columns(grid: TextGrid, start: int, stop: int) -> list[Any]:
    """Each column of this piece of the text, as an array or a Series; none if its rows must be read one at a time."""
    text, delimiter = grid.text[start:stop], grid.delimiter
    first = text[: text.find("\n")]
    if not text.isascii() or len(text) > 2 * PIECE_CHARACTERS.stop or first.count(delimiter) >= MAX_COLUMNS:
        return []
    if delimiter == grid.decimal:  # quoted decimal commas, which pandas cannot take
        return []
    if len(grid.text) < SMALL_FILE_CHARACTERS and (columns := _by_numpy(text, delimiter, grid.decimal)):
        return columns
    return _by_pandas(text, delimiter, grid.decimal)


def _by_numpy(text: str, delimiter: str, decimal: str) -> list[Any]:
    """No columns, unless every cell of every row is a bare number."""
    if not re.fullmatch(rf"[-+0-9eE \n{re.escape(delimiter + decimal)}]+", text):
        return []
    rows = text.replace(decimal, ".").replace(delimiter + "\n", "\n").splitlines()  # a row may end with a delimiter
    try:
        table = np.loadtxt(rows, delimiter=None if delimiter == " " else delimiter, ndmin=2)
    except ValueError:
        return []
    # numpy skips an empty row, which would put the line numbers out.
    return list(table.T) if len(table) == len(rows) else []


def _by_pandas(text: str, delimiter: str, decimal: str) -> list[Any]:
    import pandas as pd

    first = text[: text.find("\n")]
    quoted = '"' in text
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=decimal,
            header=None,
            skip_blank_lines=False,
            skipinitialspace=quoted,
            keep_default_na=False,
            na_values=[""],
            na_filter="" in map(str.strip, first.split(delimiter)),  # faster without; then a gap comes as text
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return []
    if quoted and len(frame) != text.rstrip("\n").count("\n") + 1:
        return []
    return [frame[name] for name in frame.columns]
