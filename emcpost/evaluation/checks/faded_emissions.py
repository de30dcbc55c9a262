"""Part of the check of consistency: emissions whose peak was lower when it was read again."""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.ambient import level_near
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import DRIFT_SHARE, VARIATION_DB, highest_near
from emcpost.evaluation.evidence import Evidence
from emcpost.findings import blocks
from emcpost.units import BoolArray, FloatArray

_GONE_DB = 10.0
GAINED_BY_MAXIMISING_DB = 4.0  # usual, over a prescan at a few azimuths and heights
WELL_OUT_DB = 10.0  # of the floor, or of a broad emission
_SAME_BANDWIDTH_RATIO = 1.25


def faded_emissions(series: Series, evidence: Evidence) -> Iterator[Fault | Shortfall]:
    prescans = evidence.prescans_of(series, "peak") if series.detector == "peak" and not series.is_sweep else []
    if not prescans or any(each.is_shared for each in prescans):
        return
    at_hz, limit = series.frequency_hz, evidence.setup.limit
    tops = [level_near(series, np.arange(at_hz.size), [each]) for each in prescans]
    # Some reading must meet the highest prescan of its own position. One with no position may be of any prescan.
    is_own = series.place.name and all(each.place == series.place for each in prescans)
    top = np.max(tops, axis=0) if is_own else np.min(tops, axis=0)
    # A bin that is wider than the filter does not say where its signal is. A reading beside it is merely off tune.
    bin_hz = np.max([np.where(each.has_bins, each.step_at(at_hz), 0.0) for each in prescans], axis=0)
    faded_db = top - read_again(series, "peak", evidence, bin_hz)
    at_a_bin = np.any([np.isin(at_hz.round(), each.frequency_hz.round()) & each.has_bins for each in prescans], axis=0)
    over_db = top - np.fmin.reduce([limit.level(detector, at_hz) for detector in limit.detectors])

    # An emission near the limit that comes and goes may be missed by any later sweep too, until a reading meets it.
    gone = (faded_db > _GONE_DB) & (over_db > np.where(at_a_bin, 0.0, -VARIATION_DB))
    finding = blocks(
        "emission-gone",
        f"the peak read again is over {_GONE_DB:g} dB under the prescan's",
        "Check that the product was running, and that these are levels. Read it again until the emission is there.",
    )
    yield from evidence.at_points(finding, series, gone, "no-pass")

    # If no strong one meets its prescan, the bench or the product had changed, or no radiated maximum was read.
    strong = over_db > -GAINED_BY_MAXIMISING_DB
    has_faded = faded_db > VARIATION_DB
    is_no_chance = np.count_nonzero(has_faded) > 1 or np.any(faded_db > 2 * VARIATION_DB)
    if _has_wider_filter(prescans, series) or not (is_no_chance and has_faded[strong].all()):
        return
    finding = blocks(
        "finals-faded",
        f"each strong peak read again is over {VARIATION_DB:g} dB under the prescan's, so the margin is in doubt",
        "Check that the product was running and the chain unchanged. Maximise, and read again.",
    )
    # A broad emission that has changed may have hidden anything, so no margin at these frequencies helps.
    are_several = np.count_nonzero(strong) > 1
    at_risk = (over_db > 0) & are_several & np.all([~is_at_a_line(series, each) for each in prescans], axis=0)
    if evidence.setup.measurement.distance_m:
        at_risk |= _would_fail(series, faded_db + GAINED_BY_MAXIMISING_DB, evidence)
    if are_several and np.all(faded_db[strong] > 2 * VARIATION_DB):
        at_risk |= over_db > 0  # this is no longer the product of the prescan
    yield from evidence.at_points(finding, series, at_risk & strong & ~gone, "no-pass")
    if gone.any() or not strong.any():
        return
    # A later sweep has no peak of its own to show that it is as low.
    for sweep in (each for each in evidence.series if each.is_sweep and each.detector != "peak"):
        if sweep.place == series.place and not any(map(sweep.is_in_file_of, prescans)):
            yield Shortfall(finding.about(series.name), sweep, ..., float(faded_db[strong].min()))


def read_again(series: Series, detector: str, evidence: Evidence, bin_hz: FloatArray | float = 0.0) -> FloatArray:
    """The highest final reading with that detector near each point of the series; -inf where there is none."""
    at_hz = series.frequency_hz
    near_hz = np.maximum(DRIFT_SHARE * at_hz, bin_hz)
    highest = np.full(at_hz.shape, -np.inf)
    for each in evidence.series:
        if each.detector == detector and not each.is_sweep and each.place == series.place:
            highest = np.fmax(highest, highest_near(each.frequency_hz, each.level, at_hz, near_hz))
    return highest


def is_at_a_line(series: Series, prescan: Series) -> BoolArray:
    """Whether each reading is of a narrow emission of the prescan. One too short to have a floor has only such."""
    if prescan.envelope is None:
        return np.ones(series.frequency_hz.shape, dtype=bool)
    near_hz = np.maximum(series.bandwidth_hz, prescan.step_at(series.frequency_hz)) / 2
    out_db = highest_near(prescan.frequency_hz, prescan.judged - prescan.envelope.level, series.frequency_hz, near_hz)
    return out_db > WELL_OUT_DB


def _would_fail(series: Series, raised_db: FloatArray, evidence: Evidence) -> BoolArray:
    """Whether a final reading at each point of the series would be over its limit if it were that much higher."""
    limit = evidence.setup.limit
    over = np.zeros(series.frequency_hz.shape, dtype=bool)
    for detector in limit.detectors:
        margin_db = limit.level(detector, series.frequency_hz) - read_again(series, detector, evidence)
        over |= margin_db < series.penalty_db + raised_db
    return over


def _has_wider_filter(prescans: list[Series], series: Series) -> bool:
    """A wider filter rightly reads pulses higher."""
    widths_hz = [np.interp(series.frequency_hz, each.frequency_hz, each.bandwidth_hz) for each in prescans]
    return bool(np.any(np.array(widths_hz) > _SAME_BANDWIDTH_RATIO * series.bandwidth_hz))
