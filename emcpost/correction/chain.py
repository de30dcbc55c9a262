"""The signal chain, from the transducer to the receiver: what to add to a reading, and how well that is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from emcpost.correction import readings
from emcpost.correction.assumptions import Assumptions
from emcpost.correction.bench import ChainAtPosition, make_bench
from emcpost.correction.curves import Curve
from emcpost.correction.kinds import find_kind
from emcpost.correction.parts import ChainPart, matched_pad
from emcpost.correction.span import Ends, Span
from emcpost.correction.table_headings import against_headings
from emcpost.errors import InputError
from emcpost.findings import Finding
from emcpost.positions import position_key
from emcpost.uncertainty.rows import Row, Values
from emcpost.units import FloatArray, format_frequency


@dataclass(frozen=True, eq=False)
class ChainResponse:
    correction_db: FloatArray
    rows: tuple[Row, ...]
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Chain:
    parts: tuple[ChainPart, ...]  # the transducers, then the others in signal order
    ends: Ends
    assumptions: Assumptions
    computes_mismatch: bool = False  # otherwise the budget's own mismatch rows stand
    findings: tuple[Finding, ...] = ()
    _benches: dict[tuple[bool, ...], ChainAtPosition] = field(default_factory=dict, init=False, repr=False)

    @property
    def positions(self) -> tuple[str, ...]:
        """The positions that parts name. If there are any, `at` needs one of them."""
        return tuple({position_key(part.position): part.position for part in self.parts if part.position}.values())

    def at(self, frequency_hz: ArrayLike, position: str | None = None) -> ChainResponse:
        """The correction and the bench's rows of the budget, at sorted frequencies."""
        frequency_hz = _sorted(frequency_hz)
        bench = self.bench(position)
        shares = [(span, frequency_hz[points]) for span, points in bench.divide(frequency_hz)]
        if not shares:
            return ChainResponse(np.empty(0), bench.rows, ())
        findings = [each for span, share_hz in shares for each in span.check_covers(share_hz)]
        findings += [each for span, _ in shares if span.mismatch for each in span.mismatch.findings]
        findings += against_headings([part for part in self.parts if part.serves(position)], frequency_hz)
        corrections_db = [span.correction_db(share_hz) for span, share_hz in shares]
        return ChainResponse(
            corrections_db[0] if len(shares) == 1 else np.concatenate(corrections_db),
            tuple(_with_limits(row, shares) for row in bench.rows),
            tuple(dict.fromkeys(findings)),
        )

    def part_curves(self, frequency_hz: ArrayLike, position: str | None = None) -> list[tuple[str, FloatArray]]:
        """What each part adds, NaN where it is not in the chain. Together they make the correction."""
        frequency_hz = _sorted(frequency_hz)
        curves: dict[str, FloatArray] = {}
        for span, points in self.bench(position).divide(frequency_hz):
            share_hz = frequency_hz[points]
            span.check_covers(share_hz)
            added: dict[str, Values] = {
                part.label: np.sum([curve.at(share_hz) for curve in part.added_db], axis=0)
                for part in span.parts
                if part.added_db
            }
            if span.mismatch and span.mismatch.correction_db.any():
                added["mismatch"] = span.sample(span.mismatch.correction_db, share_hz)
            for label, added_db in added.items():
                curves.setdefault(label, np.full(frequency_hz.shape, np.nan))[points] = added_db
        order = [*(part.label for part in self.parts), "mismatch"]
        return [(label, curves[label]) for label in order if label in curves]

    def check_reading(self, unit: str, factors_applied: bool | None, limit_unit: str) -> tuple[Finding, ...]:
        """Refuses units that do not add up and a factor that would count twice. `unit` is dBuV rather than dBm."""
        return readings.check_reading(self.parts, unit, factors_applied, limit_unit)

    def with_attenuator(self, loss_db: float) -> "Chain":
        """With a matched pad straight after the transducer, and mismatch computed. 0 dB is the baseline."""
        if not 0 <= loss_db < math.inf:
            raise InputError(f"an attenuator cannot have a loss of {loss_db:g} dB", cure="Give 0 dB or more.")
        parts = list(self.parts)
        if loss_db:
            label, kind = f"added {loss_db:g} dB attenuator", find_kind("attenuator")
            pad = ChainPart(label, kind, Curve.constant(loss_db), two_port=matched_pad(loss_db), applied=False)
            parts.insert(sum(part.kind.is_transducer for part in parts), pad)
        return replace(self, parts=tuple(parts), computes_mismatch=True)

    def bench(self, position: str | None) -> ChainAtPosition:
        """The chain at a position, worked out on first use."""
        served = tuple(part.serves(position) for part in self.parts)
        if self.positions and not any(part.position and part.serves(position) for part in self.parts):
            known = " or ".join(map(repr, self.positions))
            said = "the position of this scan is not known" if position is None else f"none for {position!r}"
            raise InputError(
                f"the chain has parts for the position {known}, but {said}",
                cure="Give the scan its position, or add the parts for it to [[chain]].",
            )
        if served not in self._benches:
            ends = self.ends if self.computes_mismatch else None
            self._benches[served] = make_bench(self.parts, position if self.positions else None, ends, self.assumptions)
        return self._benches[served]


def _sorted(frequency_hz: ArrayLike) -> FloatArray:
    values = np.atleast_1d(np.asarray(frequency_hz, dtype=np.float64))
    # Ranges are checked at the ends only, so an unsorted point could pass outside a table unseen.
    if values.size and not (values[0] >= 0 and values[-1] < np.inf and (values[1:] >= values[:-1]).all()):
        raise InputError("the chain takes frequencies that are sorted, finite and not negative")
    return values


def _with_limits(row: Row, shares: Sequence[tuple[Span, FloatArray]]) -> Row:
    plus: list[Values] = []
    minus: list[Values] = []
    for span, share_hz in shares:
        plus_db, minus_db = span.limits_db[row.symbol]
        if np.isinf(minus_db).any():
            plus_db, minus_db = _bounded(span, plus_db, minus_db, share_hz)
        plus.append(span.sample(plus_db, share_hz))
        minus.append(plus[-1] if minus_db is plus_db else span.sample(minus_db, share_hz))
    sizes = [share_hz.size for _, share_hz in shares]
    return replace(row, plus_db=_joined(plus, sizes), minus_db=_joined(minus, sizes))


def _bounded(
    span: Span, plus_db: FloatArray, minus_db: FloatArray, frequency_hz: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Refuses a frequency at which K >= 1. Elsewhere on the grid that does no harm."""
    unbounded = np.isinf(minus_db)
    reached = np.interp(frequency_hz, span.grid_hz, unbounded) > 0
    if reached.any():
        raise InputError(
            f"the mismatch has no lower bound at {format_frequency(frequency_hz[reached.argmax()])}: "
            "the reflections there add up to K >= 1",
            cure="Put an attenuator, 6 dB for example, straight after the transducer, or check the reflections.",
        )
    return np.where(unbounded, 0.0, plus_db), np.where(unbounded, 0.0, minus_db)


def _joined(pieces: Sequence[Values], sizes: Sequence[int]) -> Values:
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate([np.broadcast_to(piece, size) for piece, size in zip(pieces, sizes, strict=True)])
