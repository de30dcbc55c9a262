"""The budget of a set-up at any frequency: its templates, then the bench's rows, then the laboratory's own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.positions import find_polarisation, position_key
from emcpost.setup.budget.keys import MIDPOINT
from emcpost.setup.budget.rows import OwnRow
from emcpost.uncertainty.budget import COVERAGE_FACTOR, Budget, Correlations, applied_correction_db, combined_variance
from emcpost.uncertainty.rows import Row, Values
from emcpost.uncertainty.templates import load_template
from emcpost.units import FloatArray, format_frequency

PULSE_ROWS = frozenset({"dVpa", "dVpr"})
_WORTH_TELLING_DB2 = 0.1  # moves a U_lab of 3.4 dB by 0.06 dB
_SPLIT_MISMATCH = frozenset({"dM1", "dM2"})
_MISMATCH = re.compile(r"dM\d*")  # numbered where preamplifiers split the chain


def preamplifier_rows() -> dict[str, Row]:
    """CISPR 16-4-2:2018, A7 c, sends a preamplifier at any frequency to the model for above 1 GHz."""
    return {row.symbol: row for row in load_template("2012-far-1g").rows if row.symbol in {"Gp", "dGp", "dM1", "dM2"}}


@dataclass(frozen=True)
class Base:
    """The rows that a budget starts from."""

    name: str
    rows: tuple[Row, ...]
    polarisation: str = ""


@dataclass(frozen=True)
class BudgetSpan:
    """A band, both ends included, in which the same rows apply. Of several bases, the largest budget counts."""

    start_hz: float
    stop_hz: float
    bases: tuple[Base, ...]
    own_rows: tuple[OwnRow, ...]
    may_amplify: bool  # False where the chain is known to have no preamplifier


@dataclass(frozen=True)
class CoarseStep:
    """A band of one position in which a stepped scan can read `loss_db` low between two of its points."""

    position: str | None
    start_hz: float
    stop_hz: float
    loss_db: float


@dataclass(frozen=True, eq=False)
class Uncertainty:
    u_lab_db: FloatArray  # NaN where no budget covers
    shift_db: Values  # to add to the level
    findings: tuple[Finding, ...]
    is_lower_bound: bool


@dataclass(frozen=True, eq=False)
class BudgetPlan:
    spans: tuple[BudgetSpan, ...]  # rising; neighbours share at most their edge
    correlations: Correlations
    continuous_wave: bool
    measurand: str
    range_hz: tuple[float, float] | None  # None for a free-standing budget that does not depend on frequency
    findings: tuple[Finding, ...]
    # "stated" is one figure for the whole, so the bench's rows are not added to it.
    basis: Literal["example", "own", "stated"] = "own"
    coarse_steps: tuple[CoarseStep, ...] = ()
    has_own_table: bool = False  # the rows that it starts from are the laboratory's

    @property
    def corners_hz(self) -> FloatArray:
        """The edges of the bands and the points of the tables, where U_lab may have a peak."""
        edges_hz = [edge_hz for span in self.spans for edge_hz in (span.start_hz, span.stop_hz)]
        tables = {id(table): table for span in self.spans for own in span.own_rows for table in own.tables}
        return np.unique(np.concatenate([edges_hz, *(table.frequency_hz for table in tables.values())]))

    def at(self, frequency_hz: FloatArray, bench_rows: Sequence[Row] = (), position: str | None = None) -> Uncertainty:
        """For sorted frequencies. Where two bands meet, the larger U_lab and the larger shift hold."""
        frequency_hz = np.asarray(frequency_hz, dtype=np.float64)
        u_lab_parts, shift_parts = [], []
        lowered: list[Finding] = []
        for span in self.spans:
            points = slice(
                int(frequency_hz.searchsorted(span.start_hz, "left")),
                int(frequency_hz.searchsorted(span.stop_hz, "right")),
            )
            if points.start == points.stop:
                continue
            whole = points.stop - points.start == frequency_hz.size
            bench = bench_rows if whole else [row.take(points) for row in bench_rows]
            choices = self._deciding([rows for _, rows in self._choices(span, frequency_hz[points], bench, position)])
            lowered += self._lowered(span, bench, choices[0])
            u_lab_db = np.sqrt(reduce(np.maximum, (combined_variance(rows, self.correlations) for rows in choices)))
            u_lab_db *= COVERAGE_FACTOR
            u_lab_parts.append((points, u_lab_db))
            shift_parts.append((points, reduce(np.maximum, map(applied_correction_db, choices))))
        shifts = any(isinstance(shift_db, np.ndarray) or shift_db for _, shift_db in shift_parts)
        u_lab_db = _join(u_lab_parts, frequency_hz.size, np.nan)
        findings = (*self._unevaluated(bench_rows, position), *self._under_bench(u_lab_db, bench_rows), *lowered)
        return Uncertainty(
            u_lab_db,
            _join(shift_parts, frequency_hz.size, 0.0) if shifts else 0.0,
            findings,
            is_lower_bound=any(finding.code == "u-lab-lower-bound" for finding in (*findings, *self.findings)),
        )

    def table_at(self, frequency_hz: float, bench_rows: Sequence[Row] = (), position: str | None = None) -> Budget:
        """The budget that gives U_lab at one frequency. A bench row is a scalar or an array of one."""
        budgets = []
        for span in self.spans:
            if span.start_hz <= frequency_hz <= span.stop_hz:
                for base, rows in self._choices(span, np.array([float(frequency_hz)]), bench_rows, position):
                    symbols = {row.symbol for row in rows}
                    correlations = {pair: r for pair, r in self.correlations.items() if symbols.issuperset(pair)}
                    scalars = tuple(row.take(0) for row in rows)
                    budgets.append(Budget(base.name, scalars, correlations, measurand=self.measurand))
        if not budgets:
            raise InputError(f"there is no budget at {format_frequency(frequency_hz)}")
        return max(budgets, key=lambda budget: float(budget.u_lab_db))

    def _choices(
        self, span: BudgetSpan, frequency_hz: FloatArray, bench_rows: Sequence[Row], position: str | None
    ) -> Iterator[tuple[Base, list[Row]]]:
        polarisation = find_polarisation(position)
        step_rows = self._step_rows(frequency_hz, position)
        made: dict[str, Row] = {}
        for base in span.bases:
            if polarisation and base.polarisation not in ("", polarisation):
                continue
            rows = _with_bench(base.rows, () if self.basis == "stated" else bench_rows, span.may_amplify) | step_rows
            own_mismatch = _take_over_mismatch(rows, span.own_rows)
            for own in span.own_rows:
                if own.limits is None:
                    if own.symbol in rows:
                        rows[own.symbol] = own.at(frequency_hz, rows[own.symbol])
                elif own.symbol in rows or own.symbol in own_mismatch or not own.only_replaces:
                    if own.symbol not in made:
                        made[own.symbol] = own.at(frequency_hz, rows.get(own.symbol))
                    rows[own.symbol] = made[own.symbol]
            yield base, [row for row in rows.values() if not (self.continuous_wave and row.symbol in PULSE_ROWS)]

    def _lowered(self, span: BudgetSpan, bench_rows: Sequence[Row], used: Sequence[Row]) -> Iterator[Finding]:
        """The laboratory may have two figures for a row: from its table, its chain or ``[budget.rows]``."""
        if self.basis == "stated" or not (self.has_own_table or (bench_rows and span.own_rows)):
            return
        sources = {"the chain": bench_rows, "your table": span.bases[0].rows if self.has_own_table else ()}
        used_db2 = _variances(used)
        for source, rows in sources.items():
            for symbol, variance_db2 in _variances(rows).items():
                if symbol in used_db2 and np.any(variance_db2 - used_db2[symbol] > _WORTH_TELLING_DB2):
                    text = f"{source} gives the row {symbol} more than the figure that replaces it"
                    yield caution(
                        "budget-row-lowered", text, "Check both with `emcpost budget`, and remove the wrong one."
                    )

    def _step_rows(self, frequency_hz: FloatArray, position: str | None) -> dict[str, Row]:
        """The error has one sign. As for the noise floor in the standard (A5), all of it is the half-width."""
        losses_db = [
            np.where((frequency_hz >= step.start_hz) & (frequency_hz <= step.stop_hz), step.loss_db, 0.0)
            for step in self.coarse_steps
            if position_key(step.position) == position_key(position)
        ]
        if not np.any(losses_db):
            return {}
        loss_db = np.max(losses_db, axis=0)
        origin = "the scan's step and a Gaussian filter (CISPR 16-4-2:2018, A.1)"
        return {"dFstep": Row("dFstep", "frequency step", loss_db, loss_db, "rectangular", origin)}

    def _under_bench(self, u_lab_db: FloatArray, bench_rows: Sequence[Row]) -> tuple[Finding, ...]:
        """A stated U_lab cannot be true if a part of the budget alone is larger."""
        if self.basis != "stated" or not np.any(
            COVERAGE_FACTOR * np.sqrt(combined_variance(bench_rows, {})) > u_lab_db
        ):
            return ()
        text = f"U_lab is a lower bound: the chain's rows {', '.join(row.symbol for row in bench_rows)} alone exceed it"
        return (caution("u-lab-lower-bound", text, "Correct u_lab, or leave it out so that the budget is worked out."),)

    def _deciding(self, choices: list[list[Row]]) -> list[list[Row]]:
        """Choices differ only in scalar rows, so unless those correlate or shift, one is the largest throughout."""
        if self.correlations or any(own.keys.correction == MIDPOINT for span in self.spans for own in span.own_rows):
            return choices
        return [max(choices, key=_scalar_variance)]

    def _unevaluated(self, bench_rows: Sequence[Row], position: str | None) -> tuple[Finding, ...]:
        """Of the whole range, whichever points were asked for."""
        bench = [row.take(slice(0)) for row in bench_rows]
        missing = {
            row.symbol: row.quantity
            for span in self.spans
            for _, rows in self._choices(span, np.empty(0), bench, position)
            for row in rows
            if not row.evaluated
        }
        if not missing:
            return ()
        named = ", ".join(f"{symbol} ({quantity})" for symbol, quantity in missing.items())
        keys = f"[budget.rows.{next(iter(missing))}]" + (" and likewise for the others" if len(missing) > 1 else "")
        example = ", such as ambient signals in a chamber" if "dEamb" in missing else ""
        cure = f"Give plus_minus under {keys}. Enter 0 if the effect is absent{example}."
        return (caution("u-lab-lower-bound", f"U_lab is a lower bound; not evaluated: {named}", cure),)


def _with_bench(base_rows: Sequence[Row], bench_rows: Sequence[Row], may_amplify: bool) -> dict[str, Row]:
    rows = {row.symbol: row for row in base_rows}
    bench = {row.symbol: row for row in bench_rows}
    if len(bench) < len(bench_rows):
        raise ValueError("two of the bench's rows have the same symbol")
    if may_amplify and not bench.keys().isdisjoint({"Gp", *_SPLIT_MISMATCH}):
        rows.pop("dM", None)
        rows |= {symbol: row for symbol, row in preamplifier_rows().items() if symbol not in rows}
    if any(map(_MISMATCH.fullmatch, bench)):
        rows = {symbol: row for symbol, row in rows.items() if symbol in bench or not _MISMATCH.fullmatch(symbol)}
    for symbol, row in bench.items():
        # The bench knows a row's limits better, but a correction from the laboratory's own table still applies.
        applied_db = applied_correction_db([rows[symbol]]) if symbol in rows else 0.0
        rows[symbol] = replace(row, correction_db=row.correction_db + applied_db) if applied_db else row
    return rows


def _take_over_mismatch(rows: dict[str, Row], own_rows: Sequence[OwnRow]) -> set[str]:
    """An own dM stands for both dM1 and dM2, and those two together for dM. Returns the symbols that take over."""
    own = {row.symbol for row in own_rows if row.limits is not None and _MISMATCH.fullmatch(row.symbol)}
    if own not in ({"dM"}, _SPLIT_MISMATCH):
        return set()
    for symbol in list(filter(_MISMATCH.fullmatch, rows)) if own == {"dM"} else ["dM"]:
        if symbol not in own:
            rows.pop(symbol, None)
    return own


def _variances(rows: Sequence[Row]) -> dict[str, Values]:
    """By symbol. The mismatch counts as one row, however it is split."""
    variances_db2: dict[str, Values] = {}
    for row in rows:
        symbol = "dM" if _MISMATCH.fullmatch(row.symbol) else row.symbol
        variances_db2[symbol] = variances_db2.get(symbol, 0.0) + combined_variance([row], {})
    return variances_db2


def _scalar_variance(rows: Sequence[Row]) -> float:
    scalars = [row for row in rows if isinstance(row.plus_db, float) and isinstance(row.minus_db, float)]
    return float(combined_variance(scalars, {}))


def _join(parts: Sequence[tuple[slice, Values]], size: int, elsewhere: float) -> FloatArray:
    """One array from those of the bands, with the larger value at a point that two of them share."""
    if len(parts) == 1 and isinstance(parts[0][1], np.ndarray) and parts[0][1].size == size:
        return parts[0][1]
    joined = np.empty(size)
    done = 0
    for points, values in parts:
        joined[done : points.start] = elsewhere
        shared = slice(points.start, max(done, points.start))
        earlier = joined[shared].copy()
        joined[points] = values
        np.maximum(joined[shared], earlier, out=joined[shared])
        done = points.stop
    joined[done:] = elsewhere
    return joined
