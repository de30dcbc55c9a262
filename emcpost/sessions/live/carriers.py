"""A strong carrier in an excluded band is not judged, but it can compress the chain so that all else reads low."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from emcpost.drivers.receiver import SweepRequest
from emcpost.errors import InstrumentError
from emcpost.evaluation.checks.compression import preamplifier_driven_hard
from emcpost.findings import Finding, caution
from emcpost.sessions.live.jobs import Job, judge_none
from emcpost.sessions.live.plan import Step, excluded_stretches, time_row
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.setup.loaded import Setup
from emcpost.units import format_band

_LONGEST_LOOK_S = 5.0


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
    """For one position."""
    for each in standing(sweeps, "excluded"):
        if each.key == key:
            yield from preamplifier_driven_hard(each.traces[0], setup)


def _has_preamplifier(setup: Setup) -> bool:
    return any(part.kind.is_amplifier for part in setup.chain.parts)
