"""Mistakes of typing, and of work in a spreadsheet."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.mistakes import signs
from benchmarks.mistakes.files import DBM_TO_DBUV
from benchmarks.mistakes.job import Job, Sheet, correction_db
from benchmarks.mistakes.kinds.mistake import (
    OVER_PRESCAN,
    UNDER_PRESCAN,
    UNDER_THERMAL,
    corrected,
    finals_saved_as,
    mistake,
    narrow,
    prescan_saved_as,
    raw,
    stepped,
)
from benchmarks.mistakes.laboratory import over_the_limit
from benchmarks.mistakes.requirements import limit_at
from emcpost.units import FloatArray

_TYPED_LIST = finals_saved_as("plain")
_TYPED = finals_saved_as("plain", "table")
_SPREADSHEET = prescan_saved_as("plain", "software")
_CONTRADICTS = "the row's margin, its other detectors or the prescan rule the figure out"


def _retype_failing(job: Job, typed: Callable[[FloatArray], FloatArray]) -> None:
    """The slip falls on just the readings that are over the limit, since elsewhere it does no harm."""

    def edit(sheet: Sheet) -> None:
        for detector in job.test.detectors:
            over = job.believed(sheet, detector) > limit_at(job.test.limit, detector, sheet.frequency_hz)
            sheet.levels[detector] = np.where(over, typed(sheet.levels[detector]), sheet.levels[detector])

    job.finals.edits.append(edit)


def _take_off_factors(job: Job, times: int) -> Callable[[Sheet], None]:
    def edit(sheet: Sheet) -> None:
        factor_db = correction_db(job.listed, sheet.frequency_hz)
        sheet.levels = {detector: levels - times * factor_db for detector, levels in sheet.levels.items()}

    return edit


def _factors_add(job: Job) -> bool:
    return correction_db(job.listed, np.array([job.product.worst.frequency_hz]))[0] > 0


def _in_other_unit(job: Job, error_db: float) -> None:
    job.states_unit = False
    job.scan["unit"] = job.test.unit if job.corrected else "dBuV"
    job.finals.unit_error_db = error_db


@mistake(prescan_saved_as("plain"), _TYPED_LIST, trace=UNDER_THERMAL)
def dbm_as_dbuv(job: Job) -> None:
    """The files are in dBm and state no unit, and the set-up says dBuV."""
    _in_other_unit(job, -DBM_TO_DBUV)
    job.prescan.unit_error_db = -DBM_TO_DBUV


@mistake(prescan_saved_as("plain"), _TYPED_LIST, trace=UNDER_THERMAL, shows=signs.floor_under_thermal_noise)
def dbmv_as_dbuv(job: Job) -> None:
    """The files are in dBmV and state no unit, and the set-up says dBuV."""
    _in_other_unit(job, -60)
    job.prescan.unit_error_db = -60


@mistake(_TYPED_LIST, raw, trace="the final readings are under thermal noise")
def finals_in_dbm(job: Job) -> None:
    """The final readings are copied from a marker that shows dBm."""
    _in_other_unit(job, -DBM_TO_DBUV)


@mistake(_TYPED, trace="readings are exactly zero", shows=signs.retyped)
def zero_for_not_measured(job: Job) -> None:
    """A zero stands where a reading was put off until later."""
    _retype_failing(job, np.zeros_like)


@mistake(_TYPED, trace=_CONTRADICTS, shows=signs.row_contradicts_itself)
def tens_digit_wrong(job: Job) -> None:
    """A final reading is typed 10 dB low: 48.3 for 58.3."""
    _retype_failing(job, lambda levels: levels - 10)


@mistake(_TYPED, trace=_CONTRADICTS, shows=signs.row_contradicts_itself)
def decimal_point_slipped(job: Job) -> None:
    """A final reading is typed as 5.83 for 58.3."""
    _retype_failing(job, lambda levels: levels / 10)


@mistake(_TYPED_LIST, trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def margins_as_levels(job: Job) -> None:
    """The column of margins is copied in place of the levels."""

    def edit(sheet: Sheet) -> None:
        for detector in sheet.levels:
            held_against = detector if detector in job.test.detectors else job.test.detectors[0]
            limit = limit_at(job.test.limit, held_against, sheet.frequency_hz)
            sheet.levels[detector] = job.believed(sheet, detector) - limit

    job.finals.edits.append(edit)


@mistake(_TYPED_LIST, corrected, _factors_add, trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def readings_as_levels(job: Job) -> None:
    """Raw final readings are typed beside a corrected prescan."""
    job.finals.edits.append(_take_off_factors(job, 1))


@mistake(finals_saved_as("table"), corrected, _factors_add, trace="the table has a factor and a margin beside them")
def factor_column_ignored(job: Job) -> None:
    """A table of raw readings and their factors is given with a set-up that adds nothing."""
    job.prints_level = False
    job.finals.edits.append(_take_off_factors(job, 1))


@mistake(_SPREADSHEET, _TYPED_LIST, corrected, _factors_add, trace=UNDER_THERMAL, shows=signs.floor_under_thermal_noise)
def factors_subtracted(job: Job) -> None:
    """A spreadsheet subtracts the factors that it should add."""
    for stage in job.stages:
        stage.edits.append(_take_off_factors(job, 2))


@mistake(_TYPED, trace="a peak of the prescan over the limit has no final reading", shows=signs.emission_without_final)
def row_left_out(job: Job) -> None:
    """The rows that are over the limit are lost in copying."""
    job.finals.edits.append(lambda sheet: sheet.keep(~over_the_limit(job, sheet)))


@mistake(_TYPED_LIST, trace="the final readings lie outside the range")
def finals_in_other_frequency_unit(job: Job) -> None:
    """The final readings have frequencies in kilohertz under the heading MHz."""

    def edit(sheet: Sheet) -> None:
        sheet.frequency_hz = sheet.frequency_hz * 1e3

    job.finals.edits.append(edit)


@mistake(_SPREADSHEET, narrow, trace="the prescan has a hole")
def emission_deleted_as_ambient(job: Job) -> None:
    """An emission is taken for a broadcast station, and its rows are deleted from the prescan."""
    width_hz = 2 * max(job.test.bandwidth_hz, job.points_hz[1] - job.points_hz[0])
    worst_hz = job.product.worst.frequency_hz
    job.prescan.edits.append(lambda sheet: sheet.keep(np.abs(sheet.frequency_hz - worst_hz) > width_hz))


@mistake(
    _SPREADSHEET,
    stepped,
    narrow,
    trace="the file states a receiver's measuring time, and the points are further apart than the bandwidth",
    shows=signs.prescan_states_it,
)
def prescan_thinned(job: Job) -> None:
    """Only every tenth row of the prescan is kept, to make the file small."""
    job.prescan.edits.append(lambda sheet: sheet.keep(np.r_[0 : sheet.frequency_hz.size - 1 : 10, -1]))


@mistake(_SPREADSHEET, narrow, trace=OVER_PRESCAN, shows=signs.finals_over_prescan)
def prescan_smoothed(job: Job) -> None:
    """The prescan is smoothed over 15 points, to make the plot neat."""

    def edit(sheet: Sheet) -> None:
        sheet.levels = {detector: uniform_filter1d(levels, 15) for detector, levels in sheet.levels.items()}

    job.prescan.edits.append(edit)


@mistake(_SPREADSHEET, trace="the prescan ends before the range does")
def prescan_cut_short(job: Job) -> None:
    """The end of the prescan is lost in copying."""
    stop_hz = max(0.9 * job.product.worst.frequency_hz, job.points_hz[5])
    job.prescan.edits.append(lambda sheet: sheet.keep(sheet.frequency_hz < stop_hz))
