"""Can the figures be true?"""

from collections.abc import Iterator

import numpy as np

from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.findings import blocks
from emcpost.uncertainty.evidence import noise_floor_db
from emcpost.units import LEVEL_UNITS

_UNDER_NOISE_DB = 10.0  # more than averaging in dB, or an error of the instrument, can explain


def _check(evidence: Evidence) -> Iterator[Answer]:
    for series, trace, points in evidence.pieces():
        if not series.is_sweep or trace.factors_applied or LEVEL_UNITS[str(trace.unit)][0] != "dBuV":
            continue
        reading = series.reading[points]
        least_dbuv = noise_floor_db(0.0, series.bandwidth_hz[points][reading.size // 2], 0.0) - _UNDER_NOISE_DB
        if 2 * np.count_nonzero(reading < least_dbuv) > reading.size:
            finding = blocks("under-thermal-noise", "the readings are far under thermal noise", "Are they in dBm?")
            yield from evidence.at_points(finding, series, points)
    yield Basis("shown", "no sweep lies under thermal noise")


CHECK = Check("physics", "Can the figures be true?", REPEAT_SCAN, _check)
