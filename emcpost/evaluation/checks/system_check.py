"""What the log of `emcpost verify` says of the bench on the day of a scan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from emcpost.evaluation.checks.checked_bench import BenchInUse, are_of_one_bench
from emcpost.evaluation.evidence import Answer, Basis, Evidence
from emcpost.findings import Finding, blocks, caution, name_some, note
from emcpost.formats.system_checks import LoggedCheck, LoggedLevel
from emcpost.positions import position_key
from emcpost.units import format_band, format_frequency

_VERIFY = "Run `emcpost verify` before a scan."
_SAME_FREQUENCY_SHARE = 0.01  # a line that was read from a saved scan is not quite at its nominal frequency


@dataclass(frozen=True)
class Failure:
    """A failed check, and the frequencies at which no later check has shown the fault to be gone."""

    check: LoggedCheck
    frequencies_hz: tuple[float, ...]

    @property
    def text(self) -> str:
        where = name_some([format_frequency(each) for each in self.frequencies_hz])
        codes = ", ".join(self.check.codes)
        failed = f"{_named(self.check)} failed ({codes})"
        return f"{failed}, and none of this bench has passed since within its tolerances at {where}"

    @property
    def cure(self) -> str:
        return (
            f"Mend the bench until `emcpost verify` passes there with {self.check.source}. "
            "If that source or the receiver is replaced, or the source or its uncertainty was stated wrongly, "
            "put that right and give --new-baseline."
        )


def standing_failures(checks: Sequence[LoggedCheck], bench: BenchInUse) -> list[Failure]:
    """A failure stands until later checks pass wherever it failed. Several may do so between them.

    That of another bench stands too, since the fault may lie in a part that both have.
    """
    failures = []
    for index, check in enumerate(checks):
        if check.status != "fail":
            continue
        passed = [later for later in checks[index + 1 :] if _can_clear(later, check) and _mends(later, check, bench)]
        failed = [level for level in check.levels if level.failed]
        left_hz = [level.frequency_hz for level in failed if not any(_clears(later, level) for later in passed)]
        if left_hz or not (failed or passed):
            failures.append(Failure(check, tuple(dict.fromkeys(left_hz)) or check.range_hz))
    return failures


def _can_clear(later: LoggedCheck, failed: LoggedCheck) -> bool:
    """Another source has its own baseline and may have a wider tolerance, so it counts only if the user says so."""
    is_known = all(level.expected is not None for level in later.levels)
    return _passes_through(later, failed) and (later.source == failed.source or (later.starts_anew and is_known))


def _mends(later: LoggedCheck, failed: LoggedCheck, bench: BenchInUse) -> bool:
    """A pass with another receiver or chain counts only for a scan that was taken with those, not with the old."""
    if are_of_one_bench(later, failed):
        return True
    return not bench.differs_from(later) and (later.starts_anew or bool(bench.differs_from(failed)))


def _passes_through(later: LoggedCheck, failed: LoggedCheck) -> bool:
    """Whether it passed through all the parts that the failed check went through."""
    return (
        later.status == "pass"
        and later.simulated == failed.simulated
        and (failed.position is None or position_key(later.position) == position_key(failed.position))
        and (failed.at_cable or not later.at_cable)
    )


def _clears(later: LoggedCheck, failed: LoggedLevel) -> bool:
    """A wider tolerance mends nothing. So the failed one holds, unless the user has asked for a new baseline."""
    alike = [level for level in later.levels if _is_alike(level, failed)]
    return any(later.starts_anew or _is_within_tolerances(level, failed) for level in alike)


def _is_within_tolerances(level: LoggedLevel, failed: LoggedLevel) -> bool:
    deviation_db = None if level.expected is None else level.level - level.expected
    pairs_db = (deviation_db, failed.tolerance_db), (level.drift_db, failed.max_drift_db)
    return all(off_db is None or allowed_db is None or abs(off_db) <= allowed_db for off_db, allowed_db in pairs_db)


def _is_alike(one: LoggedLevel, other: LoggedLevel) -> bool:
    is_near = math.isclose(one.frequency_hz, other.frequency_hz, rel_tol=_SAME_FREQUENCY_SHARE)
    return is_near and one.detector == other.detector


def cite_system_checks(evidence: Evidence) -> Iterator[Answer]:
    """Nothing, unless the set-up names a log."""
    setup = evidence.setup
    section = setup.sections.verify
    if section.log is None:
        return
    is_simulated = all(trace.simulated for trace in evidence.traces)
    decided = [
        check
        for check in section.logged_checks(setup.files)
        if check.status != "inconclusive" and (is_simulated or not check.simulated)
    ]
    taken = dict.fromkeys((trace.measured_on, trace.instrument) for trace in evidence.traces)
    for day, instrument in sorted(taken, key=lambda each: each[0] or date.max):
        bench = BenchInUse(setup, instrument)
        before = [check for check in decided if day is None or check.at.date() <= day]
        if not before:
            yield caution("system-check-missing", f"{section.log} holds no system check from before the scan", _VERIFY)
        yield from _before_the_scan(before, day, bench, evidence)
        if day is not None:
            yield from _after_the_scan([check for check in decided if check.at.date() > day], bench)


def _before_the_scan(
    checks: Sequence[LoggedCheck], day: date | None, bench: BenchInUse, evidence: Evidence
) -> Iterator[Answer]:
    failures = standing_failures(checks, bench)
    for failure in failures:
        if _lies_elsewhere(failure, checks, bench):
            yield caution("system-check-failed-elsewhere", f"outside this range, {failure.text}", failure.cure)
        else:
            cure = f"{failure.cure} Then scan again."
            yield from evidence.everywhere(blocks("system-check-failed", failure.text, cure))
    for check in checks:
        # A scan states its day and not its time, so it may have been taken before the repair.
        if check.status == "fail" and check.at.date() == day and all(each.check is not check for each in failures):
            text = f"{_named(check)}, on the day of the scan, failed before a later one passed"
            yield caution("system-check-failed-that-day", text, "Make sure that the scan was taken after the repair.")
    for position in dict.fromkeys(position_key(check.position) for check in checks):
        latest_first = [check for check in checks[::-1] if position_key(check.position) == position]
        last = next((check for check in latest_first if not bench.differs_from(check)), None)
        if last is None:
            text = f"{_named(latest_first[0])} was made with {bench.differs_from(latest_first[0])}"
            yield caution("system-check-missing", f"{text}, so it does not speak for this bench", _VERIFY)
        elif last.status == "pass":
            yield from _cited(last, day, evidence)


def _lies_elsewhere(failure: Failure, checks: Sequence[LoggedCheck], bench: BenchInUse) -> bool:
    """Whether it failed only outside the scan's range, and a later check has passed over all of that range."""
    start_hz, stop_hz = bench.setup.measurement.range_hz
    since = [later for later in checks[checks.index(failure.check) + 1 :] if not bench.differs_from(later)]
    return not any(start_hz <= each <= stop_hz for each in failure.frequencies_hz) and any(
        _passes_through(later, failure.check) and later.range_hz[0] <= start_hz and stop_hz <= later.range_hz[1]
        for later in since
    )


def _after_the_scan(checks: Sequence[LoggedCheck], bench: BenchInUse) -> Iterator[Finding]:
    """Backwards in time the same rule holds: a fault is newer than the scan if a check in between passed there."""
    for failure in standing_failures(checks[::-1], bench)[::-1]:
        text = f"{_named(failure.check)} failed, and none has passed there since the scan"
        yield caution("system-check-failed-later", text, "Find out whether the fault was already there.")


def _cited(check: LoggedCheck, day: date | None, evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    tolerances_db = [each.tolerance_db for each in check.levels if each.tolerance_db and each.expected is not None]
    within = f" within {max(tolerances_db):.1f} dB" if tolerances_db else ""
    passed = f"{_named(check)} passed{within}, with {check.source}"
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


def _named(check: LoggedCheck) -> str:
    return f"the system check of {check.at:%Y-%m-%d %H:%M}" + (f" at {check.position}" if check.position else "")
