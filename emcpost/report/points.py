"""The rows of a result as CSV and as worksheet XML, a column at a time: cell by cell, a million would take minutes."""

from collections.abc import Callable, Iterator
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from emcpost.formats.output import csv_cell
from emcpost.report.document import plain

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 50_000


def csv_chunks(points: "pd.DataFrame") -> Iterator[bytes]:
    yield (",".join(points.columns) + "\n").encode()
    for rows in _rows(points, "%.12g", csv_cell, ""):
        yield ("\n".join(map(",".join, rows)) + "\n").encode(errors="replace")


def sheet_chunks(points: "pd.DataFrame", first_row: int) -> Iterator[bytes]:
    """Rows of SpreadsheetML, numbered from `first_row`. An inline string is never a formula."""

    def inline(text: str) -> str:
        return f'<c t="inlineStr"><is><t>{escape(plain(text), quote=False)}</t></is></c>'

    for index, rows in enumerate(_rows(points, "<c><v>%.12g</v></c>", inline, "<c/>")):
        numbered = enumerate(map("".join, rows), first_row + index * _ROWS_AT_ONCE)
        yield "".join(map('<row r="%d">%s</row>'.__mod__, numbered)).encode()


def worst_of_each_run(points: "pd.DataFrame", most: int) -> "pd.DataFrame":
    """At most `most` rows: of each run of neighbours the one with the smallest margin, a proven fail before any."""
    if len(points) <= most:
        return points
    run = -(-len(points) // most)
    margin_db = points["margin_db"].to_numpy()
    rank = np.where(points["status"] == "fail", margin_db - 1e6, np.nan_to_num(margin_db, nan=np.inf))
    runs = np.pad(rank, (0, -rank.size % run), constant_values=np.inf).reshape(-1, run)
    return points.iloc[runs.argmin(axis=1) + run * np.arange(len(runs))]


def _rows(points: "pd.DataFrame", number: str, text: Callable[[str], str], empty: str) -> Iterator[Any]:
    import pandas as pd

    for start in range(0, len(points), _ROWS_AT_ONCE):
        columns = []
        for _, column in points.iloc[start : start + _ROWS_AT_ONCE].items():
            if column.dtype.kind == "f":
                codes, values = pd.factorize(column.where(np.isfinite(column)))
                cells = ((number + "\n") * len(values) % tuple(values.tolist())).split("\n")[:-1]
            else:
                codes, values = pd.factorize(column)
                cells = [text(value) for value in values]
            columns.append(np.array([*cells, empty], dtype=object)[codes].tolist())  # a missing value has the code -1
        yield zip(*columns, strict=True)
