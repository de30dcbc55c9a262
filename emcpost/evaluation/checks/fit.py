"""Do the limit and the chain belong to this measurement?"""

from collections.abc import Iterator

from emcpost.evaluation.evidence import MEND_SETUP, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution


def _check(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    if setup.sections.measurement.draft:
        cure = "Once its limit and figures are your own, delete the line draft = true."
        yield from evidence.everywhere(blocks("draft", "the set-up is a draft", cure))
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
