"""Can the figures be true? Nothing is quieter than thermal noise, and no quasi-peak lower than a lone pulse gives."""

import math
from collections.abc import Iterator

import numpy as np

from emcpost.compliance.ambient import level_near
from emcpost.compliance.bands import band_at, cispr_bandwidth_hz
from emcpost.compliance.detectors import can_prove_fail, is_above
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB, highest_near, tuned_within_hz
from emcpost.evaluation.checks.damaged_sweeps import damaged_sweep
from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.evaluation.plausible import least_factor_db, transducer_factor_db
from emcpost.findings import blocks, caution
from emcpost.trace import Trace
from emcpost.uncertainty.evidence import noise_floor_db
from emcpost.units import LEVEL_UNITS, BoolArray, FloatArray, IndexArray

# A 6 dB bandwidth passes 1.2 dB less noise than its width, averaging in dB reads 2.5 dB low (IEC TR 61000-1-6), and
# the instrument may be off by 2 dB. A peak detector reads noise several dB high, and a single reading scatters more.
_SWEEP_UNDER_NOISE_DB, _PEAK_SWEEP_UNDER_NOISE_DB = 6.0, 1.0
_READING_UNDER_NOISE_DB, _DROPOUT_UNDER_NOISE_DB = 10.0, 30.0
_ATTENUATION_ALLOWED_DB = 20.0  # a file may state the most of several ranges, and automatic ranging takes less
# A sweep is looked at in stretches, since a wrong part may serve only some of the range.
_STRETCHES, _LEAST_POINTS_IN_STRETCH, _SAMPLES_IN_STRETCH = 16, 25, 51
# A peak sweep's floor may be the receiver's own up to this far above thermal noise, besides the attenuation: a noise
# figure of 20 dB, and 10 dB for the peak detector.
_MOST_OWN_NOISE_DB = 30.0
_FLOOR_PERCENTILE = 25
# Noise reads up to this far above that floor; with a lower detector than these, 3 dB under it.
_NOISE_OVER_FLOOR_DB, _AVERAGE_OVER_FLOOR_DB = {"peak": 5.0, "quasi-peak": 1.0}, -3.0
# A real detector charges through a diode, and the emission may vary between the readings.
_AVERAGE_TOLERANCE_DB, _LEAST_UNDER_PEAK_DB = 6.0, 1.0


def _check(evidence: Evidence) -> Iterator[Answer]:
    for series, trace, points in evidence.pieces():
        yield from _thermal_noise(series, trace, points, evidence)
        yield from damaged_sweep(series, trace, points, evidence)
    for series in evidence.series:
        yield from _zeros(series, evidence)
        yield from _noise_excess(series, evidence)
        if series.detector == "quasi-peak":
            yield from _lone_pulse(series, evidence)
        if series.detector == "average" and not series.is_sweep:
            yield from _average_too_low(series, evidence)
    yield Basis("shown", "no reading is under thermal noise, or further under its peak than a lone pulse gives")


def _thermal_noise(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Fault]:
    count = points.stop - points.start
    too_low = np.zeros(series.frequency_hz.shape, dtype=bool)
    if series.is_sweep or count > _STRETCHES * _SAMPLES_IN_STRETCH:
        stretches = min(max(count // _LEAST_POINTS_IN_STRETCH, 1), _STRETCHES)
        edges = np.linspace(points.start, points.stop, stretches + 1).astype(np.intp)
        samples = np.linspace(edges[:-1], edges[1:] - 1, _SAMPLES_IN_STRETCH, axis=1).round().astype(np.intp)
        under_db = np.median(_under_noise_db(series, trace, samples.ravel(), evidence).reshape(samples.shape), axis=1)
        allowed_db = _PEAK_SWEEP_UNDER_NOISE_DB if series.detector == "peak" else _SWEEP_UNDER_NOISE_DB
        for stretch in np.flatnonzero(under_db > allowed_db):
            too_low[edges[stretch] : edges[stretch + 1]] = True
        # A dropout can be shorter than a stretch. Only a sample detector's noise has such deep nulls of its own.
        reading = series.reading[points]
        deepest_db = _under_noise_db(series, trace, np.array([points.start + reading.argmin()]), evidence)
        if deepest_db[0] > _DROPOUT_UNDER_NOISE_DB and not series.can_miss_peaks:
            too_low[points] |= reading <= reading.min() + _READING_UNDER_NOISE_DB
            under_db = np.append(under_db, deepest_db)
    else:
        under_db = _under_noise_db(series, trace, np.arange(points.start, points.stop), evidence)
        too_low[points] = under_db > _READING_UNDER_NOISE_DB
    if too_low.any():
        finding = blocks(
            "under-thermal-noise",
            f"readings are up to {under_db.max():.0f} dB under thermal noise, which cannot be,",
            "Check that the unit is not dBm, and that each gain in the chain is fitted, has power and is counted once.",
        )
        yield from evidence.at_points(finding, series, too_low)


def _under_noise_db(series: Series, trace: Trace, points: IndexArray, evidence: Evidence) -> FloatArray:
    """How far each reading is under the noise of a 50 ohm resistor, at the transducer's output or at the receiver."""
    frequency_hz, reading = series.frequency_hz[points], series.reading[points]
    factor_db = transducer_factor_db(evidence.setup.chain, frequency_hz, series.position)
    # Where the factor is not known, take the smallest that any transducer could have.
    factor_db = np.where(np.isnan(factor_db), least_factor_db(evidence.setup.limit.unit, frequency_hz), factor_db)
    voltage_dbuv = reading + series.correction_db[points] - factor_db
    if not trace.factors_applied and LEVEL_UNITS[str(trace.unit)][0] == "dBuV":
        # A receiver adds its attenuation back, to its own noise too.
        added_db = max((trace.attenuation_db or 0.0) - _ATTENUATION_ALLOWED_DB, 0.0)
        voltage_dbuv = np.minimum(voltage_dbuv, reading - added_db)
    noise_dbuv = noise_floor_db(0.0, 1.0, 0.0) + 10 * np.log10(series.bandwidth_hz[points])
    return np.where(series.missing[points], 0.0, noise_dbuv - voltage_dbuv)


def _noise_excess(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """An excess that is no more than the receiver's own noise proves nothing about the product."""
    limit, over_floor_db = evidence.setup.limit, _NOISE_OVER_FLOOR_DB.get(series.detector, _AVERAGE_OVER_FLOOR_DB)
    exceeds = np.zeros(series.frequency_hz.shape, dtype=bool)
    if any(trace.attenuation_db is not None for trace in series.traces):
        for detector in (each for each in limit.detectors if can_prove_fail(series.detector, each)):
            exceeds |= series.can_fail & (series.judged > limit.level(detector, series.frequency_hz))
    if not exceeds.any():
        return
    is_noise = np.zeros_like(exceeds)
    prescans = [series] if series.detector == "peak" and series.is_sweep else evidence.prescans_of(series, "peak")
    for prescan in prescans:
        for trace, points in prescan.pieces():
            start_hz, stop_hz = trace.frequency_hz[[0, -1]]
            inside = (series.frequency_hz >= start_hz) & (series.frequency_hz <= stop_hz)
            is_noise |= inside & (series.reading <= _own_floor_dbuv(prescan, trace, points) + over_floor_db)
    finding = blocks(
        "noise-excess",
        "the limit is exceeded, but the receiver's own noise is as high,",
        "Lower the attenuation, or use a preamplifier, and measure again.",
    )
    yield from evidence.at_points(finding, series, exceeds & is_noise, "wrong")


def _own_floor_dbuv(prescan: Series, trace: Trace, points: slice) -> float:
    """The floor of a raw peak sweep; -inf if it is too high for a receiver's own noise, or if that is not known."""
    if trace.attenuation_db is None or trace.factors_applied or LEVEL_UNITS[str(trace.unit)][0] != "dBuV":
        return -math.inf
    reading = prescan.reading[points][~prescan.missing[points]]
    if reading.size < _LEAST_POINTS_IN_STRETCH:
        return -math.inf
    floor_dbuv = float(np.percentile(reading, _FLOOR_PERCENTILE))
    thermal_dbuv = noise_floor_db(0.0, float(prescan.bandwidth_hz[points].max()), 0.0)
    return floor_dbuv if floor_dbuv <= thermal_dbuv + trace.attenuation_db + _MOST_OWN_NOISE_DB else -math.inf


def _zeros(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """People and programs write 0 for "not measured". Such a reading is left out, so its peak stays open."""
    if series.is_sweep or series.detector == "peak":
        return
    zero = np.concatenate([trace.level == 0 for trace in series.traces])
    if zero.any():
        text = "a final reading of exactly 0 is taken for one that was not measured"
        finding = caution("reading-zero", text, "Measure it. If it really was 0, write 0.01.")
        yield Fault(finding.about(series.name), series, zero, "spare")
        text = "a final reading is exactly 0 where the prescan is over its limit"
        finding = blocks("final-unusable", text, "Measure it.")
        yield from evidence.at_points(finding, series, zero & _is_still_wanted(series, evidence), "no-pass")


def _is_still_wanted(series: Series, evidence: Evidence) -> BoolArray:
    """Where the peak is over this detector's limit, and only readings at other frequencies could settle it."""
    at_hz, every = series.frequency_hz, np.arange(series.frequency_hz.size)
    peak = level_near(series, every, evidence.prescans_of(series, "peak"))
    limit = evidence.setup.limit.level(series.detector, at_hz)
    is_wanted = peak > limit
    for other in evidence.series:
        if other.place == series.place and not is_above(series.detector, other.detector):
            near_hz = np.maximum(series.bandwidth_hz, other.step_at(at_hz) if other.is_sweep else 0.0)
            read = highest_near(other.frequency_hz, np.where(other.reading == 0, -np.inf, other.level), at_hz, near_hz)
            is_wanted &= ~(np.isfinite(read) & ((other.detector == series.detector) | (read <= limit)))
    return is_wanted


def _lone_pulse(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """However seldom a pulse comes, the quasi-peak meter shows a certain share of it (CISPR 16-1-1)."""
    depths_db = [_too_deep_db(series, peak, evidence) for peak in evidence.prescans_of(series, "peak")]
    if not depths_db:
        return
    # A reading with no position may be of any prescan, so it is impossible only if it is so for all of them.
    too_deep_db = np.fmax.reduce(depths_db) if series.place.name else np.fmin.reduce(depths_db)
    points = np.flatnonzero(series.sound & (too_deep_db > VARIATION_DB))
    if not points.size:
        return
    # A low peak beside it shows an emission that had faded, which settles nothing but is not impossible.
    at_hz, level = series.frequency_hz[points], series.level[points]
    for own in evidence.series:
        if own.detector == "peak" and not own.is_sweep and own.place == series.place and series.is_in_file_of(own):
            own_peak = highest_near(own.frequency_hz, own.level, at_hz, np.ones(at_hz.shape))
            explained = np.isfinite(own_peak) & (own_peak - level <= _lone_pulse_db(at_hz) + VARIATION_DB)
            points, at_hz, level = points[~explained], at_hz[~explained], level[~explained]
    if not points.size:
        return
    finding = blocks(
        "quasi-peak-too-low",
        f"quasi-peak is further under its peak than the {_lone_pulse_db(at_hz)[0]:.0f} dB that a lone pulse gives",
        "Check that these are levels and not margins, and their unit. If they are, read the emission again.",
    )
    if series.is_sweep:
        # Two sweeps often differ by a click. The peak there stays open if it is over a limit.
        yield Fault(finding.as_caution().about(series.name), series, points, "spare")
    else:
        yield from evidence.at_points(finding, series, points)


def _too_deep_db(series: Series, prescan: Series, evidence: Evidence) -> FloatArray:
    """By how much each quasi-peak reading is further under the prescan than a pulse can be; NaN where it has none."""
    at_hz, bandwidth_hz = series.frequency_hz, series.bandwidth_hz
    near_hz = tuned_within_hz(prescan, at_hz, bandwidth_hz)
    peak = highest_near(prescan.frequency_hz, np.where(prescan.can_fail, prescan.level, -np.inf), at_hz, near_hz)
    # A prescan of several lines holds their maximum, so it is enough that one line's reading agrees with it.
    level = series.level
    for other in evidence.series if prescan.is_shared else ():
        if other.detector == "quasi-peak" and other is not series and other.place.mode == series.place.mode:
            level = np.fmax(level, highest_near(other.frequency_hz, other.level, at_hz, near_hz))
    # A pulse reads higher in proportion to the bandwidth.
    wider = np.interp(at_hz, prescan.frequency_hz, prescan.bandwidth_hz) / cispr_bandwidth_hz(at_hz)
    depth_db = peak - level - _lone_pulse_db(at_hz) - 20 * np.log10(np.maximum(wider, 1.0))
    return np.where(np.isfinite(peak), depth_db, math.nan)


def _average_too_low(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """The signal must put back the charge that the quasi-peak detector loses, and that takes a least average.

    With the peak P and the quasi-peak Q as voltages, it is Q * (charge time / discharge time) / (1 - Q / P).
    """
    at_hz = series.frequency_hz
    beside = [each for each in evidence.series if each.place == series.place and series.is_in_file_of(each)]
    every = np.arange(at_hz.size)
    quasi_peak = level_near(series, every, [each for each in beside if each.detector == "quasi-peak"])
    peaks = [*(each for each in beside if each.detector == "peak"), *evidence.prescans_of(series, "peak")]
    peak = level_near(series, every, peaks)
    points = np.flatnonzero(np.isfinite(quasi_peak) & np.isfinite(peak) & series.sound & (series.reading != 0))
    under_peak_db = np.maximum(peak[points] - quasi_peak[points], _LEAST_UNDER_PEAK_DB)
    charge_share = np.array([band_at(np.nextafter(each, np.inf)).charge_share for each in at_hz[points]])
    least = quasi_peak[points] + 20 * np.log10(charge_share / (1 - 10 ** (-under_peak_db / 20)))
    finding = blocks(
        "average-too-low",
        "the average is further under its quasi-peak than any signal with that peak gives",
        "Check the figure against the original. If it is right, read the emission again.",
    )
    yield from evidence.at_points(finding, series, points[series.level[points] < least - _AVERAGE_TOLERANCE_DB])


def _lone_pulse_db(frequency_hz: FloatArray) -> FloatArray:
    """For sorted frequencies. On the edge between two bands, the one that allows more."""
    bandwidth_hz = cispr_bandwidth_hz(frequency_hz, wider_at_edges=True)
    _, first, place = np.unique(bandwidth_hz, return_index=True, return_inverse=True)
    return np.array([band_at(np.nextafter(frequency_hz[index], np.inf)).lone_pulse_db for index in first])[place]


CHECK = Check("physics", "Can the figures be true?", REPEAT_SCAN, _check)
