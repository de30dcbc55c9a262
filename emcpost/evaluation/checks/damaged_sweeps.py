"""Part of the check of physics: sweeps whose noise shows that they were cut, edited or interrupted."""

import math
from collections.abc import Iterator

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.compliance.series import SLACK, Series
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.plausible import is_noisy, longest_run
from emcpost.findings import Finding, blocks, caution
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_frequency

_LEAST_CLIPPED_POINTS = 5
_LEAST_FROZEN_STEPS, _FROZEN_SHARE = 20, 0.05
# Emissions hide the noise in some stretches of a sweep, so the roughest one decides.
_STRETCHES, _LEAST_STEPS_IN_STRETCH, _MOST_STEPS_IN_STRETCH = 8, 60, 1000
_CHANCE, _MOST_SMOOTH_STEP_DB, _WIDEST_AVERAGE = 0.2, 0.5, 32
_MOST_POINTS_LOOKED_AT = 20_000
_SORTED_SHARES = np.array([0, 0.01, 0.25, 0.75, 0.99, 1])  # of the sweep
_COPY_PROBES, _COPY_POINTS = 3, 100
_TOO_STEEP_DB = 18.0
_MOST_LINEAR_FLOOR = 0.1  # in millivolts, that is 40 dBuV
_LEAST_TURNS, _LEAST_POINTS_ON_A_LINE, _OFF_A_LINE_DB = 10, 4, 0.1
# More than a change of antenna, or of attenuation by one step, moves the floor; and it lasts for a tenth of the sweep.
_FLOOR_STEP_DB, _FLOOR_POINTS, _FLOOR_SHARE = 15.0, 10, 0.1


def damaged_sweep(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    if not series.is_sweep:
        return
    yield from _frozen(series, trace, points, evidence)
    if series.detector == "peak":
        yield from _smoothed(series, trace, points)
    if series.missing[points].any():
        return  # that is told already, and the signs below need numbers
    yield from _zeros(series, trace, points, evidence)
    yield from _sorted(series, trace, points)
    yield from _not_in_decibels(series, trace, points)
    yield from _repeated(series, trace, points)
    if series.detector == "peak":
        yield from _floor_step(series, trace, points)
        yield from _narrower_than_the_filter(series, trace, points)


def _frozen(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    """Noise never stands still. A stretch of equal readings in a noisy sweep was clipped, or never measured."""
    stands_still = trace.level[1:] == trace.level[:-1]
    if not stands_still.any():
        return
    yield from _clipped(series, trace, points, evidence)
    start, stop = longest_run(stands_still)
    if stop - start < _LEAST_FROZEN_STEPS or not is_noisy(np.delete(trace.level, slice(start, stop))):
        return
    value, run = trace.level[start], slice(points.start + start, points.start + stop + 1)
    is_long = stop - start > _FROZEN_SHARE * trace.level.size
    # A coarsely rounded floor may rest at 0 for a while by itself.
    is_placeholder = value == 0 and (is_long or abs(np.nanmedian(trace.level)) > VARIATION_DB)
    if is_placeholder or (is_long and np.nanmin(trace.level) < value < np.nanmax(trace.level)):
        cure = "Let the sweep finish, and save it again."
        yield from evidence.at_points(
            blocks("readings-frozen", f"the readings stand still at {value + 0.0:g}", cure), series, run
        )


def _clipped(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    """Emissions that rise into a ceiling all end at one value, which the readings just under it do not share."""
    top = np.fmax.reduce(trace.level)
    at_top = trace.level == top
    if np.count_nonzero(at_top) < _LEAST_CLIPPED_POINTS or not is_noisy(trace.level[~at_top]):
        return
    # Rounded or bounded noise has as many readings at the next value, or at its lowest.
    others = np.fmax.reduce(trace.level[~at_top]), np.fmin.reduce(trace.level)
    if np.count_nonzero(at_top) <= 3 * max(np.count_nonzero(trace.level == each) for each in others):
        return
    beside = trace.level[~at_top & (np.append(at_top[1:], False) | np.append(False, at_top[:-1]))]
    rises_into_it = np.any(beside > (top + np.nanmedian(trace.level[~at_top])) / 2)
    finding = blocks(
        "readings-clipped",
        f"the readings are cut off at {top:g}",
        "Raise the reference level, and sweep again.",
    )
    widths = np.diff(np.flatnonzero(np.diff(at_top, prepend=False, append=False)))[::2]
    # One signal may fill two bins, or the filter. Broad emissions of unlike widths are not equally high.
    step_hz = np.ptp(trace.frequency_hz) / (trace.level.size - 1)
    are_unlike = np.count_nonzero(widths > 2) > 1 and np.ptp(widths) > 0
    are_unlike &= widths.max() > 2 + 2 * series.bandwidth_hz[points].max() / step_hz
    if (rises_into_it and widths.max() > 1) or are_unlike:
        yield from evidence.at_points(finding, series, points.start + np.flatnonzero(at_top))
    else:  # the lines of a comb may be equal
        yield finding.as_caution().about(trace.name)


def _zeros(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Fault]:
    """Single readings of exactly 0, far under all the others, were not measured."""
    is_zero = trace.level == 0
    if (
        is_zero.any()
        and trace.level[~is_zero].min(initial=np.inf) > 2 * VARIATION_DB
        and is_noisy(trace.level[~is_zero])
    ):
        finding = blocks("readings-frozen", "a reading is exactly 0, far under the noise,", "Measure there again.")
        yield from evidence.at_points(finding, series, points.start + np.flatnonzero(is_zero))


def _sorted(series: Series, trace: Trace, points: slice) -> Iterator[Fault]:
    """Sorted noise is level in the middle and steep at both ends, and it never turns."""
    first, early, middle, later, late, last = np.take(
        trace.level, (_SORTED_SHARES * (trace.level.size - 1)).astype(int)
    )
    steep_db = 5 * abs(later - middle) * _SORTED_SHARES[1] / (_SORTED_SHARES[3] - _SORTED_SHARES[2])
    if min(abs(early - first), abs(last - late)) > steep_db > 0:
        rise_db = np.diff(trace.level)
        if np.all(rise_db <= 0) or np.all(rise_db >= 0):
            text = "its levels are in order of size, so they no longer stand beside their frequencies"
            yield Fault(
                blocks("readings-sorted", text, "Give the file as it was saved.").about(trace.name),
                series,
                points,
                "wrong",
            )


def _not_in_decibels(series: Series, trace: Trace, points: slice) -> Iterator[Fault]:
    """Noise in volts or millivolts is small and never negative, and it scatters as noise does only once it is in dB."""
    level = trace.level[:: trace.level.size // _MOST_POINTS_LOOKED_AT + 1]
    if (
        level.min() > 0
        and np.median(level) < _MOST_LINEAR_FLOOR
        and not is_noisy(level)
        and is_noisy(20 * np.log10(level))
    ):
        text = f"its readings are all positive and hardly scatter, so they are not in {trace.unit}"
        cure = "Write their true unit in the heading, such as (mV)."
        yield Fault(blocks("unit-differs", text, cure).about(trace.name), series, points)


def _repeated(series: Series, trace: Trace, points: slice) -> Iterator[Finding]:
    """Noise never repeats itself. A few stretches are looked for in the whole sweep, with its other sub-bands."""
    for start in np.linspace(points.start, points.stop - _COPY_POINTS, _COPY_PROBES + 2).astype(int)[1:-1].tolist():
        probe = series.reading[max(start, 0) :][:_COPY_POINTS]
        if probe.size < _COPY_POINTS or not is_noisy(probe) or np.unique(probe).size < _COPY_POINTS / 10:
            continue
        found = np.flatnonzero(series.reading[: 1 - _COPY_POINTS] == probe[0])
        for offset in range(1, _COPY_POINTS):
            found = found[series.reading[found + offset] == probe[offset]]
        if found.size > 1:
            first, second = map(format_frequency, series.frequency_hz[found[:2]])
            text = f"the readings from {first} on come again from {second} on, even in their noise"
            yield caution("same-readings", text, "Check that each band was measured.").about(series.name)
            return


def _smoothed(series: Series, trace: Trace, points: slice) -> Iterator[Fault]:
    steps_in_filter = series.bandwidth_hz[points.start] * (trace.level.size - 1) / max(np.ptp(trace.frequency_hz), 1)
    level = trace.level[:: math.ceil(steps_in_filter / SLACK) or 1]  # each with noise of its own
    if _is_averaged(level):
        text = "its noise is as smooth as a moving average makes it, and that lowers narrow peaks"
    elif _is_filled_in(level[:_MOST_POINTS_LOOKED_AT]):
        text = "most of its points lie on straight lines between a few others, so they were not measured"
    else:
        return
    cure = "Give the trace as it was measured. If the bandwidth was wider than CISPR's, state it."
    yield Fault(blocks("readings-smoothed", text, cure).about(trace.name), series, points)


def _is_averaged(level: FloatArray) -> bool:
    """Whether a moving average went over readings that are a bandwidth or more apart.

    Of such readings, noise goes on in the same direction one time in three. After a moving average it does so every
    other time; and a reading that lifts the average as it comes in lowers it again as it goes out.
    """
    size = (level.size - 1) // _STRETCHES
    if size < _LEAST_STEPS_IN_STRETCH:
        return False
    stretches = level[: _STRETCHES * size].reshape(_STRETCHES, size)[:, :_MOST_STEPS_IN_STRETCH]
    rise_db = np.diff(np.nan_to_num(stretches, posinf=0.0, neginf=0.0))
    rise_db -= np.median(rise_db, axis=1, keepdims=True)
    way = np.sign(rise_db.round(6))
    # 0 for every other time, and -1/3 for one time in three.
    onward, next_but_one, *later = (np.mean(way[:, lag:] * way[:, :-lag], axis=1) for lag in range(1, _WIDEST_AVERAGE))
    is_noise = np.mean(way != 0) > 0.5 and np.median(np.abs(rise_db)) < _MOST_SMOOTH_STEP_DB
    is_even = abs(onward.min()) < _CHANCE and np.median(next_but_one) > -_CHANCE
    # A ripple goes back at many distances, and a moving average only at its own width.
    going_back = np.mean(later, axis=1)
    has_width = going_back.min() < -_CHANCE / 2 and np.count_nonzero(going_back < going_back.min() / 2) <= 3
    return bool(is_noise and is_even and has_width)


def _is_filled_in(level: FloatArray) -> bool:
    """Whether straight lines were drawn between noisy readings. Noise turns at most points, and a ripple is curved."""
    rise_db = np.diff(np.nan_to_num(level, posinf=0.0, neginf=0.0))
    moves = np.flatnonzero(rise_db)
    turns = moves[1:][np.diff(np.sign(rise_db[moves])) != 0]
    if turns.size < _LEAST_TURNS or np.percentile(np.diff(turns), 10) < _LEAST_POINTS_ON_A_LINE:
        return False
    # Between two turns that are one measured point apart, a quarter of the way along is a quarter of the rise.
    start, stop = turns[:-1], turns[1:]
    is_short = stop - start <= 1.5 * np.percentile(stop - start, 10)
    start, stop = start[is_short], stop[is_short]
    quarter = start + (stop - start) // 4
    height_db = level[stop] - level[start]
    off_db = level[quarter] - level[start] - height_db * (quarter - start) / (stop - start)
    is_irregular = np.std(np.abs(height_db)) > 0.3 * np.mean(np.abs(height_db)) > _OFF_A_LINE_DB
    return bool(is_irregular and np.median(np.abs(off_db / height_db)) < 0.04)


def _floor_step(series: Series, trace: Trace, points: slice) -> Iterator[Finding]:
    """Only a caution: a receiver that changes its attenuation by itself does the same."""
    looked_at = np.arange(points.start, points.stop, trace.level.size // _MOST_POINTS_LOOKED_AT + 1)
    count = looked_at.size // _FLOOR_POINTS
    if count < 2 / _FLOOR_SHARE:
        return
    stretches, lasting = looked_at[: count * _FLOOR_POINTS].reshape(count, -1), round(_FLOOR_SHARE * count)
    floor = np.median(series.reading[stretches], axis=1)
    # The step itself may lie anywhere in the stretch between those that are compared.
    for at in (1 + np.flatnonzero(np.abs(floor[2:] - floor[:-2]) > _FLOOR_STEP_DB)).tolist():
        below, above = floor[max(at - lasting, 0) : at], floor[at + 1 : at + 1 + lasting]
        step_db = max(below.min() - above.max(), above.min() - below.max())
        sides = stretches[[at - 1, at + 1], 0]
        is_one_bench = np.ptp(series.bandwidth_hz[sides]) == 0 and np.ptp(series.correction_db[sides]) < VARIATION_DB
        # The flank of a broad emission goes on rising or falling. A floor is level on both sides of its step.
        is_level = max(np.ptp(below), np.ptp(above)) < 2 * VARIATION_DB
        is_lasting = below.size == above.size and step_db > _FLOOR_STEP_DB and is_level
        if is_lasting and is_one_bench and is_noisy(series.reading[looked_at]):
            text = f"its floor jumps by {step_db:.0f} dB near {format_frequency(series.frequency_hz[sides].mean(), 3)}"
            cure = "Check that the product ran, and that the chain was whole, throughout the sweep."
            yield caution("floor-steps", text, cure).about(trace.name)
            return


def _narrower_than_the_filter(series: Series, trace: Trace, points: slice) -> Iterator[Finding]:
    """No signal shows narrower than the filter. A lone point, with no skirts, may be a click."""
    top = int(trace.level.argmax())
    step_hz = np.ptp(trace.frequency_hz[max(top - 1, 0) : top + 2]) / 2
    bandwidth_hz = series.bandwidth_hz[points.start + top]
    away = int(bandwidth_hz / 2 / max(step_hz, 1.0))  # the filter is 6 dB down there
    if away < 3 or not away <= top < trace.level.size - away:
        return
    next_db, away_db = (trace.level[top] - trace.level[[top - each, top + each]].max() for each in (1, away))
    if away_db > _TOO_STEEP_DB and 0 <= next_db < 0.6 * away_db:
        text = f"the signal at {format_frequency(trace.frequency_hz[top])} is narrower than a filter of "
        text += f"{format_frequency(bandwidth_hz)} can show it"
        yield caution("bandwidth-narrow", text, "Check the bandwidth that was really used.").about(trace.name)
