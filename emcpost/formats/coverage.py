"""The coverage factor of a stated uncertainty. A standard uncertainty taken for an expanded one is half the truth."""

import re

from emcpost.errors import InputError
from emcpost.formats.headings import parse_heading
from emcpost.formats.patterns import lazy_pattern

_STATED = lazy_pattern(r"(?:\bk ?[=:]|coverage factor\W*(?:k\W*)?) ?([1-9](?:[.,]\d+)?)", re.IGNORECASE)
_ONE_SIGMA = lazy_pattern(r"\b68(?:[.,]\d+)? ?%|\b(?:1|one)[- ]?(?:σ|sigma)|\bu_?c\b", re.IGNORECASE)


def coverage_factor(text: str, *, is_title: bool = False) -> float | None:
    """As a heading or a title states it. In a title, "standard" may mean a document.

    >>> coverage_factor("U (k = 1)"), coverage_factor("Combined uncertainty"), coverage_factor("U (dB)")
    (1.0, 1.0, None)
    """
    if stated := _STATED.search(text):
        return float(stated[1].replace(",", "."))
    words = " ".join(parse_heading(text).words)
    if re.search(r"\bexpanded\b|\b95\b", words):
        return 2.0
    is_standard = re.search(r"\b(?:standard|std|combined)\b" + (r" (?:\w+ )?unc" if is_title else ""), words)
    return 1.0 if is_standard or _ONE_SIGMA.search(text) else None


def heads_coverage_factors(heading: str) -> bool:
    return re.fullmatch(r"k|coverage factor\W*(?:k\W*)?", heading.strip(), re.IGNORECASE) is not None


def refuse_u_cispr(heading: str, file: str = "") -> None:
    """Taken for U_lab, it would never bring a penalty."""
    if re.search(r"(?i)\bu[\W_]*cispr", heading) and "lab" not in heading.lower():
        cure = "Give your laboratory's own uncertainty, or name its `column`."
        raise InputError(f"{heading!r} is the standard's figure, and no laboratory's", cure=cure, file=file)
