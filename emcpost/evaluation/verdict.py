"""The one place that gives a verdict, and the account of the checks that it rests on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from emcpost.compliance.faults import Fault
from emcpost.evaluation.evidence import Answer, Basis, Check
from emcpost.findings import Finding

LIMIT_EXCEEDED = "limit-exceeded"
_WEAKEST_FIRST = ("assumed", "declared", "shown")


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

    @property
    def finding(self) -> Finding | None:
        if isinstance(self.answer, Fault):
            return self.answer.finding
        return self.answer if isinstance(self.answer, Finding) else None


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
    bases = [entry.answer for entry in own if isinstance(entry.answer, Basis)]
    status = min((basis.status for basis in bases), key=_WEAKEST_FIRST.index, default="shown")
    return CheckResult(check.id, status, check.question, "; ".join(dict.fromkeys(basis.text for basis in bases)))
