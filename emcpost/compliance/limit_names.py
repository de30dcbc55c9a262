"""How standards and classes are named. An EN name stands for the figures of the standard that it adopts."""

import re

# EN 550nn is the European adoption of CISPR nn, and EN 61000 that of IEC 61000. Either may be written EN IEC.
_EN = r"(?:(?:bs|din)[ _-]*)?(?:en[ _-]*)?(?:iec[ _-]*)?"
_EN_OF_CISPR = re.compile(rf"\b{_EN}550(\d\d)(?!\d)")
_EN_OF_IEC = re.compile(rf"\b{_EN}61000(?!\d)")
# As in "Class B", "EN55022B" and "cispr32-b". The B of the FCC's "15B" is a subpart.
_CLASS = re.compile(r"(?:class|klasse?|classe|550\d\d|cispr ?\d\d|fcc15b)[ _-]?([ab])(?![a-z\d])")
_STANDARD = re.compile(r"cispr\d\d|iec61000-6-\d|fcc(?! ?id)|(?<=47 )cfr")
_SAME_STANDARD = {"cispr22": "cispr32", "cfr": "fcc"}


def as_in_ids(text: str) -> str:
    """`text` in lower case, with each standard named as the ids of the limits name it.

    >>> as_in_ids("EN55032-B-mains"), as_in_ids("EN IEC 61000-6-3"), as_in_ids("CISPR 14-1")
    ('cispr32-b-mains', 'iec61000-6-3', 'cispr14-1')
    """
    text = _EN_OF_CISPR.sub(r"cispr\1", text.strip().lower())
    text = _EN_OF_IEC.sub("iec61000", text)
    return re.sub(r"\bcispr[ _-]+(?=\d)", "cispr", text)


def en_number(standard: str) -> str | None:
    """The number under which Europe adopts a standard; None for one that is neither CISPR's nor IEC 61000.

    >>> en_number("CISPR 14-1"), en_number("IEC 61000-6-4")
    ('EN 55014-1', 'EN 61000-6-4')
    """
    if match := re.fullmatch(r"CISPR (\d\d(?:-\d)?)", standard):
        return f"EN 550{match[1]}"
    return standard.replace("IEC", "EN") if standard.startswith("IEC 61000") else None


def class_in(text: str) -> str:
    """ "a" or "b"; empty unless the text names just one."""
    found = set(_CLASS.findall(text.lower()))
    return found.pop() if len(found) == 1 else ""


def names_another_limit(text: str, limit_name: str) -> bool:
    """Whether the text names other standards than the limit's, or a stricter class.

    >>> [names_another_limit(text, "cispr32-a-mains") for text in ("EN 55032", "EN 55011", "Class B", "Mains")]
    [False, True, True, False]
    >>> [names_another_limit(f"CISPR 25 class {rank}", "cispr25-3-voltage class 3") for rank in (1, 3, 5)]
    [False, False, True]
    """
    named, used = (
        {_SAME_STANDARD.get(each, each) for each in _STANDARD.findall(as_in_ids(name))} for name in (text, limit_name)
    )
    numbers = [re.findall(r"(?i)class[ _-]?([1-5])\b", name) for name in (text, limit_name)]
    if all(numbers) and min(numbers[0]) > max(numbers[1]):  # CISPR 25's class 5 is its strictest
        return True
    return (class_in(text), class_in(limit_name)) == ("b", "a") or bool(named and used and named.isdisjoint(used))
