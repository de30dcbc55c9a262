"""Do the limit and the chain belong to this measurement?"""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.evaluation.evidence import MEND_SETUP, Answer, Basis, Check, Evidence
from emcpost.evaluation.plausible import least_factor_db
from emcpost.findings import Finding, blocks, caution
from emcpost.units import format_frequency

_PASSIVE_ANTENNAS_FROM_HZ = 30e6  # rods and loops below it are mostly active


def _check(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    if setup.sections.measurement.draft:
        cure = "Once its limit and figures are your own, delete the line draft = true."
        yield from evidence.everywhere(blocks("draft", "the set-up is a draft", cure))
    for each in evidence.bench_findings:
        yield from evidence.everywhere(each) if each.level == "blocks" else ()
    for each in evidence.from_bench("limit-for-other-method"):
        yield from evidence.everywhere(blocks("limit-for-other-method", each.text, each.cure))
    yield from _no_transducer(evidence)
    yield from _antenna_factor(evidence)
    for part in setup.chain.parts:
        if evidence.series and not any(part.serves(series.position) for series in evidence.series):
            text = f"no scan has the position {part.position!r}, so nothing of the {part.label} is applied"
            yield caution("part-unused", text)
    if any(trace.factors_applied is None for _, trace, _ in evidence.pieces()):
        yield caution(
            "factors-unknown",
            "it is not known whether the instrument had already applied a factor",
            "State factors_applied under [scan].",
        )
    yield from _overdue(evidence)
    yield Basis("declared", "the set-up names the limit and the chain, and their units add up")


def _no_transducer(evidence: Evidence) -> Iterator[Answer]:
    """An AMN with no attenuator adds under 1 dB. Every other network and probe divides the voltage."""
    lacking = evidence.from_bench("no-transducer")
    for series, trace, points in evidence.pieces() if lacking else ():
        if trace.factors_applied is False and evidence.setup.measurement.method != "amn":
            yield Fault(blocks("no-transducer", lacking[0].text, lacking[0].cure), series, points)
        else:
            yield Basis("assumed", "the readings are taken to need no transducer factor")


def _antenna_factor(evidence: Evidence) -> Iterator[Answer]:
    """A table of gain, or of a cable's loss, is lower than any antenna's factor."""
    setup = evidence.setup
    for part in setup.chain.parts if setup.limit.unit == "dBuV/m" else ():
        table = part.correction_db
        # One figure for all frequencies is the user's own word, and no table that could have been mixed up.
        if not part.kind.is_transducer or part.applied or np.ptp(table.value) == 0:
            continue
        start_hz = max(setup.measurement.range_hz[0], part.range_hz[0], _PASSIVE_ANTENNAS_FROM_HZ)
        stop_hz = min(setup.measurement.range_hz[1], part.range_hz[1])
        if start_hz >= stop_hz:
            continue
        frequency_hz = np.geomspace(start_hz, stop_hz, 50)
        factor_db = table.at(frequency_hz)
        too_low = (factor_db < least_factor_db("dBuV/m", frequency_hz)) | (np.median(factor_db) < 0)
        if too_low.any():
            lowest = np.where(too_low, factor_db, np.inf).argmin()
            text = (
                f"{table.name} gives {factor_db[lowest]:.1f} dB/m at {format_frequency(frequency_hz[lowest], 3)}, "
                "which is less than any passive antenna has"
            )
            cure = "Check that it is the antenna factor, and not a gain. List a built-in preamplifier by itself."
            yield from evidence.everywhere(blocks("antenna-factor-too-low", text, cure))


def _overdue(evidence: Evidence) -> Iterator[Finding]:
    days = [trace.measured_on for _, trace, _ in evidence.pieces()]
    last_day = max(filter(None, days), default=None)
    sections = evidence.setup.sections
    parts = [(part, part.kind) for part in sections.chain]
    for equipment, kind in [*parts, (sections.receiver, "receiver")]:
        due = equipment.calibration_due
        if due is None:
            continue
        what = " ".join(filter(None, [f"the {kind}", equipment.name or equipment.model, equipment.serial]))
        if last_day and due < last_day:
            text = f"the calibration of {what} was overdue: due on {due}, measured on {last_day}"
            yield caution("calibration-overdue", text)
        elif None in days and due < evidence.today:
            text = f"the calibration of {what} is overdue since {due}, and the day of the measurement is not stated"
            yield caution("calibration-overdue", text)


CHECK = Check("fit", "Do the limit and the chain belong to this measurement?", MEND_SETUP, _check)
