"""The one place that gives a verdict, and the account of the checks that it rests on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from emcpost.compliance.faults import Fault, Shortfall
from emcpost.evaluation.evidence import Answer, Basis, Check
from emcpost.findings import Finding, caution

LIMIT_EXCEEDED = "limit-exceeded"
_WEAKEST_FIRST = ("assumed", "declared", "shown")
# What is simply not measured or not settled cannot be waived: these, and all that the check of coverage finds.
_NEVER_WAIVED = {"position-missing", "ambient-excess", "draft"}


def verdict_of(findings: Iterable[Finding]) -> str:
    """A proven excess fails, whatever else is wrong. A PASS needs that nothing blocks it."""
    blocking = {finding.code for finding in findings if finding.level == "blocks"}
    if LIMIT_EXCEEDED in blocking:
        return "fail"
    return "inconclusive" if blocking else "pass"


@dataclass(frozen=True)
class CheckAnswer:
    """An answer, and the id of the check that gave it; empty if it comes from elsewhere."""

    check: str
    answer: Answer
    waived_for: str = ""  # the laboratory's reason

    @property
    def finding(self) -> Finding | None:
        found = self.answer.finding if isinstance(self.answer, Fault | Shortfall) else self.answer
        if not isinstance(found, Finding):
            return None
        if self.waived_for:
            return Finding(found.code, "caution", found.text, f"This is waived: {self.waived_for}", found.subject)
        return found


def with_waiver(check: str, answer: Answer, waivers: Mapping[str, str]) -> CheckAnswer:
    finding = CheckAnswer(check, answer).finding
    if finding and finding.level == "blocks" and check not in ("", "coverage") and finding.code not in _NEVER_WAIVED:
        return CheckAnswer(check, answer, waivers.get(finding.code, ""))
    return CheckAnswer(check, answer)


def unused_waivers(answers: Sequence[CheckAnswer], waivers: Mapping[str, str]) -> Iterator[Finding]:
    used = {each.finding.code for each in answers if each.waived_for and each.finding}
    blocking = {each.finding.code for each in answers if each.finding and each.finding.level == "blocks"}
    for code in sorted(waivers.keys() - used):
        if code in blocking:
            yield caution("waiver-refused", f"{code} cannot be waived", "Measure what is missing.")
        else:
            cure = f"Did you mean {near[0]}?" if (near := get_close_matches(code, blocking, n=1)) else ""
            yield caution("waiver-unused", f"[waive] names {code}, but nothing of that code blocks this result", cure)


@dataclass(frozen=True)
class CheckResult:
    id: str
    status: str  # shown, declared, assumed, failed or waived
    question: str
    basis: str  # what the status rests on, in words


def check_result(check: Check, answers: Sequence[CheckAnswer]) -> CheckResult:
    """A check is as good as the weakest thing that it rests on."""
    own = [entry for entry in answers if entry.check == check.id]
    failed = [entry.finding.code for entry in own if entry.finding and entry.finding.level == "blocks"]
    if failed:
        return CheckResult(check.id, "failed", check.question, "see " + ", ".join(dict.fromkeys(failed)))
    if waived := [f"{entry.finding.code}: {entry.waived_for}" for entry in own if entry.waived_for and entry.finding]:
        return CheckResult(check.id, "waived", check.question, "; ".join(dict.fromkeys(waived)))
    bases = [entry.answer for entry in own if isinstance(entry.answer, Basis)]
    status = min((basis.status for basis in bases), key=_WEAKEST_FIRST.index, default="shown")
    return CheckResult(check.id, status, check.question, "; ".join(dict.fromkeys(basis.text for basis in bases)))
