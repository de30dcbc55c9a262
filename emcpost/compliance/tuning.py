"""Which points of a prescan a final reading was tuned to, and whether it met the emission there."""

from dataclasses import dataclass, fields, replace

import numpy as np

from emcpost.compliance.series import SLACK, Series
from emcpost.units import BoolArray, FloatArray, IndexArray

# Emissions vary: a later reading may be this far above or below the prescan of its own line.
VARIATION_DB = 3.0
# A free-running oscillator may have drifted this far since the prescan.
DRIFT_SHARE = 0.015
# Half of the accepted step, so no more mistuning than any stepped scan has.
_TUNED_BANDWIDTHS = 0.25
_ON_A_POINT_STEPS = 0.01
_ONE_SIGNAL_BANDWIDTHS = 3.0


@dataclass(frozen=True, eq=False)
class FinalReadings:
    """Sound readings of one detector against one limit, by rising frequency."""

    detector: str
    frequency_hz: FloatArray
    bandwidth_hz: FloatArray
    judged: FloatArray
    limit: FloatArray
    failed: BoolArray
    peak: FloatArray  # judged, and read with it; inf where none was
    listed: BoolArray  # read at a frequency that was chosen, rather than on the way of a sweep
    azimuth_deg: FloatArray  # NaN where it is not stated

    @property
    def least_peak(self) -> FloatArray:
        """The peak that the emission had at least when it was read."""
        return np.fmax(self.judged, np.where(np.isinf(self.peak), np.nan, self.peak))

    def only(self, kept: BoolArray) -> "FinalReadings":
        return replace(self, **{each.name: getattr(self, each.name)[kept] for each in fields(self)[1:]})


@dataclass(frozen=True)
class Tuning:
    """For each final reading, the prescan points first:stop that it was tuned to, and the highest of them."""

    at_hz: FloatArray  # where its emission is in the prescan
    first: IndexArray
    stop: IndexArray
    top: FloatArray  # -inf where there is no such point
    step_hz: FloatArray
    nearest: IndexArray
    retuned: BoolArray  # it is not simply at a point of the prescan


def highest_in(level: FloatArray, first: IndexArray, stop: IndexArray) -> FloatArray:
    """The highest level of each stretch first:stop; -inf where it is empty."""
    highest = np.fmax.reduceat(np.append(level, -np.inf), np.column_stack([first, stop]).ravel())[::2]
    return np.where(stop > first, highest, -np.inf)


def highest_near(grid_hz: FloatArray, level: FloatArray, at_hz: FloatArray, near_hz: FloatArray) -> FloatArray:
    """The highest level within `near_hz` of each frequency; -inf where there is none."""
    return highest_in(level, grid_hz.searchsorted(at_hz - near_hz), grid_hz.searchsorted(at_hz + near_hz, "right"))


def tuned_within_hz(prescan: Series, at_hz: FloatArray, bandwidth_hz: FloatArray) -> FloatArray:
    """How near a prescan point must be to count as the one that a reading was tuned to."""
    return SLACK * np.maximum(prescan.step_at(at_hz) / 2, _TUNED_BANDWIDTHS * bandwidth_hz)


def tune(prescan: Series, finals: FinalReadings) -> Tuning:
    grid_hz = prescan.frequency_hz
    level = np.where(prescan.sound, prescan.judged, -np.inf)
    step_hz = prescan.step_at(finals.frequency_hz)
    tuned_hz = tuned_within_hz(prescan, finals.frequency_hz, finals.bandwidth_hz)
    if prescan.has_bins:
        tuned_hz = _with_next_bin_hz(grid_hz, level, finals, tuned_hz, step_hz)
    at_hz = _before_drift_hz(grid_hz, level, finals, tuned_hz)
    first, stop = grid_hz.searchsorted(at_hz - tuned_hz), grid_hz.searchsorted(at_hz + tuned_hz, "right")
    nearest = nearest_points(grid_hz, at_hz)
    retuned = np.abs(grid_hz[nearest] - finals.frequency_hz) > _ON_A_POINT_STEPS * step_hz
    return Tuning(at_hz, first, stop, highest_in(level, first, stop), step_hz, nearest, retuned)


def _with_next_bin_hz(
    grid_hz: FloatArray, level: FloatArray, finals: FinalReadings, tuned_hz: FloatArray, step_hz: FloatArray
) -> FloatArray:
    """An analyser can show a signal in the bin beside its own, or in both if it lies near their border."""
    at_hz, least_peak = finals.frequency_hz, finals.least_peak
    is_coarse = step_hz > SLACK * finals.bandwidth_hz
    own_bin = highest_near(grid_hz, level, at_hz, tuned_hz)
    one_step_hz = step_hz * (1 - _ON_A_POINT_STEPS)
    border_hz = np.minimum(step_hz / 2 + finals.bandwidth_hz, one_step_hz)
    met = np.maximum(own_bin, least_peak) + VARIATION_DB
    fills_both = is_coarse & (highest_near(grid_hz, level, at_hz, border_hz) <= met)
    not_in_own_bin = is_coarse & (own_bin < least_peak - VARIATION_DB)
    return np.select([not_in_own_bin, fills_both], [one_step_hz, border_hz], tuned_hz)


def _before_drift_hz(grid_hz: FloatArray, level: FloatArray, finals: FinalReadings, tuned_hz: FloatArray) -> FloatArray:
    """A peak that the prescan lacks at its own frequency is of the one signal near by that is just as high."""
    at_hz = finals.frequency_hz.copy()
    lacking = np.isfinite(finals.peak) & (
        highest_near(grid_hz, level, at_hz, tuned_hz) < finals.peak - 2 * VARIATION_DB
    )
    for final in np.flatnonzero(lacking):
        near = np.arange(*grid_hz.searchsorted(at_hz[final] * np.array([1 - DRIFT_SHARE, 1 + DRIFT_SHARE])))
        high = near[level[near] >= finals.peak[final] - VARIATION_DB]
        width_hz = max(_ONE_SIGNAL_BANDWIDTHS * finals.bandwidth_hz[final], 2 * tuned_hz[final])
        if high.size and np.ptp(grid_hz[high]) <= width_hz and level[high].max() <= finals.peak[final] + VARIATION_DB:
            at_hz[final] = grid_hz[high[level[high].argmax()]]
    return at_hz


def nearest_points(grid_hz: FloatArray, at_hz: FloatArray) -> IndexArray:
    """For each frequency, the index of the nearest point of a sorted grid."""
    return np.rint(np.interp(at_hz, grid_hz, np.arange(grid_hz.size))).astype(np.intp)


def degrees_apart(one_deg: FloatArray | float, other_deg: float) -> FloatArray:
    """The shorter way round the turntable."""
    return np.abs((np.asarray(one_deg) - other_deg + 180) % 360 - 180)
