"""What lies between the points of a sweep: the bin that each stands for, and what a stepped scan can lose."""

import numpy as np

from emcpost.compliance.limits import Limit
from emcpost.compliance.series import SLACK, Series, step_loss_db
from emcpost.units import FloatArray, IndexArray

# A narrow signal takes the shape of the filter, which is 6 dB down at half a bandwidth. Noise fills in a little.
_NARROW_DROP_DB = 5.4
_NOISE_DB = 3.0


def limits_in_bins(series: Series, limit: Limit, detector: str) -> tuple[FloatArray, FloatArray]:
    """For each point, the limit that it must meet to pass, and the limit that it must exceed to fail.

    They differ where a point stands for a bin in which the limit changes, since the signal may be anywhere in it.
    """
    at_point = limit.level(detector, series.frequency_hz)
    if not series.is_sweep:
        return at_point, at_point
    edges_hz = _edges_hz(series, limit, detector)
    points = np.flatnonzero(series.binned) if series.has_bins else np.empty(0, dtype=np.intp)
    points = np.union1d(points, _beside_a_step(series, edges_hz, at_point))
    if not points.size:
        return at_point, at_point

    low_hz, high_hz = series.bin_edges_hz(points)
    across = np.array([at_point[points], limit.level(detector, low_hz), limit.level(detector, high_hz)])
    lowest, highest = at_point.copy(), at_point.copy()
    lowest[points] = np.fmin.reduce(across)
    highest[points] = across.max(axis=0)  # NaN where part of the bin has no limit, so that it cannot fail
    for edge_hz, at_edge in zip(edges_hz, limit.level(detector, edges_hz), strict=True):
        holding = points[high_hz.searchsorted(edge_hz) : low_hz.searchsorted(edge_hz, "right")]
        lowest[holding] = np.fmin(lowest[holding], at_edge)
    return lowest, highest


def limit_within_filter(series: Series, limit: Limit, detector: str) -> FloatArray:
    """The most that each single reading may be, if its signal is to meet the limit on a step beside it too."""
    edges_hz = _edges_hz(series, limit, detector)
    at_hz, at_point = series.frequency_hz, limit.level(detector, series.frequency_hz)
    if not edges_hz.size:
        return at_point
    beside = np.clip(edges_hz.searchsorted(at_hz) - np.array([[1], [0]]), 0, edges_hz.size - 1)
    off_tune_db = step_loss_db(2 * (edges_hz[beside] - at_hz), series.bandwidth_hz)
    return np.fmin.reduce([at_point, *(limit.level(detector, edges_hz)[beside] + off_tune_db)])


def _edges_hz(series: Series, limit: Limit, detector: str) -> FloatArray:
    edges_hz = np.unique([[each.start_hz, each.stop_hz] for each in limit.segments if each.detector == detector])
    return edges_hz[(edges_hz >= series.range_hz[0]) & (edges_hz <= series.range_hz[1])]


def points_within(series: Series, limit: Limit, margin_db: float) -> IndexArray:
    """The points that are nearer than this to the lowest limit in their bin, or above it."""
    lowest = np.fmin.reduce([limits_in_bins(series, limit, detector)[0] for detector in limit.detectors])
    return np.flatnonzero(series.judged > lowest - margin_db)


def _beside_a_step(series: Series, edges_hz: FloatArray, at_point: FloatArray) -> IndexArray:
    """Points of a fine sweep just on the lenient side of a step in the limit, whose signal may be on the step itself.

    Such a signal shows on the strict side too, lower by no more than the filter's shape.
    """
    above = series.frequency_hz.searchsorted(edges_hz)
    above = above[(above > 0) & (above < series.frequency_hz.size)]
    below = above - 1
    limit_above, limit_below = np.nan_to_num([at_point[above], at_point[below]], nan=np.inf)
    step_hz = series.frequency_hz[above] - series.frequency_hz[below]
    one_step_off_db = step_loss_db(2 * step_hz, series.bandwidth_hz[above])
    alike = np.abs(series.reading[above] - series.reading[below]) <= one_step_off_db + _NOISE_DB
    is_step = (np.maximum(limit_above, limit_below) > np.minimum(limit_above, limit_below) + 1.0) & series.swept[below]
    return np.where(limit_above > limit_below, above, below)[is_step & alike]


def lost_between_points_db(series: Series, points: IndexArray) -> FloatArray:
    """How far a narrow signal may stand above each of these points, where the scan stepped past its top.

    The two highest points on a Gaussian filter's curve give the signal's frequency, and so its level. It is 0 for a
    point that is no top of a narrow signal, and for an analyser's sweep, which holds the top itself.
    """
    lost_db = np.zeros(points.shape)
    if not series.is_sweep or all(trace.is_swept for trace in series.traces):
        return lost_db
    inner = (points > 1) & (points < series.reading.size - 2)
    top, reading = points[inner], series.reading
    way = np.where(reading[top + 1] >= reading[top - 1], 1, -1)
    step_hz = np.abs(series.frequency_hz[top + way] - series.frequency_hz[top])
    midway_db = step_loss_db(step_hz, series.bandwidth_hz[top])
    one_step_off_db = 4 * midway_db
    over_second_db = reading[top] - reading[top + way]
    half_bandwidth = np.ceil(series.bandwidth_hz[top] / 2 / np.maximum(step_hz, 1.0) / SLACK).astype(np.intp)
    skirts = np.clip(np.array([top - way * half_bandwidth, top + way * (1 + half_bandwidth)]), 0, reading.size - 1)
    is_narrow_top = (over_second_db >= 0) & (reading[top] - reading[skirts].max(axis=0) >= _NARROW_DROP_DB)
    is_narrow_top &= (step_hz > 0) & ~series.binned[top] & series.swept[np.minimum(top, top + way)]
    # 1 where the signal is midway between the two points, 0 where it is on the top one.
    off_tune = np.clip(1 - over_second_db / np.where(is_narrow_top, one_step_off_db, 1.0), 0, 1)
    lost_db[inner] = np.where(is_narrow_top, midway_db * off_tune**2, 0.0)
    return lost_db
