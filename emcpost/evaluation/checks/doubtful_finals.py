"""Part of the check of consistency: final readings that cannot have met their emission."""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.ambient import level_near
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB, degrees_apart, nearest_points
from emcpost.evaluation.checks.faded_emissions import GAINED_BY_MAXIMISING_DB, WELL_OUT_DB, is_at_a_line, read_again
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.units import FloatArray, format_frequency

# Noise reads about 6 dB under its peak with the quasi-peak detector, and 12 dB with the average. The rest is allowance.
_NOISE_UNDER_FLOOR_DB = {"quasi-peak": 12.0, "average": 20.0, "rms-average": 20.0}
_FLOOR_PERCENTILE = 2
_OTHER_LOBE_DEG = 60.0
_LEAST_EVEN_STEPS_OF_A_TRACE = 20


def doubtful_finals(series: Series, evidence: Evidence) -> Iterator[Answer]:
    if series.is_sweep or series.detector not in _NOISE_UNDER_FLOOR_DB:
        return
    if not series.is_marked_final and np.count_nonzero(series.evenly_spaced) >= _LEAST_EVEN_STEPS_OF_A_TRACE:
        return  # a coarse trace, and no list
    yield from _under_the_floor(series, evidence)
    if evidence.setup.measurement.distance_m:
        yield from _near_the_limit(series, evidence)
        yield from _at_another_angle(series, evidence)


def _under_the_floor(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """A final reading holds the bench's noise at least. If it holds no more, it may not have met the emission."""
    prescans = [each for each in evidence.prescans_of(series, "peak") if each.envelope]
    if not prescans:
        return
    # A reading with no position may be of any prescan, so it counts only what holds for all of them.
    under_db = np.min([_under_floor_db(series, each, evidence) for each in prescans], axis=0)
    under_db[~series.sound] = -np.inf
    finding = blocks(
        "final-under-floor",
        f"{series.detector} is further under the prescan's noise floor than that noise itself would read",
        "Check that these are levels with their factors, and not margins. If the bench was quieter, waive this.",
    )
    too_low = under_db > _NOISE_UNDER_FLOOR_DB[series.detector]
    yield from evidence.at_points(finding, series, too_low)

    has_peak = np.isfinite(read_again(series, "peak", evidence))
    is_a_line = np.all([is_at_a_line(series, each) for each in prescans], axis=0)
    missed_hz = series.frequency_hz[(under_db > VARIATION_DB) & ~too_low & is_a_line & ~has_peak]
    if series.detector == "quasi-peak" and missed_hz.size:
        finding = caution(
            "final-shows-nothing",
            f"it shows only noise at {name_some([*map(format_frequency, missed_hz)])}, so it settles nothing there",
            "Tune to the emission, and read the peak together with the final reading.",
        ).about(series.name)
        for each in (each for each in evidence.series if each.place == series.place and not each.is_sweep):
            if each is series or each.is_in_file_of(series):
                yield Fault(finding, each, np.isin(each.frequency_hz, missed_hz), "spare")


def _under_floor_db(series: Series, prescan: Series, evidence: Evidence) -> FloatArray:
    """-inf where the prescan shows no emission that is over a limit and well out of its floor."""
    at_hz, limit = series.frequency_hz, evidence.setup.limit
    floor = np.percentile(np.where(prescan.missing, np.inf, prescan.reading), _FLOOR_PERCENTILE, method="lower")
    floor += np.interp(at_hz, prescan.frequency_hz, prescan.correction_db)
    wider = np.interp(at_hz, prescan.frequency_hz, prescan.bandwidth_hz) / series.bandwidth_hz
    attenuations_db = [each.traces[0].attenuation_db for each in (prescan, series)]
    quieter_db = 10 * np.log10(np.maximum(wider, 1.0))
    if attenuations_db[0] is not None and attenuations_db[1] is not None:
        quieter_db += max(attenuations_db[0] - attenuations_db[1], 0.0)
    top = level_near(series, np.arange(at_hz.size), [prescan])
    lowest = np.fmin.reduce([limit.level(detector, at_hz) for detector in limit.detectors])
    matters = (top > lowest - _gained_by_maximising_db(evidence)) & (top > floor + WELL_OUT_DB) & (floor < lowest)
    return np.where(matters, floor - quieter_db - series.level, -np.inf)


def _gained_by_maximising_db(evidence: Evidence) -> float:
    return GAINED_BY_MAXIMISING_DB if evidence.setup.measurement.distance_m else 0.0


def _near_the_limit(series: Series, evidence: Evidence) -> Iterator[Shortfall]:
    """Whoever reads a radiated emission again does not take the prescan for its maximum. So that reading must count."""
    limit = evidence.setup.limit.level(series.detector, series.frequency_hz)
    finding = blocks(
        "final-unusable",
        f"an emission within {GAINED_BY_MAXIMISING_DB:g} dB of the limit has a final reading that does not settle it",
        "Maximise it, and read it again with its peak. Label each file with its polarisation and mode.",
    )
    for prescan in (each for each in evidence.prescans_of(series, "peak") if series.place.speaks_for(each.place)):
        grid_hz = prescan.frequency_hz
        nearest = nearest_points(grid_hz, series.frequency_hz)
        is_tuned = np.abs(grid_hz[nearest] - series.frequency_hz) <= prescan.step_at(series.frequency_hz) / 2
        points = nearest[is_tuned & (prescan.judged[nearest] <= limit)]
        yield Shortfall(finding.about(prescan.name), prescan, points, GAINED_BY_MAXIMISING_DB)


def _at_another_angle(series: Series, evidence: Evidence) -> Iterator[Finding]:
    """Far from the angle of a peak that is over the limit. Only a caution, since a finer search may find more."""
    at_hz = series.frequency_hz
    lists = [each for each in evidence.series if each.detector == "peak" and not each.is_sweep]
    lists = [each for each in lists if each.place == series.place]
    for peaks in lists or evidence.prescans_of(series, "peak"):
        nearest = nearest_points(peaks.frequency_hz, at_hz)
        is_there = np.abs(peaks.frequency_hz[nearest] - at_hz) <= np.maximum(series.bandwidth_hz, peaks.step_at(at_hz))
        is_over = peaks.judged[nearest] > evidence.setup.limit.level(series.detector, at_hz)
        for index in np.flatnonzero(is_there & is_over).tolist():
            read_deg, top_deg = series.stated_at("azimuth_deg", index), peaks.stated_at("azimuth_deg", nearest[index])
            if read_deg is None or top_deg is None or degrees_apart(read_deg, top_deg) <= _OTHER_LOBE_DEG:
                continue
            text = f"{format_frequency(at_hz[index])} was read at {read_deg:g} degrees, but its peak at {top_deg:g}"
            yield caution("one-angle", text, "Read it there too, with its peak.").about(series.name)
