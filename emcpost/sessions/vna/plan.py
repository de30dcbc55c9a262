"""Where to put the points: close enough for the phase to be followed, and closer still at the low end."""

import math

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.drivers.vna import Segment
from emcpost.errors import InputError
from emcpost.sessions.vna.options import MAX_POINTS
from emcpost.units import FloatArray

_PROBE_POINTS = 21
_PROBE_STEP_HZ = 100e3  # half a turn at 5 us, which is a kilometre of cable
_WIDEST_STEP = 0.05  # of the frequency: a skin loss and an AMN's impedance change on a logarithmic scale
_SEGMENT_RATIO = 3
# Of the turn that can be followed. Where the echoes of two connectors cancel, their sum turns faster than either.
_MARGIN = 1 / 3


def checked_range(start_hz: float | None, stop_hz: float | None) -> tuple[float, float]:
    if start_hz is None or stop_hz is None:
        raise InputError("an analyser needs both ends of the range", cure="Give --start and --stop.")
    Segment(start_hz, stop_hz, 2)
    if start_hz < 1e2 or stop_hz - start_hz < 1e3:
        raise InputError("a sweep must start at 100 Hz or more, and span 1 kHz", cure='Give units, as in "30 MHz".')
    return start_hz, stop_hz


def probe_segment(start_hz: float, stop_hz: float) -> Segment:
    """A sweep inside the range, too narrow to lose a turn between its points."""
    span_hz = min((_PROBE_POINTS - 1) * _PROBE_STEP_HZ, stop_hz - start_hz)
    low_hz = min(round(math.sqrt(start_hz * stop_hz)), stop_hz - span_hz)
    return Segment(low_hz, low_hz + span_hz, _PROBE_POINTS)


def probed_delay_s(frequency_hz: FloatArray, values: ComplexArray) -> float:
    """From the mean turn between evenly spaced points, in which a weak reading counts for little."""
    turn_rad = np.angle(np.sum(values[1:] * values[:-1].conj()))
    return float(-turn_rad / (2 * np.pi * np.diff(frequency_hz).mean()))


def fitted_delay_s(frequency_hz: FloatArray, values: ComplexArray) -> float:
    """The slope of the phase over a sweep that is known to follow it."""
    slope = np.polyfit(frequency_hz / frequency_hz[-1], np.unwrap(np.angle(values)), 1)[0]
    return float(-slope / (2 * np.pi * frequency_hz[-1]))


def plan_segments(
    start_hz: float, stop_hz: float, points: int, delay_s: float = 0.0, limit_deg: float = 0.0
) -> list[Segment]:
    """At least `points`, and a phase with this delay turns well under `limit_deg` from one to the next."""
    step_hz = (stop_hz - start_hz) / (points - 1)
    if delay_s:
        step_hz = min(step_hz, _MARGIN * limit_deg / 360 / abs(delay_s))
    step_hz = max(step_hz, 2.0)
    segments, low_hz = [], start_hz
    while (fine_hz := _WIDEST_STEP * low_hz) < step_hz and (high_hz := low_hz * _SEGMENT_RATIO) < stop_hz - step_hz:
        segments.append(Segment(low_hz, high_hz - fine_hz, round((_SEGMENT_RATIO - 1) / _WIDEST_STEP)))
        low_hz = high_hz
    step_hz = min(step_hz, _WIDEST_STEP * low_hz)
    segments.append(Segment(low_hz, stop_hz, math.ceil((stop_hz - low_hz) / step_hz - 1e-9) + 1))
    if segments[-1].points > MAX_POINTS:
        raise InputError(
            f"a delay of {abs(delay_s) * 1e9:.4g} ns would need {segments[-1].points} points over this range",
            cure="Measure it in narrower bands.",
        )
    return segments
