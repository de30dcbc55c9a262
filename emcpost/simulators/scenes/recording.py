"""A saved scan in place of a product: the receiver reads what was recorded, with no noise added."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emcpost.errors import InputError
from emcpost.simulators.scenes.detectors import cispr_bandwidth_hz
from emcpost.simulators.scenes.scene import Look, check_position, hold_maxima
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, BoolArray, FloatArray

# A detector that was not recorded is served by one that reads no lower, so that a replay errs away from a pass.
_STAND_INS = {"peak": (), "quasi-peak": ("peak",), "average": ("quasi-peak", "peak")}
_HOLE_STEPS = 5


class Recording:
    def __init__(self, traces: Sequence[Trace], name: str = "recording") -> None:
        if not traces:
            raise InputError("there is no trace to serve", file=name)
        self.name = name
        self.description = "a saved scan"
        self.positions = tuple(dict.fromkeys(trace.position for trace in traces if trace.position))
        notes = []
        for trace in traces:
            if trace.unit is None:
                cure = "Give the unit, as in --unit dBuV or unit='dBuV'."
                raise InputError("the scan does not state its level unit", cure=cure, file=name)
            if LEVEL_UNITS[trace.unit][0] != "dBuV" or trace.factors_applied:
                notes.append(f"the scan ({trace.unit}) includes a transducer factor, but is served as plain dBuV")
            if trace.detector is None:
                notes.append("the scan does not state its detector, and is served as peak")
        self.notes = tuple(dict.fromkeys(notes))
        self._traces = [_sorted_dbuv(trace) for trace in traces]

    def check_position(self, position: str) -> None:
        check_position(position, self.positions)

    def read(self, look: Look, detector: str, position: str | None, product_on: bool) -> tuple[FloatArray, BoolArray]:
        """Levels in dBuV, NaN where nothing was recorded, and where the recording was overloaded."""
        traces = [
            trace
            for trace in self._traces
            if trace.ambient != product_on and (trace.position or "").upper() in ("", (position or "").upper())
        ]
        level = np.full(look.frequency_hz.shape, np.nan)
        overload = np.zeros(level.shape, dtype=bool)
        for choice in (detector, *_STAND_INS.get(detector, ("peak",))):
            missing = np.isnan(level)
            for trace in (trace for trace in traces if trace.detector == choice):
                served = np.where(missing, _resample(trace, trace.level, look), np.nan)
                level = np.fmax(level, served)
                flags = np.broadcast_to(trace.overload if trace.overload is not None else 0, trace.level.shape)
                overload |= missing & (_resample(trace, flags.astype(float), look) > 0)
        return level, overload


def _sorted_dbuv(trace: Trace) -> Trace:
    order = np.argsort(trace.frequency_hz, kind="stable")
    return replace(
        trace,
        frequency_hz=trace.frequency_hz[order],
        level=trace.level[order] + LEVEL_UNITS[trace.unit or "dBuV"][1],
        unit="dBuV",
        detector=trace.detector or "peak",
        bandwidth_hz=None,
        overload=trace.overload[order] if isinstance(trace.overload, np.ndarray) else trace.overload,
    )


def _resample(trace: Trace, values: FloatArray, look: Look) -> FloatArray:
    """The nearest recorded value, or the highest of those that a coarser grid would step over."""
    recorded_hz, points_hz = trace.frequency_hz, look.frequency_hz
    nearest = np.searchsorted((recorded_hz[1:] + recorded_hz[:-1]) / 2, points_hz)
    reach_hz = cispr_bandwidth_hz(recorded_hz) / 2
    covered = np.abs(points_hz - recorded_hz[nearest]) <= reach_hz[nearest]
    if not trace.final and recorded_hz.size > 1:
        steps_hz = np.diff(recorded_hz)
        beside_hz = np.maximum(np.append(steps_hz[1:], 0), np.append(0, steps_hz[:-1]))
        is_hole = (steps_hz > _HOLE_STEPS * beside_hz) & (beside_hz > 0)
        step = np.clip(np.searchsorted(recorded_hz, points_hz) - 1, 0, steps_hz.size - 1)
        covered |= (points_hz >= recorded_hz[0]) & (points_hz <= recorded_hz[-1]) & ~is_hole[step]
    return np.where(covered, hold_maxima(values[nearest], points_hz, values, recorded_hz), np.nan)
