"""Do the data agree with each other?"""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.ambient import AMBIENT_WITHIN_DB, ambient_scans_for, level_near
from emcpost.compliance.bins import lost_between_points_db, points_within
from emcpost.compliance.detectors import can_prove_fail, is_above
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import DRIFT_SHARE, VARIATION_DB, highest_near
from emcpost.evaluation.checks.doubtful_finals import doubtful_finals
from emcpost.evaluation.checks.faded_emissions import GAINED_BY_MAXIMISING_DB, faded_emissions, read_again
from emcpost.evaluation.checks.mixed_up_files import mixed_up_files
from emcpost.evaluation.checks.own_columns import against_own_columns
from emcpost.evaluation.checks.own_statements import against_own_statements
from emcpost.evaluation.checks.own_verdict import against_own_verdict
from emcpost.evaluation.checks.rows_out_of_range import rows_out_of_range
from emcpost.evaluation.checks.system_check import cite_system_checks
from emcpost.evaluation.checks.unlike_sweeps import unlike_sweeps
from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.evaluation.plausible import is_noisy
from emcpost.findings import blocks, caution
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import BoolArray, FloatArray, format_frequency

# A lower detector may read this much above the prescan by noise and rounding alone.
_ROUNDING_DB = 1.0
# Turning the table and moving the cables gains some dB. Beyond this the prescan is of something else.
_MOST_SHORTFALL_DB = 10.0
# Less is allowed for a lower detector where the prescan shows no narrow emission, since noise and pulses read higher
# still with the peak detector; and if the prescan is under every reading.
_MOST_SHORTFALL_IF_SUSPECT_DB = 6.0
_LEAST_LINE_DB = 6.0  # above the noise, which a long sweep comes near by chance
_LEAST_READINGS_THROUGHOUT = 4
# An emission may have drifted since the prescan.
_DRIFT_BANDWIDTHS, _DRIFT_STEPS = 3.0, 2.0
_MOST_COMPARED = 200
# A line that stands this far out of the peak prescan shows in a sweep with a lower detector, unless it is pulsed.
_STRONG_LINE_DB = 10.0
_LEAST_LINES = {"quasi-peak": 2, "average": 3, "rms-average": 3}


def _check(evidence: Evidence) -> Iterator[Answer]:
    yield from mixed_up_files(evidence)
    yield from against_own_statements(evidence)
    yield from rows_out_of_range(evidence)
    yield from unlike_sweeps(evidence)
    for series, trace, points in evidence.pieces():
        yield from against_own_columns(series, trace, points, evidence)
        yield from against_own_verdict(series, trace, points, evidence)
    for series in evidence.series:
        for detector in CISPR_DETECTORS:
            yield from _above_its_prescan(series, detector, evidence)
        yield from _order_in_a_list(series, evidence)
        yield from _empty_sweep(series, evidence)
        yield from faded_emissions(series, evidence)
        yield from doubtful_finals(series, evidence)
    for series in evidence.series if evidence.ambient else ():
        yield from _ambient_excess(series, evidence)
    yield Basis("shown", "no scan contradicts another, or its own file")
    yield from cite_system_checks(evidence)


def _above_its_prescan(series: Series, detector: str, evidence: Evidence) -> Iterator[Answer]:
    """Peak >= quasi-peak >= average. A later reading that is higher shows how low the prescan may be everywhere."""
    is_lower = is_above(detector, series.detector) or (detector == series.detector and series.can_miss_peaks)
    if not is_lower and (detector != series.detector or series.is_sweep):
        return
    prescans = [each for each in evidence.prescans_of(series, detector) if each.sound.any()]
    if not prescans or series.traces[0].on_live_grid:
        return
    shortfall_db, at_hz = _largest_shortfall(series, prescans, series.can_fail & series.has_limit(evidence.setup.limit))
    if shortfall_db <= _ROUNDING_DB:
        return
    text = f"{series.detector} at {format_frequency(at_hz)} reads {shortfall_db:.1f} dB above this {detector} prescan"
    for prescan in (each for each in prescans if each.frequency_hz[0] <= at_hz <= each.frequency_hz[-1]):
        if shortfall_db > _most_shortfall_db(series, prescan, at_hz, is_lower, evidence):
            cure = (
                "Check that both have the same factors and labels and that the product was on, and repeat the prescan."
            )
            yield Fault(blocks("detector-order", f"{text}, so that is too low", cure).about(prescan.name), prescan)
            continue
        # A peak that is watched for longer reads a little higher on noise and pulses, but not on a narrow signal.
        is_everywhere = is_lower or shortfall_db > VARIATION_DB
        told = f"{text}, so its other {'readings' if is_everywhere else 'narrow emissions'} must pass by that much"
        if is_everywhere:
            yield caution("prescan-low", told).about(prescan.name)
        cure = "Take final readings at the emissions that are nearer to the limit, or repeat the prescan."
        for each in [prescan, *_untested_twins(prescan, evidence), *_at_the_same_angles(prescan, evidence)]:
            points = ... if is_everywhere else _strong_lines(each)
            yield Shortfall(blocks("prescan-low", told, cure).about(prescan.name), each, points, shortfall_db)


def _untested_twins(prescan: Series, evidence: Evidence) -> list[Series]:
    """The prescans that were taken alike, so may be as low, and that no later reading has tested.

    An average lies too far under the peak to test a peak prescan.
    """
    detectors = {prescan.detector, *({"peak"} & set(evidence.setup.limit.detectors))}
    tested = [prescan]
    for final in (each for each in evidence.series if not each.is_sweep):
        for detector in detectors if final.detector in ("peak", "quasi-peak") else detectors - {"peak"}:
            tested += evidence.prescans_of(final, detector)
    sweeps = [each for each in evidence.series if each.is_sweep and each.detector in detectors and each not in tested]
    return [each for each in sweeps if (each.place, each.detector) != (prescan.place, prescan.detector)]


def _at_the_same_angles(prescan: Series, evidence: Evidence) -> list[Series]:
    """The other detectors' sweeps in the file of a radiated prescan. They lack what maximising gains, as it does."""
    sweeps = [each for each in evidence.series if each.is_sweep and each.place == prescan.place]
    alike = [each for each in sweeps if each.detector != prescan.detector and each.is_in_file_of(prescan)]
    return alike if evidence.setup.measurement.distance_m else []


def _most_shortfall_db(series: Series, prescan: Series, at_hz: float, is_lower: bool, evidence: Evidence) -> float:
    is_radiated, at = bool(evidence.setup.measurement.distance_m), series.frequency_hz.searchsorted(at_hz)
    average = read_again(series, "average", evidence)[at]
    # A "peak" prescan that is under the quasi-peak, and agrees with the average, was taken with the average.
    is_average = abs(average - _top_near(prescan, np.array([at_hz]), series.bandwidth_hz[:1])[0]) <= _ROUNDING_DB
    if series.detector == "quasi-peak" and is_average and not is_radiated:
        return VARIATION_DB
    if _is_empty(prescan, at_hz):  # the product may have been off
        # Noise reads higher when its peak is watched for longer. A steady signal does not.
        is_steady = is_lower or series.level[at] - average <= VARIATION_DB
        gained_db = GAINED_BY_MAXIMISING_DB + _ROUNDING_DB if is_radiated else VARIATION_DB
        return gained_db if is_steady else _MOST_SHORTFALL_IF_SUSPECT_DB
    near = np.abs(prescan.frequency_hz - at_hz) <= max(DRIFT_SHARE * at_hz, prescan.widest_step_hz)
    is_suspect = is_lower and (_has_no_line(prescan, near) or _is_over_throughout(series, prescan))
    return _MOST_SHORTFALL_IF_SUSPECT_DB if is_suspect else _MOST_SHORTFALL_DB


def _is_over_throughout(series: Series, prescan: Series) -> bool:
    """Maximising gains more at one emission and less at another. A wrong detector or factor loses at all of them."""
    above_db = series.level - np.interp(series.frequency_hz, prescan.frequency_hz, prescan.level)
    return above_db.size >= _LEAST_READINGS_THROUGHOUT and bool(np.all(above_db > _ROUNDING_DB))


def _strong_lines(prescan: Series) -> BoolArray:
    level = prescan.judged
    return level > (prescan.envelope.level + _STRONG_LINE_DB if prescan.envelope else np.inf)


def _has_no_line(prescan: Series, points: BoolArray | slice) -> bool:
    """Whether the prescan shows nothing there but its noise or a broad emission."""
    if prescan.envelope is None or not is_noisy(prescan.reading):
        return False
    return not np.any((prescan.judged - prescan.envelope.level)[points] > _LEAST_LINE_DB)


def _is_empty(prescan: Series, at_hz: float) -> bool:
    """Whether it has no line anywhere, and no broad emission at that frequency."""
    if prescan.envelope is None or not _has_no_line(prescan, slice(None)):
        return False
    smooth = np.interp(at_hz, prescan.frequency_hz, prescan.envelope.level - prescan.correction_db - prescan.penalty_db)
    return bool(smooth < np.nanmedian(prescan.reading) + _LEAST_LINE_DB)


def _empty_sweep(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """A later sweep that shows none of the prescan's strong lines was taken without them, so it settles nothing."""
    if not series.is_sweep or series.detector not in _LEAST_LINES or not is_noisy(series.reading):
        return
    lines = [_lines_not_shown(series, prescan, evidence) for prescan in evidence.prescans_of(series, "peak")]
    if lines and min(lines) >= _LEAST_LINES[series.detector]:
        finding = caution(
            "sweep-shows-nothing",
            f"it shows none of the {min(lines)} strong lines of the peak prescan, so it settles none of them",
            "Check that the product was on. If the lines are rare pulses, take final readings with their peaks.",
        )
        yield Fault(finding.about(series.name), series, ..., "spare")


def _lines_not_shown(series: Series, prescan: Series, evidence: Evidence) -> int:
    """How many strong lines of the prescan are over a limit in the band of the series; 0 if it shows any of them."""
    if series.is_in_file_of(prescan) or series.envelope is None:
        return 0
    strong = points_within(prescan, evidence.setup.limit, 0.0)
    strong = strong[_strong_lines(prescan)[strong]]
    at_hz = prescan.frequency_hz[strong]
    near_hz = np.maximum(prescan.bandwidth_hz[strong], prescan.step_at(at_hz))
    out_db = highest_near(series.frequency_hz, series.judged - series.envelope.level, at_hz, near_hz)
    covered = strong[np.isfinite(out_db)]
    return 0 if np.any(out_db >= VARIATION_DB) else int(np.count_nonzero(np.diff(covered, prepend=-2) > 1))


def _largest_shortfall(series: Series, prescans: Sequence[Series], counted: BoolArray) -> tuple[float, float]:
    """The most by which the series lies above all these prescans, and its frequency."""
    beside = [np.interp(series.frequency_hz, each.frequency_hz, each.level, np.nan, np.nan) for each in prescans]
    above_db = np.where(counted, series.level - np.fmax.reduce(beside), np.nan)
    points = np.flatnonzero(above_db > _ROUNDING_DB)
    points = np.sort(points[np.argsort(-above_db[points])[:_MOST_COMPARED]])
    top = np.fmax.reduce(
        [_top_near(each, series.frequency_hz[points], series.bandwidth_hz[points]) for each in prescans]
    )
    shortfall_db = np.where(np.isfinite(top), series.level[points] - top, 0.0)
    if not points.size:
        return 0.0, 0.0
    return float(shortfall_db.max()), float(series.frequency_hz[points[shortfall_db.argmax()]])


def _top_near(prescan: Series, at_hz: FloatArray, bandwidth_hz: FloatArray) -> FloatArray:
    """What the prescan shows of the emission near each frequency, with what its step or a narrower filter lose."""
    step_hz = prescan.step_at(at_hz)
    near_hz = np.maximum.reduce([DRIFT_SHARE * at_hz, _DRIFT_BANDWIDTHS * bandwidth_hz, _DRIFT_STEPS * step_hz])
    top = np.full(at_hz.shape, -np.inf)
    first, stop = prescan.frequency_hz.searchsorted([at_hz - near_hz, at_hz + near_hz])
    for number in np.flatnonzero((stop > first) & (step_hz > 0)):
        span = slice(first[number], stop[number])
        if prescan.sound[span].all():
            index = span.start + prescan.level[span].argmax(axis=0, keepdims=True)
            wider_db = 20 * np.log10(max(bandwidth_hz[number] / prescan.bandwidth_hz[index[0]], 1.0))
            top[number] = (prescan.level[index] + lost_between_points_db(prescan, index))[0] + wider_db
    return top


def _order_in_a_list(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """The columns of one table were read together, so their order can only be wrong if they are mixed up."""
    if series.is_sweep:
        return
    for lower in evidence.series:
        same_table = not lower.is_sweep and lower.place == series.place and lower.sources == series.sources
        if same_table and is_above(series.detector, lower.detector) and (series.place.name or "" not in series.sources):
            level = np.where(lower.can_fail, lower.level, -np.inf)
            beside = highest_near(lower.frequency_hz, level, series.frequency_hz, np.ones(series.frequency_hz.shape))
            finding = blocks(
                "detector-order",
                f"{lower.detector} reads higher than {series.detector}",
                "Check that the columns are not swapped, and that both hold levels in the same unit.",
            )
            yield from evidence.at_points(finding, series, series.sound & (beside > series.level + VARIATION_DB))


def _ambient_excess(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """An excess that is there with the product off proves nothing about the product."""
    limit = evidence.setup.limit
    failable = [
        limit.level(each, series.frequency_hz) for each in limit.detectors if can_prove_fail(series.detector, each)
    ]
    lowest = np.fmin.reduce([np.full(series.frequency_hz.shape, np.inf), *failable])
    points = np.flatnonzero(series.can_fail & (series.judged > lowest))
    if not points.size:
        return
    ambient = ambient_scans_for(series, evidence.ambient)
    detector = ambient[0].detector
    # The ambient scan is held against the product's own scan with that detector, where there is one.
    alike = (
        level_near(series, points, evidence.prescans_of(series, detector)) if detector != series.detector else -np.inf
    )
    under_db = np.fmax(series.level[points], alike) - level_near(series, points, ambient)
    # A weaker ambient signal can still make the excess, if the two add as voltages.
    left_db = 20 * np.log10(1 - 10 ** (-np.maximum(under_db, VARIATION_DB) / 20))
    makes_excess = (under_db <= AMBIENT_WITHIN_DB) & (series.judged[points] + left_db <= lowest[points])
    finding = blocks(
        "ambient-excess",
        "the limit is exceeded, but the ambient scan is as high,",
        "Measure when the ambient signal is away, or in a chamber; or leave its band out with [[exclude]].",
    )
    yield from evidence.at_points(finding, series, points[(under_db <= VARIATION_DB) | makes_excess], "wrong")


CHECK = Check("consistency", "Do the data agree with each other?", REPEAT_SCAN, _check)
