"""Whatever emcpost has to say of a result, wherever it arises."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, Self

# "blocks": no PASS. "caution": whoever signs must know. "note": how it was done, for the report's annex.
Level = Literal["blocks", "caution", "note"]
LEVELS: tuple[Level, ...] = ("blocks", "caution", "note")

_NAMED_SUBJECTS = 3
_TEXTS_IN_A_FINDING = 8


class Finding(str):
    """One thing that the engineer should know, and what to do about it.

    It is also its own wording, ``subject: text. cure``, because programs take notes and warnings as text.

    >>> found = caution("bandwidth-unknown", "the bandwidth is not stated", "State it under [scan].")
    >>> found.about("line.csv")
    'line.csv: the bandwidth is not stated. State it under [scan].'
    """

    code: str  # stable, for programs and for [waive]
    level: Level
    text: str  # what was found: a clause with no full stop
    cure: str  # what to do: whole sentences, or empty
    subject: str  # the file, scan or position that it is about, or empty

    def __new__(cls, code: str, level: Level, text: str, cure: str = "", subject: str = "") -> Self:
        told = f"{subject}: {text}" if subject else text
        finding = super().__new__(cls, f"{told.removesuffix('.')}. {cure}" if cure else told)
        finding.code, finding.level, finding.text, finding.cure, finding.subject = code, level, text, cure, subject
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        return Finding, (self.code, self.level, self.text, self.cure, self.subject)

    def about(self, subject: str) -> "Finding":
        """The same, said of a file, scan or position."""
        return Finding(self.code, self.level, self.text, self.cure, subject)

    def as_caution(self) -> "Finding":
        return Finding(self.code, "caution", self.text, self.cure, self.subject)

    def to_dict(self) -> dict[str, str]:
        text = f"{self.subject}: {self.text}" if self.subject else self.text
        return {"code": self.code, "level": self.level, "text": text, "cure": self.cure}


def blocks(code: str, text: str, cure: str = "") -> Finding:
    return Finding(code, "blocks", text, cure)


def caution(code: str, text: str, cure: str = "") -> Finding:
    return Finding(code, "caution", text, cure)


def note(code: str, text: str, cure: str = "") -> Finding:
    return Finding(code, "note", text, cure)


def as_finding(text: str) -> Finding:
    """Bare text, from a user's program or an older file, has no level of its own, so whoever signs must see it."""
    return text if isinstance(text, Finding) else caution("remark", str(text))


def told_once(findings: Iterable[Finding]) -> list[Finding]:
    """One finding for each code, at its gravest level. What blocks comes first; otherwise the order is kept."""
    by_code: dict[str, list[Finding]] = {}
    for finding in findings:
        by_code.setdefault(finding.code, []).append(finding)
    return sorted(map(_joined, by_code.values()), key=lambda finding: LEVELS.index(finding.level))


def name_some(names: Sequence[str], most: int = 5, between: str = ", ") -> str:
    """``a, b, c and 4 more``"""
    more = len(names) - most
    return between.join(names[:most]) + (f" and {more} more" if more > 0 else "")


def _joined(alike: Sequence[Finding]) -> Finding:
    if len(alike) == 1:
        return alike[0]
    subjects_by_text: dict[str, list[str]] = {}
    for finding in alike:
        subjects_by_text.setdefault(finding.text, []).append(finding.subject)
    texts = [
        text if "" in subjects else f"{name_some(list(dict.fromkeys(subjects)), _NAMED_SUBJECTS)}: {text}"
        for text, subjects in subjects_by_text.items()
    ]
    cures = dict.fromkeys(finding.cure for finding in alike if finding.cure)
    level = min((finding.level for finding in alike), key=LEVELS.index)
    return Finding(alike[0].code, level, name_some(texts, _TEXTS_IN_A_FINDING, "; "), " ".join(cures))
