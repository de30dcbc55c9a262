"""Whether the files of a run show a mistake. These ask the data and physics, and never emcpost."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from benchmarks.mistakes.job import Job, Sheet, correction_db
from benchmarks.mistakes.receiver import thermal_noise_dbuv
from benchmarks.mistakes.requirements import limit_at
from emcpost.units import FloatArray

EXCURSION_DB = 6.0  # by which a receiver's peak search tells one emission from the next
VARIATION_DB = 3.0  # between two looks at one emission
# Peak less quasi-peak of a lone pulse, from the pulse responses of CISPR 16-1-1 in bands B and C/D.
_LONE_PULSE_DB = {"conducted": 6.6 + 23.5, "radiated": 12.0 + 31.5}


def always(job: Job, sheets: list[Sheet]) -> bool:
    return True


def prescan_states_it(job: Job, sheets: list[Sheet]) -> bool:
    return job.prescan.layout != "plain"


def finals_state_it(job: Job, sheets: list[Sheet]) -> bool:
    return job.finals.layout != "plain"


def distance_is_stated(job: Job, sheets: list[Sheet]) -> bool:
    return any(sheet.stage.layout in ("software", "table") for sheet in sheets)


def sweep_type_is_stated(job: Job, sheets: list[Sheet]) -> bool:
    """An analyser that computes its trace by FFT is rightly fast, and only one layout says that it swept."""
    return job.prescan.layout == "keysight"


def transducer_shows(job: Job, sheets: list[Sheet]) -> bool:
    return job.test.unit != "dBuV" or job.prescan.layout.startswith("rs")


def flat_top(job: Job, sheets: list[Sheet]) -> bool:
    """Five or more points of a prescan share its highest reading."""
    prescans = [levels for sheet in sheets if sheet.role == "prescan" for levels in sheet.levels.values()]
    return any(np.count_nonzero(levels == levels.max()) >= 5 for levels in prescans)


def floor_under_thermal_noise(job: Job, sheets: list[Sheet]) -> bool:
    """Most of a peak prescan, referred to the transducer's output, is under kTB."""
    for sheet in sheets:
        if sheet.role == "prescan" and "peak" in sheet.levels:
            at_transducer = job.believed(sheet, "peak") - correction_db(job.listed[:1], sheet.frequency_hz)
            if np.median(at_transducer) < thermal_noise_dbuv(job.test.bandwidth_hz):
                return True
    return False


def finals_over_prescan(job: Job, sheets: list[Sheet]) -> bool:
    """A final reading is further over the prescan than variation and maximising explain."""
    allowed_db = VARIATION_DB * (2 if job.test.distance_m else 1)
    return any(
        (levels > prescan + allowed_db).any() for finals, prescan in _pairs(sheets) for levels in finals.levels.values()
    )


def finals_under_prescan(job: Job, sheets: list[Sheet]) -> bool:
    """At the worst emission, the final peak is well under the prescan's, or a quasi-peak is under a lone pulse's."""
    worst = job.product.worst
    for finals, prescan in _pairs(sheets):
        if finals.position == worst.position:
            row = np.abs(finals.frequency_hz - worst.frequency_hz).argmin()
            allowed_db = {"peak": VARIATION_DB, "quasi-peak": _LONE_PULSE_DB.get(job.test.name, 0) + VARIATION_DB}
            if any(finals.levels[name][row] < prescan[row] - allowed_db.get(name, np.inf) for name in finals.levels):
                return True
    return False


def emission_without_final(job: Job, sheets: list[Sheet]) -> bool:
    """Where the product fails, a peak search finds an emission in the prescan that is over a limit.

    If that position has no final readings at all, any point over a limit shows it.
    """
    worst = job.product.worst
    for sheet in sheets:
        if sheet.role == "prescan" and sheet.position == worst.position and "peak" in sheet.levels:
            level, at_hz = job.believed(sheet, "peak"), sheet.frequency_hz
            tops = find_peaks(np.pad(level, 1, constant_values=level.min()), prominence=EXCURSION_DB)[0] - 1
            near = tops[np.abs(at_hz[tops] - worst.frequency_hz) <= max(job.test.bandwidth_hz, at_hz[1] - at_hz[0])]
            over = level > limit_at(job.test.limit, job.test.detectors[-1], at_hz)
            has_finals = any(each.role == "finals" and each.position == worst.position for each in sheets)
            if over[near].any() or (over.any() and not has_finals):
                return True
    return False


def retyped(job: Job, sheets: list[Sheet]) -> bool:
    """A slip of typing leaves nothing where there was no such row to type."""
    lists = [sheet for sheet in sheets if sheet.role == "finals"]
    return any((sheet.levels[name] != sheet.measured[name]).any() for sheet in lists for name in sheet.levels)


def row_contradicts_itself(job: Job, sheets: list[Sheet]) -> bool:
    """The row's margin is not that of its level, or its average is over its quasi-peak; or the prescan rules it out."""
    if not retyped(job, sheets):
        return False
    lists = [sheet.levels for sheet in sheets if sheet.role == "finals" and job.test.name == "conducted"]
    out_of_order = any((levels["average"] > levels["quasi-peak"] + 1).any() for levels in lists)
    return job.finals.layout == "table" or out_of_order or finals_under_prescan(job, sheets)


def _pairs(sheets: list[Sheet]) -> Iterator[tuple[Sheet, FloatArray]]:
    """Each list of final readings, with its peak prescan's level at the nearest points."""
    for finals in (sheet for sheet in sheets if sheet.role == "finals"):
        for prescan in (sheet for sheet in sheets if sheet.role == "prescan" and "peak" in sheet.levels):
            if prescan.position == finals.position:
                between_hz = (prescan.frequency_hz[1:] + prescan.frequency_hz[:-1]) / 2
                yield finals, prescan.levels["peak"][np.searchsorted(between_hz, finals.frequency_hz)]
