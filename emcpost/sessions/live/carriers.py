"""A strong carrier in an excluded band is not judged, but it can compress the chain so that all else reads low."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from emcpost.drivers.receiver import SweepRequest
from emcpost.errors import InstrumentError
from emcpost.findings import Finding, blocks, caution
from emcpost.sessions.live.jobs import Job, highest_reading, judge_none, top_index
from emcpost.sessions.live.plan import Step, excluded_stretches, time_row
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.setup.loaded import Setup
from emcpost.units import DBM_TO_DBUV, LEVEL_UNITS, format_band, format_frequency

_LONGEST_LOOK_S = 5.0
# At the receiver's input. These are emcpost's own: a set-up does not say where its preamplifier compresses.
_PREAMPLIFIER_CAUTION_DBM, _PREAMPLIFIER_BLOCKS_DBM = -10.0, 0.0


def look_at_excluded_bands(sweeper: Sweeper, step: Step) -> None:
    """The driver tests the input with what it finds there, and the sweeper adds attenuation if it is compressed."""
    if sweeper.receiver.capabilities.reports_overload and not _has_preamplifier(sweeper.setup):
        return  # the flag of each sweep tells
    for request in _looks(sweeper.setup):
        try:
            sweeper.take(step, Job("excluded", request, judge_none))
        except InstrumentError as error:
            # The band may be excluded because the instrument cannot reach it. If the link failed, the next sweep tells.
            band = format_band(request.start_hz, request.stop_hz)
            text = f"the excluded band {band} could not be checked for a strong carrier: {error.cause}"
            sweeper.log.remark(caution("excluded-band-unseen", text, "Make sure that none compresses the receiver."))


def _looks(setup: Setup) -> Iterator[SweepRequest]:
    for stretch in excluded_stretches(setup):
        request = stretch.request(0.0, math.inf)
        point_s = max(_LONGEST_LOOK_S / request.points, float(time_row("fast_dwell")["time_s"]))
        yield replace(request, dwell_s=min(point_s, stretch.dwell_s))


def strong_carriers(sweeps: Sequence[RecordedSweep], key: str, setup: Setup) -> Iterator[Finding]:
    """For one position. No flag or attenuator of the receiver shows that a preamplifier before it compresses."""
    for trace in (each.traces[0] for each in standing(sweeps, "excluded") if each.key == key):
        is_at_input = LEVEL_UNITS[str(trace.unit)][0] == "dBuV" and not trace.factors_applied
        power_dbm = highest_reading(trace) - DBM_TO_DBUV
        if _has_preamplifier(setup) and is_at_input and power_dbm >= _PREAMPLIFIER_CAUTION_DBM:
            text = (
                f"the excluded signal at {format_frequency(trace.frequency_hz[top_index(trace)])} comes out of the "
                f"preamplifier with {power_dbm:.0f} dBm or more, which may compress it so that all else reads low"
            )
            cure = "Put a notch filter before the preamplifier, or check in its data sheet that it is linear there."
            if power_dbm >= _PREAMPLIFIER_BLOCKS_DBM:
                yield blocks("preamplifier-driven-hard", text, f"{cure} If it is, waive this finding.")
            else:
                yield caution("preamplifier-driven-hard", text, cure)


def _has_preamplifier(setup: Setup) -> bool:
    return any(part.kind.is_amplifier for part in setup.chain.parts)
