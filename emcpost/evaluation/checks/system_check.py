"""What the log of `emcpost verify` says of the bench on the day of a scan."""

from collections.abc import Iterator, Sequence
from datetime import date

from emcpost.evaluation.evidence import Answer, Basis, Evidence
from emcpost.findings import blocks, caution, note
from emcpost.formats.system_checks import LoggedCheck
from emcpost.positions import position_key
from emcpost.units import format_band

_VERIFY = "Run `emcpost verify` before a scan."


def cite_system_checks(evidence: Evidence) -> Iterator[Answer]:
    """Nothing, unless the set-up names a log."""
    setup = evidence.setup
    section = setup.sections.verify
    if section.log is None:
        return
    is_simulated = all(trace.simulated for trace in evidence.traces)
    # A check that ended inconclusive says nothing, so it hides no earlier fail.
    decided = [
        check
        for check in section.logged_checks(setup.files)
        if check.status != "inconclusive" and (is_simulated or not check.simulated)
    ]
    days = {trace.measured_on for trace in evidence.traces}
    for day in sorted(days, key=lambda each: each or date.max):
        before = [check for check in decided if day is None or check.at.date() <= day]
        if not before:
            yield caution("system-check-missing", f"{section.log} holds no system check from before the scan", _VERIFY)
        for check in _last_at_each_position(before):
            yield from _cited(check, day, evidence)
        after = [check for check in decided if day is not None and check.at.date() > day]
        for check in _last_at_each_position(after[::-1]):
            if check.status == "fail":
                cure = "Find out whether the fault was already there."
                yield caution("system-check-failed-later", f"{_named(check)}, the next after the scan, failed", cure)


def _cited(check: LoggedCheck, day: date | None, evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    if check.status == "fail":
        text = f"{_named(check)} failed ({', '.join(check.codes)})"
        cure = "Mend the bench until `emcpost verify` passes, and scan again."
        yield from evidence.everywhere(blocks("system-check-failed", text, cure))
        return
    passed = f"{_named(check)} passed, with {check.source}"
    yield note("system-check", passed)
    yield Basis("shown", passed)
    if day is None:
        text = f"a scan states no date, so it is unknown how far it lies from {_named(check)}"
        yield caution("system-check-stale", text)
    elif (age_days := (day - check.at.date()).days) > setup.sections.verify.max_age_days:
        yield caution("system-check-stale", f"{_named(check)} was {age_days} days old at the scan", _VERIFY)
    judged_hz = setup.limit.spans_hz(setup.measurement.range_hz)
    if check.range_hz[0] > judged_hz[0][0] or check.range_hz[1] < judged_hz[-1][1]:
        text = f"{_named(check)} covers only {format_band(*check.range_hz)}"
        yield caution("system-check-partial", text, "Keep a log for each bench, and check its whole range.")


def _last_at_each_position(checks: Sequence[LoggedCheck]) -> list[LoggedCheck]:
    return list({position_key(check.position): check for check in checks}.values())


def _named(check: LoggedCheck) -> str:
    return f"the system check of {check.at:%Y-%m-%d %H:%M}" + (f" at {check.position}" if check.position else "")
