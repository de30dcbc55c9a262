"""Mistakes in the instrument's settings."""

import numpy as np

from benchmarks.mistakes import signs
from benchmarks.mistakes.benches import choose
from benchmarks.mistakes.job import Job, correction_db
from benchmarks.mistakes.kinds.mistake import (
    OVER_PRESCAN,
    below_1_ghz,
    broad,
    coarse,
    corrected,
    fails_by,
    fails_high_up,
    mistake,
    narrow,
    one_trace,
    prescan_saved_as,
    pulsed,
    raw,
    stepped,
    swept,
)
from benchmarks.mistakes.requirements import limit_at

_ANALYSER = prescan_saved_as("rs-analyser", "keysight")


@mistake(broad, trace="the file states the bandwidth", shows=signs.prescan_states_it)
def narrow_bandwidth(job: Job) -> None:
    """The resolution bandwidth is a third or a tenth of CISPR's."""
    narrower = choose(job.random, 3, 10)
    for stage in job.stages:
        stage.bandwidth_hz /= narrower
    job.prescan.sweep_time_s *= narrower**2


@mistake(broad, trace="the list states the bandwidth", shows=signs.finals_state_it)
def narrow_bandwidth_in_finals(job: Job) -> None:
    """The bandwidth is narrowed to find an emission, and stays so for the final reading."""
    job.finals.bandwidth_hz /= choose(job.random, 3, 10)


@mistake(swept, broad, trace="the file states the video bandwidth", shows=signs.prescan_states_it)
def narrow_video_filter(job: Job) -> None:
    """A narrow video filter is left on from an average measurement."""
    video_bandwidth_hz = choose(job.random, 10, 100, job.test.bandwidth_hz / 30)
    for stage in job.stages:
        stage.video_bandwidth_hz = video_bandwidth_hz


@mistake(swept, coarse, narrow, trace="the file names the detector")
def sample_detector(job: Job) -> None:
    """The prescan is taken with the sample detector."""
    job.prescan.detectors = ("sample",)


@mistake(_ANALYSER, pulsed, trace="the file states the trace mode")
def trace_averaging(job: Job) -> None:
    """The prescan is the average of many sweeps."""
    job.prescan.trace_mode = "average"


@mistake(pulsed, trace="the file names the detector")
def average_prescan(job: Job) -> None:
    """The only prescan is taken with the average detector."""
    job.prescan.detectors = ("average",)


@mistake(prescan_saved_as("plain"), one_trace, pulsed, trace=OVER_PRESCAN, shows=signs.finals_over_prescan)
def average_prescan_called_peak(job: Job) -> None:
    """The prescan is taken with the average detector, and saved under the heading Peak."""
    job.prescan.really_with["peak"] = "average"


@mistake(below_1_ghz, broad, trace=None)
def average_finals_called_quasi_peak(job: Job) -> None:
    """The average detector is still on when the quasi-peak is read."""
    job.finals.really_with["quasi-peak"] = "average"


@mistake(
    stepped,
    narrow,
    trace="the file states a receiver's step or measuring time, and the points are further apart than the bandwidth",
    shows=signs.prescan_states_it,
)
def wide_step(job: Job) -> None:
    """A receiver steps by 3 to 10 bandwidths, to save time."""
    start_hz, stop_hz = job.test.range_hz
    step_hz = job.test.bandwidth_hz * job.random.uniform(3, 10)
    job.points_hz = np.append(np.arange(start_hz, stop_hz - 1, round(step_hz, -3)), stop_hz)


@mistake(below_1_ghz, pulsed, trace="the list states the measuring time", shows=signs.finals_state_it)
def hurried_finals(job: Job) -> None:
    """The quasi-peak is read after 10 to 100 ms, before the meter has risen."""
    job.finals.dwell_s = choose(job.random, 0.01, 0.02, 0.05, 0.1)


@mistake(below_1_ghz, stepped, pulsed, trace="the file states the measuring time", shows=signs.prescan_states_it)
def hurried_quasi_peak_scan(job: Job) -> None:
    """The prescan is taken with the quasi-peak detector at a peak scan's speed, and believed."""
    job.prescan.detectors = job.test.detectors
    job.prescan.dwell_s = choose(job.random, 0.001, 0.01, 0.02)
    job.handovers.append(lambda sheets: [sheet for sheet in sheets if sheet.role != "finals"])


@mistake(fails_by("bursts", "slow_pulses"), trace=None)
def dwell_shorter_than_pulses(job: Job) -> None:
    """The prescan stays 1 ms at each point, and the emission comes a few times a second."""
    job.prescan.dwell_s = 0.001


@mistake(swept, narrow, trace="the file states a true sweep, and its time", shows=signs.sweep_type_is_stated)
def sweep_too_fast(job: Job) -> None:
    """The sweep is too fast for the filter, and its peaks are believed with no final reading."""
    job.prescan.sweep_time_s = np.ptp(job.points_hz) / job.prescan.bandwidth_hz**2 / job.random.uniform(10, 100)
    job.handovers.append(lambda sheets: [sheet for sheet in sheets if sheet.role != "finals"])


@mistake(_ANALYSER, trace="the file states the offset")
def offset_left_on(job: Job) -> None:
    """A level offset or an external gain from another bench takes 10 or 20 dB from every reading."""
    offset_db = -choose(job.random, 10, 20)
    for stage in job.stages:
        stage.offset_db = offset_db


@mistake(corrected, trace="the file names no transducer, or its unit is not the limit's", shows=signs.transducer_shows)
def transducer_switched_off(job: Job) -> None:
    """The instrument's transducer table is off, and the set-up says that it is applied."""
    job.transducer_on = False


@mistake(prescan_saved_as("software"), trace="the file states the overload")
def overload_ignored(job: Job) -> None:
    """The input is overloaded and reads 3 to 10 dB low, and nobody heeds the flag."""
    lost_db = job.random.uniform(3, 10)
    for stage in job.stages:
        stage.overload = True
        stage.product_db -= lost_db


@mistake(swept, raw, trace="the highest readings are all the same figure", shows=signs.flat_top)
def clipped_at_reference_level(job: Job) -> None:
    """The reference level is too low, and the analyser shows nothing above it."""
    at_hz = np.array([job.product.worst.frequency_hz])
    lowest_limit = min(limit_at(job.test.limit, detector, at_hz)[0] for detector in job.test.detectors)
    ceiling_dbuv = lowest_limit - correction_db(job.prescan.fitted, at_hz)[0] - job.random.uniform(1, 6)
    for stage in job.stages:
        stage.ceiling_dbuv = round(ceiling_dbuv)


@mistake(fails_high_up, trace="the prescan ends before the range does")
def stop_frequency_too_low(job: Job) -> None:
    """The scan stops early, as it was set for another job."""
    job.points_hz = job.points_hz[job.points_hz < job.product.worst.frequency_hz * job.random.uniform(0.6, 0.95)]
