"""The rows of a result as CSV and as worksheet XML, a column at a time: cell by cell, a million would take minutes."""

import math
from collections.abc import Callable, Iterator, Mapping
from html import escape

import numpy as np
from pydantic_core import to_json

from emcpost.compliance.comparison import FAIL, NO_ROW, STATUSES, Comparison
from emcpost.evaluation.result import COLUMNS, Result, row_figures
from emcpost.formats.output import csv_cell
from emcpost.report.document import plain
from emcpost.units import FloatArray, IndexArray

TEXT_COLUMNS = ("scan", "detector", "limit_detector", "status")
_ROWS_AT_ONCE = 20_000
_DECIMALS = 10  # a margin that is not zero is larger than this
_DECIMALS_OF_A_HERTZ = 3

Selection = list[tuple[Comparison, IndexArray]]  # the points of each comparison that get a row


def every_row(result: Result) -> Selection:
    return [(each, np.flatnonzero(each.status != NO_ROW)) for each in result.decision.comparisons]


def count_of(rows: Selection) -> int:
    return sum(points.size for _, points in rows)


def worst_of_each_run(rows: Selection, most: int) -> Selection:
    """About `most` rows: of each run of neighbours the one with the smallest margin, a proven fail before any."""
    run = math.ceil(count_of(rows) / most)
    if run <= 1:
        return rows
    kept = []
    for comparison, points in rows:
        margin_db = np.nan_to_num(comparison.margin_db[points], nan=np.inf)
        rank = np.where(comparison.status[points] == FAIL, margin_db - 1e6, margin_db)
        own_run = run if comparison.series.is_sweep else 1  # final readings are no neighbours
        runs = np.pad(rank, (0, -rank.size % own_run), constant_values=np.inf).reshape(-1, own_run)
        kept.append((comparison, points[runs.argmin(axis=1) + own_run * np.arange(len(runs))]))
    return kept


def csv_chunks(rows: Selection) -> Iterator[bytes]:
    yield (",".join(COLUMNS) + "\n").encode()
    for cells in _cells(rows, csv_cell):
        yield b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n"


def sheet_chunks(rows: Selection, first_row: int, styles: Mapping[str, int]) -> Iterator[bytes]:
    """Rows of SpreadsheetML, numbered from `first_row`. `styles` has the number of each figure's format."""
    # An inline string is never a formula.
    patterns = [
        '<c t="inlineStr"><is><t>%b</t></is></c>' if name in TEXT_COLUMNS else f'<c s="{styles[name]}"><v>%b</v></c>'
        for name in COLUMNS
    ]
    pattern = f'<row r="%d">{"".join(patterns)}</row>'.encode()
    for cells in _cells(rows, lambda text: escape(plain(text), quote=False)):
        numbers = range(first_row, first_row := first_row + len(cells[0]))
        yield b"".join(map(pattern.__mod__, zip(numbers, *cells, strict=True))).replace(b"<v></v>", b"")


def _cells(rows: Selection, written: Callable[[str], str]) -> Iterator[list[list[bytes]]]:
    """Some thousand rows at a time, as one list of cells for each column. `written` makes users' text safe."""
    statuses = np.array([status.encode() for status in STATUSES], dtype=object)
    for comparison, points in rows:
        for trace, span in comparison.series.pieces():
            texts = {"scan": trace.name, "detector": str(trace.detector), "limit_detector": comparison.limit_detector}
            first, stop = points.searchsorted([span.start, span.stop])
            for start in range(first, stop, _ROWS_AT_ONCE):
                some = points[start : min(start + _ROWS_AT_ONCE, stop)]
                cells = {name: [written(text).encode()] * some.size for name, text in texts.items()}
                cells["status"] = statuses[comparison.status[some]].tolist()
                for name, values in row_figures(comparison, some).items():
                    cells[name] = _figures(values, _DECIMALS_OF_A_HERTZ if name == "frequency_hz" else _DECIMALS)
                yield [cells[name] for name in COLUMNS]


def _figures(values: FloatArray, decimals: int) -> list[bytes]:
    """A missing figure is an empty cell. A JSON writer prints numbers several times as quickly as Python does."""
    if values.size > 1 and np.array_equal(values[1:], values[:-1], equal_nan=True):
        return _figures(values[:1], decimals) * values.size
    with np.errstate(over="ignore"):
        rounded = np.where(np.abs(values) < 1e15, values.round(decimals), values) + 0.0  # zero takes the sign from -0
    text = to_json(np.where(np.isfinite(rounded), rounded, np.nan).tolist(), inf_nan_mode="null")
    return (text[1:-1] + b",").replace(b".0,", b",").replace(b"null", b"").split(b",")[:-1]
