"""Hands long runs of numbers to pandas a piece at a time, so that one odd row slows only its own piece."""

import io
from concurrent.futures import Executor, Future
from typing import Any

from emcpost.formats.cells import MAX_COLUMNS, TextGrid

PIECE_CHARACTERS = range(50_000, 4_000_000)
THREADS = 2  # pandas lets go of the interpreter while it parses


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
    """A pandas Series for each column of this piece of the text; none if its rows must be read one at a time."""
    import pandas as pd

    text, delimiter = grid.text[start:stop], grid.delimiter
    first = text[: text.find("\n")]
    if not text.isascii() or len(text) > 2 * PIECE_CHARACTERS.stop or first.count(delimiter) >= MAX_COLUMNS:
        return []
    if delimiter == grid.decimal:  # quoted decimal commas, which pandas cannot take
        return []
    quoted = '"' in text
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=grid.decimal,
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
