"""The rows of a result as CSV and as worksheet XML, a column at a time: cell by cell, a million would take minutes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape

import numpy as np
from pydantic_core import to_json

from emcpost.compliance.comparison import FAIL, NO_ROW, STATUSES, Comparison
from emcpost.evaluation.result import COLUMNS, Result, row_figures
from emcpost.formats.output import csv_cell
from emcpost.report.document import plain
from emcpost.units import FloatArray, IndexArray

TEXT_COLUMNS = ("scan", "detector", "limit_detector", "status")
_ROWS_AT_ONCE = 10_000
_DECIMALS = 10  # a margin that is not zero is larger than this
_DECIMALS_OF_A_HERTZ = 3

Cells = list[str] | str  # of one column: one a row, or one for all
Selection = list[tuple[Comparison, IndexArray]]  # the points of each comparison that get a row


def every_row(result: Result) -> Selection:
    return [(each, np.flatnonzero(each.status != NO_ROW)) for each in result.decision.comparisons]


def count_of(rows: Selection) -> int:
    return sum(points.size for _, points in rows)


def worst_of_each_run(rows: Selection, most: int) -> Selection:
    """About `most` rows: of each run of neighbours the one with the smallest margin, a proven fail before any."""
    run = math.ceil(count_of(rows) / most)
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
        yield _rows_of(",".join(["{}"] * len(COLUMNS)) + "\n", cells)


def sheet_chunks(rows: Selection, first_row: int, styles: Mapping[str, int]) -> Iterator[bytes]:
    """Rows of SpreadsheetML, numbered from `first_row`. `styles` has the number of each figure's format."""
    # An inline string is never a formula.
    patterns = [
        '<c t="inlineStr"><is><t>{}</t></is></c>' if name in TEXT_COLUMNS else f'<c s="{styles[name]}"><v>{{}}</v></c>'
        for name in COLUMNS
    ]
    for cells in _cells(rows, lambda text: escape(plain(text), quote=False)):
        numbers = list(map(str, range(first_row, first_row + _row_count(cells))))
        first_row += len(numbers)
        yield _rows_of('<row r="{}">' + "".join(patterns) + "</row>", [numbers, *cells]).replace(b"<v></v>", b"")


def _row_count(columns: Sequence[Cells]) -> int:
    return max(len(cells) for cells in columns if isinstance(cells, list))


def _rows_of(pattern: str, columns: Sequence[Cells]) -> bytes:
    """`pattern` for each row, with a column in the place of each {}."""
    first, *following = pattern.split("{}")
    fixed, varying = [first], []  # the text between the columns that vary takes in those that do not
    for cells, text in zip(columns, following, strict=True):
        if isinstance(cells, str):
            fixed[-1] += cells + text
        else:
            varying.append(cells)
            fixed.append(text)
    one_row = [piece for text in fixed for piece in (text, "")][:-1]
    pieces = one_row * _row_count(columns)
    for index, cells in enumerate(varying):
        pieces[2 * index + 1 :: len(one_row)] = cells
    return "".join(pieces).encode()


def _cells(rows: Selection, written: Callable[[str], str]) -> Iterator[list[Cells]]:
    """Some thousand rows at a time, column by column. `written` makes users' text safe."""
    statuses = np.array(STATUSES, dtype=object)
    for comparison, points in rows:
        for trace, span in comparison.series.pieces():
            texts = {"scan": trace.name, "detector": str(trace.detector), "limit_detector": comparison.limit_detector}
            first, stop = points.searchsorted([span.start, span.stop])
            for start in range(first, stop, _ROWS_AT_ONCE):
                some = points[start : min(start + _ROWS_AT_ONCE, stop)]
                cells: dict[str, Cells] = {name: written(text) for name, text in texts.items()}
                cells["status"] = statuses[comparison.status[some]].tolist()
                for name, values in row_figures(comparison, some).items():
                    decimals = _DECIMALS_OF_A_HERTZ if name == "frequency_hz" else _DECIMALS
                    alike = np.array_equal(values[1:], values[:-1], equal_nan=True)
                    cells[name] = _figures(values[:1], decimals)[0] if alike else _figures(values, decimals)
                yield [cells[name] for name in COLUMNS]


def _figures(values: FloatArray, decimals: int) -> list[str]:
    """A missing figure is an empty cell. A JSON writer prints numbers several times as quickly as Python does."""
    with np.errstate(over="ignore"):
        rounded = np.where(np.abs(values) < 1e15, values.round(decimals), values) + 0.0  # zero takes the sign from -0
    whole = rounded == np.floor(rounded)
    if whole.all() and np.abs(rounded).max() < 1e15:
        return to_json(rounded.astype(np.int64).tolist()).decode()[1:-1].split(",")
    text = to_json(rounded.tolist(), inf_nan_mode="null").decode()[1:-1] + ","
    if whole.any() or np.isnan(rounded).any():
        text = text.replace(".0,", ",").replace("null", "")
    return text.split(",")[:-1]
