"""The chain at one position: its spans, and the rows that it gives the budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emcpost.correction.assumptions import Assumptions
from emcpost.correction.mismatch_terms import Solution
from emcpost.correction.parts import EVERYWHERE, ChainPart
from emcpost.correction.span import Ends, Span, make_span, own_figure
from emcpost.errors import InputError
from emcpost.uncertainty.rows import Row, divisor
from emcpost.units import FloatArray, format_band, format_frequency

_PART_ROWS = {
    "F": ("transducer factor", "normal-k2"),
    "ac": ("cable attenuation", "normal-k2"),
    "Gp": ("preamplifier gain", "normal-k2"),
    "dZ": ("network impedance", "triangular"),
}
_METHOD_ORIGINS = {
    "bounds": "magnitude bounds (CISPR 16-4-2, A.4)",
    "rss": "root sum of squares (CISPR 16-4-2, A7, note 13)",
    "complex": "residual of the complex correction (CISPR 16-4-2, A.3)",
}


@dataclass(frozen=True)
class ChainAtPosition:
    spans: tuple[Span, ...]  # rising; a band that no transducer covers has none
    rows: tuple[Row, ...]  # without their limits, which each span holds
    range_hz: tuple[float, float]
    position: str | None

    def divide(self, frequency_hz: FloatArray) -> list[tuple[Span, slice]]:
        """Shares sorted frequencies out among the spans."""
        shares: list[tuple[Span, slice]] = []
        done = 0
        for span, following in zip(self.spans, (*self.spans[1:], None), strict=False):
            start_hz, stop_hz = span.band_hz
            if done == frequency_hz.size or frequency_hz[done] < start_hz:
                break
            stop = int(np.searchsorted(frequency_hz, stop_hz, "right"))
            on_edge = stop > done and frequency_hz[stop - 1] == stop_hz
            if on_edge and following and following.band_hz[0] == stop_hz and self._above(span, following, frequency_hz):
                stop = int(np.searchsorted(frequency_hz, stop_hz, "left"))
            if stop > done:
                shares.append((span, slice(done, stop)))
                done = stop
        if done < frequency_hz.size:
            raise self._uncovered(frequency_hz[done])
        return shares

    def _above(self, below: Span, above: Span, frequency_hz: FloatArray) -> bool:
        """Whether a reading on the edge between two spans was taken with the parts of the upper one."""
        edge_hz = above.band_hz[0]
        for start_hz, stop_hz in (self.range_hz, frequency_hz[[0, -1]]):
            if (start_hz < edge_hz) != (stop_hz > edge_hz):
                return bool(stop_hz > edge_hz)
        edge = np.array([edge_hz])
        return bool(above.correction_db(edge)[0] > below.correction_db(edge)[0])

    def _uncovered(self, frequency_hz: float) -> InputError:
        bands = dict.fromkeys(format_band(*span.parts[0].range_hz) for span in self.spans)
        place = f" at the position {self.position!r}" if self.position else ""
        return InputError(
            f"no transducer of the chain covers {format_frequency(frequency_hz, 10)}{place}",
            cure=(f"They cover {' and '.join(bands)}. " if bands else "")
            + "Add one, correct its `range` or `position`, or narrow `range` in [measurement].",
        )


def make_bench(
    all_parts: Sequence[ChainPart], position: str | None, ends: Ends | None, assumptions: Assumptions
) -> ChainAtPosition:
    parts = [part for part in all_parts if part.serves(position)]
    needs_transducer = any(part.kind.is_transducer for part in all_parts)
    figures = {symbol: [own_figure(symbol, part) for part in parts] for symbol in _PART_ROWS}
    stated = {symbol for symbol in figures if any(figures[symbol])}
    if any(part.kind.is_amplifier for part in parts):
        stated.add("Gp")  # a budget for below 1 GHz has no such row of its own
    spans = []
    for band_hz in pairwise(sorted({*EVERYWHERE, *(edge_hz for part in parts for edge_hz in part.range_hz)})):
        present = [part for part in parts if part.covers(band_hz)]
        if not needs_transducer or any(part.kind.is_transducer for part in present):
            spans.append(make_span(band_hz, present, ends, stated, assumptions))
    rows = [_part_row(symbol, parts, assumptions) for symbol in _PART_ROWS if symbol in stated]
    if ends and spans:
        rows += _mismatch_rows(spans, ends)
    return ChainAtPosition(tuple(spans), tuple(rows), assumptions.range_hz, position)


def _part_row(symbol: str, parts: Sequence[ChainPart], assumptions: Assumptions) -> Row:
    names = [curve.name for part in parts if (curve := own_figure(symbol, part))]
    silent = any(part.kind.row == symbol and part.uncertainty_db is None for part in parts)
    if silent and (assumed := assumptions.find(symbol)):
        names.append(f"assumed {assumed.name}")
    origin = f"the bench: {'; '.join(dict.fromkeys(names))}"
    quantity, distribution = _PART_ROWS[symbol]
    return Row(symbol, quantity, 0.0, 0.0, distribution, origin)


def _mismatch_rows(spans: Sequence[Span], ends: Ends) -> list[Row]:
    """Names the rows, which must be the same in every span, and gives each span its limits for them."""
    solved = [(span, span.mismatch) for span in spans if span.mismatch]
    corrected = np.concatenate([solution.corrected[solution.in_use] for _, solution in solved])
    method = _METHOD_ORIGINS["bounds" if ends.method == "complex" and not corrected.any() else ends.method]
    all_corrected = corrected.any() and corrected.all()
    if corrected.any() and not all_corrected:
        method += ", and magnitude bounds where phases are lost"
    sources = dict.fromkeys(part.source.name for span in spans for part in span.parts if part.source)
    origin = f"the bench: {method}; source {', '.join(sources) or ends.source.name}; receiver {ends.receiver.name}"
    row = Row("dM", "mismatch", 0.0, 0.0, "normal-k2" if all_corrected else "u-shaped", origin)

    count = 1 if all_corrected else max(len(solution.limits_db) for _, solution in solved)
    places = ["transducer", *["preamplifier"] * (count - 1), "receiver"]
    rows = [
        replace(row, symbol=f"dM{number}", quantity=f"mismatch {before} to {after}")
        for number, (before, after) in enumerate(pairwise(places), 1)
    ]
    rows = rows if count > 1 else [row]
    for span, solution in solved:
        limits_db = [_as_normal(solution)] if all_corrected else _as_u_shaped(solution)
        nothing = np.zeros(span.grid_hz.shape)
        for index, each in enumerate(rows):
            span.limits_db[each.symbol] = limits_db[index] if index < len(limits_db) else (nothing, nothing)
    return rows


# A row has one distribution, so a figure of the other kind enters with the same standard uncertainty.
_NORMAL_TO_U_SHAPED = divisor("u-shaped") / divisor("normal-k2")


def _as_u_shaped(solution: Solution) -> list[tuple[FloatArray, FloatArray]]:
    (plus_db, minus_db), *others = solution.limits_db
    residual_db = solution.residual_db * _NORMAL_TO_U_SHAPED
    return [(plus_db + residual_db, minus_db + residual_db), *others]


def _as_normal(solution: Solution) -> tuple[FloatArray, FloatArray]:
    bounds_db = np.sqrt(sum(((plus_db + minus_db) / 2) ** 2 for plus_db, minus_db in solution.limits_db))
    half_width_db = solution.residual_db + bounds_db / _NORMAL_TO_U_SHAPED
    return half_width_db, half_width_db
