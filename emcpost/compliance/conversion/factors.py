"""What every route to a derived limit ends in, and equations 15 to 17, which apply it to a limit line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emcpost.findings import Finding
from emcpost.formats.data import LimitSegment
from emcpost.units import FloatArray

STANDARD = "CISPR TR 16-4-5:2014"

# A line that slopes in lg f is followed in straight pieces this short. At 40 dB a decade they stray by 0.001 dB.
_SLOPE_STEP = 1.02


@dataclass(frozen=True, eq=False)
class Conversion:
    """K, the established result less the alternative one, and both expanded uncertainties, at rising frequencies."""

    frequency_hz: FloatArray
    k_db: FloatArray
    u_alternative_db: FloatArray
    u_established_db: FloatArray
    account: tuple[str, ...] = ()  # how the figures were obtained, for the limit file
    findings: tuple[Finding, ...] = ()

    @property
    def tightening_db(self) -> FloatArray:
        return tightening_db(self.u_alternative_db, self.u_established_db)


def tightening_db(u_alternative_db: FloatArray, u_established_db: FloatArray) -> FloatArray:
    """Equations 16 and 17, or 27, 33 and 34: a less uncertain alternative method earns no relief."""
    return np.maximum(u_alternative_db - u_established_db, 0.0)


def convert_segments(
    segments: Iterable[LimitSegment], conversion: Conversion, *, tighten: bool = True
) -> tuple[LimitSegment, ...]:
    """Equation 15, then 17, over the frequencies that the conversion spans. Each segment is converted on its own,
    so steps and gaps stay where they are. K and the tightening are linear in frequency between their points."""
    lowering_db = conversion.k_db + (conversion.tightening_db if tighten else 0.0)
    pieces = []
    for segment in segments:
        corners_hz = _corners_hz(segment, conversion.frequency_hz)
        level = _level(segment, corners_hz) - np.interp(corners_hz, conversion.frequency_hz, lowering_db)
        # Down to the 0.001 dB that is written, never up.
        level = np.floor(np.round(level * 1000, 6)) / 1000
        pieces += [
            replace(segment, start_hz=f1, stop_hz=f2, start_level=l1, stop_level=l2, interpolation="linear")
            for (f1, l1), (f2, l2) in pairwise(zip(corners_hz.tolist(), level.tolist(), strict=True))
        ]
    lines = [piece for piece in pieces if piece.start_hz < piece.stop_hz]
    for point in (piece for piece in pieces if piece.start_hz == piece.stop_hz):
        lines += _step_at_an_end(point, lines)
    return tuple(lines)


def _step_at_an_end(point: LimitSegment, lines: list[LimitSegment]) -> list[LimitSegment]:
    """A segment that only touches the span still sets the limit there if it is the lower. It is kept 1 Hz wide."""
    for line in (line for line in lines if line.detector == point.detector):
        if line.start_hz == point.start_hz and point.start_level < line.start_level:
            return [replace(point, stop_hz=point.start_hz + 1)]
        if line.stop_hz == point.stop_hz and point.stop_level < line.stop_level:
            return [replace(point, start_hz=point.stop_hz - 1)]
    return []


def _corners_hz(segment: LimitSegment, known_hz: FloatArray) -> FloatArray:
    start_hz, stop_hz = max(segment.start_hz, known_hz[0]), min(segment.stop_hz, known_hz[-1])
    if start_hz > stop_hz:
        return np.empty(0)
    inner_hz = known_hz
    if segment.interpolation != "linear" and segment.start_level != segment.stop_level:
        count = int(np.log(stop_hz / start_hz) / np.log(_SLOPE_STEP)) + 2
        inner_hz = np.union1d(known_hz, np.geomspace(start_hz, stop_hz, count).round())
    return np.concatenate([[start_hz], inner_hz[(inner_hz > start_hz) & (inner_hz < stop_hz)], [stop_hz]])


def _level(segment: LimitSegment, frequency_hz: FloatArray) -> FloatArray:
    ends_hz, levels = [segment.start_hz, segment.stop_hz], [segment.start_level, segment.stop_level]
    if segment.interpolation == "linear":
        return np.interp(frequency_hz, ends_hz, levels)
    return np.interp(np.log(frequency_hz), np.log(ends_hz), levels)
