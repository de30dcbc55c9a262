"""If most rechecked emissions are lower than in the prescan, a connector may have come loose.

Whatever was read since the last good recheck, at any position, may then be as much too low.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.comparison import PASS
from emcpost.compliance.faults import Fault
from emcpost.compliance.inferred import SKIRT_BANDWIDTHS
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, blocks
from emcpost.sessions.live.running import common_shortfall_db, lower_by_db
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.units import BoolArray


def shortfalls(sweeps: Sequence[RecordedSweep], result: Result) -> Iterator[Finding | Fault]:
    """Readings in doubt pass only by that much. If they all do, it is a caution."""
    last_good_id = 0
    told: list[Finding | Fault] = []
    for recheck in standing(sweeps, "recheck"):
        low_db = common_shortfall_db(list(lower_by_db(recheck).values()))
        if not low_db:
            last_good_id = recheck.id
            continue
        until_id = _recovery_id(recheck, sweeps)
        in_doubt = [each for each in sweeps if last_good_id < each.id < until_id and each.replaced_by is None]
        finding = blocks(
            "recheck-low",
            "the prescan's emissions were lower when read again, so other readings may be too low as well",
            f"They fell by {low_db:.0f} dB. Check the cables and the product, and repeat the scan.",
        )
        faults = [Fault(finding, *each, "no-pass") for each in _passing_by_less(low_db, in_doubt, recheck, result)]
        told += faults or [finding.as_caution()]
    yield from [each for each in told if isinstance(each, Fault)] or told[:1]


def _recovery_id(recheck: RecordedSweep, sweeps: Sequence[RecordedSweep]) -> float:
    """Of the first later recheck that found those emissions as high as in the prescan again."""
    low_hz = {frequency_hz for frequency_hz, db in lower_by_db(recheck).items() if db > VARIATION_DB}
    for later in (each for each in standing(sweeps, "recheck") if each.id > recheck.id and each.key == recheck.key):
        again_db = [db for frequency_hz, db in lower_by_db(later).items() if frequency_hz in low_hz]
        if again_db and not common_shortfall_db(again_db):
            return later.id
    return np.inf


def _passing_by_less(
    low_db: float, in_doubt: Sequence[RecordedSweep], recheck: RecordedSweep, result: Result
) -> Iterator[tuple[Series, BoolArray]]:
    for comparison in result.decision.comparisons:
        series = comparison.series
        frequency_hz, touched = series.frequency_hz, np.zeros(series.frequency_hz.shape, dtype=bool)
        for trace in (trace for each in in_doubt if each.key == series.place.key for trace in each.judged):
            if trace.detector == series.detector:
                touched |= (frequency_hz >= trace.frequency_hz[0]) & (frequency_hz <= trace.frequency_hz[-1])
        if series.detector == "peak" and series.place.key == recheck.key:
            # The prescan read these themselves before they fell.
            for at_hz in lower_by_db(recheck):
                touched &= np.abs(frequency_hz - at_hz) > SKIRT_BANDWIDTHS * series.bandwidth_hz
        touched &= (comparison.status == PASS) & (comparison.margin_db < low_db)
        if touched.any():
            yield series, touched
