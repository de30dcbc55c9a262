"""Do the data agree with each other?"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from emcpost.compliance.ambient import AMBIENT_WITHIN_DB, ambient_scans_for, level_near
from emcpost.compliance.bins import lost_between_points_db
from emcpost.compliance.detectors import can_prove_fail, is_above
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.reach import VARIATION_DB, highest_near
from emcpost.compliance.series import Series
from emcpost.evaluation.checks.own_columns import against_own_columns
from emcpost.evaluation.checks.system_check import cite_system_checks
from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.findings import blocks, caution
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import FloatArray, format_frequency

# A lower detector may read this much above the prescan by noise and rounding alone.
_ROUNDING_DB = 1.0
# Turning the table and moving the cables gains some dB. Beyond this the prescan is of something else.
_MOST_SHORTFALL_DB = 10.0
# An emission may have drifted since the prescan.
_DRIFT_SHARE, _DRIFT_BANDWIDTHS, _DRIFT_STEPS = 0.01, 3.0, 2.0
_MOST_COMPARED = 200
_SAME_WITHIN_DB = 0.051  # one copy may have been rounded to a tenth
_LEAST_POINTS_OF_A_COPY = 3


def _check(evidence: Evidence) -> Iterator[Answer]:
    yield from _copies(evidence)
    for series, trace, points in evidence.pieces():
        yield from against_own_columns(series, trace, points, evidence)
    for series in evidence.series:
        for detector in CISPR_DETECTORS:
            yield from _above_its_prescan(series, detector, evidence)
        yield from _order_in_a_list(series, evidence)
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
    if not prescans or _was_maximised_live(series):
        return
    shortfall_db, at_hz = _largest_shortfall(series, prescans)
    # A peak that is watched for longer reads higher on noise, with no fault of the prescan.
    if shortfall_db <= (_ROUNDING_DB if is_lower else VARIATION_DB):
        return
    text = f"{series.detector} at {format_frequency(at_hz)} reads {shortfall_db:.1f} dB above this {detector} prescan"
    for prescan in (each for each in prescans if each.frequency_hz[0] <= at_hz <= each.frequency_hz[-1]):
        if shortfall_db > _MOST_SHORTFALL_DB:
            cure = (
                "Check that both have the same factors and labels and that the product was on, and repeat the prescan."
            )
            yield Fault(blocks("detector-order", f"{text}, so that is too low", cure).about(prescan.name), prescan)
        else:
            told = f"{text}, so the rest of it must pass by that much"
            yield caution("prescan-low", told).about(prescan.name)
            cure = "Take final readings at the emissions that are nearer to the limit, or repeat the prescan."
            yield Shortfall(blocks("prescan-low", told, cure).about(prescan.name), prescan, ..., shortfall_db)


def _was_maximised_live(series: Series) -> bool:
    """A live run that moves the mast and the table allows for what its own grid can miss."""
    trace = series.traces[0]
    is_live = bool(trace.source) and not trace.source_sha256
    return is_live and (trace.azimuth_deg is not None or trace.height_m is not None)


def _largest_shortfall(series: Series, prescans: Sequence[Series]) -> tuple[float, float]:
    """The most by which the series lies above all these prescans, and its frequency."""
    beside = [np.interp(series.frequency_hz, each.frequency_hz, each.level, np.nan, np.nan) for each in prescans]
    above_db = np.where(series.can_fail, series.level - np.fmax.reduce(beside), np.nan)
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
    near_hz = np.maximum.reduce([_DRIFT_SHARE * at_hz, _DRIFT_BANDWIDTHS * bandwidth_hz, _DRIFT_STEPS * step_hz])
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


def _copies(evidence: Evidence) -> Iterator[Fault]:
    """Two measurements never agree in every digit."""
    for one, other in combinations([*evidence.series, *evidence.ambient], 2):
        if one in evidence.ambient or (one.is_shared and other.is_shared and one.sources == other.sources):
            continue
        of_another = one.place != other.place or other in evidence.ambient
        if (of_another or (one.detector != other.detector and one.is_sweep)) and _is_copy(one, other, of_another):
            for series, twin in ((one, other), (other, one)):
                if series in evidence.series:
                    text = f"{one.name} and {other.name} hold the same readings, so one is a copy"
                    finding = blocks(
                        "same-readings", text, "Check the files and their labels, and measure what is missing."
                    )
                    yield Fault(finding, series, effect="no-pass" if twin in evidence.series else "too-low")


def _is_copy(one: Series, other: Series, flat_counts: bool) -> bool:
    size = one.reading.size
    if size != other.reading.size or size < _LEAST_POINTS_OF_A_COPY:
        return False
    apart_db = np.nan_to_num(np.abs(one.reading - other.reading))
    if apart_db.max() > _SAME_WITHIN_DB or not np.allclose(one.frequency_hz, other.frequency_hz, rtol=1e-4):
        return False
    # Traces that a program made up can be alike, but not in their noise.
    rise_db = np.diff(one.reading)
    turns = np.count_nonzero((rise_db[1:] * rise_db[:-1] < 0) & (np.abs(rise_db[1:]) > 2 * _SAME_WITHIN_DB))
    is_noisy = one.is_sweep and turns > max(size / 10, 10)
    two_files = all(each.traces[0].source_sha256 for each in (one, other)) and one.sources != other.sources
    return bool(is_noisy or (flat_counts and two_files and apart_db.max() < 1e-3 and one.detector == other.detector))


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
