"""What a column's heading says: its quantity, unit, detector and line or polarisation."""

import re
from dataclasses import dataclass
from functools import lru_cache

from emcpost.formats.languages import in_english
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.quantities import CORRECTIONS, KNOWN_WORDS, quantity_of
from emcpost.formats.unit_names import take_unit
from emcpost.trace import find_detector

_WORD = lazy_pattern(r"[A-ZÀ-Þ]+(?![a-zß-ÿ])\d*|[A-ZÀ-Þ]?[a-zß-ÿ]+\d*|[^\W\d_]+|\d+|[#±%°▲△∆]")
# Where a heading gives its unit: in brackets, or at its end after "in", a slash or a comma.
_PLACE_OF_UNIT = lazy_pattern(r"[(\[]([^()\[\]]+)[)\]]|(?:\bin |/|, ?)([^\s()\[\]]+) *$|(?<![\d ]) *(%)")
_LIKE_A_UNIT = lazy_pattern(
    r"[/%‰^?*\ufffd]|^[a-z]{0,2}\.?[a-z]\.$|\b(?:np|nepers?|lin|linear|ratio|counts?|percent|\w?ohm|\w?hz|units?|times)\b",
    re.IGNORECASE,
)
_REMARK = lazy_pattern(
    r"(?:view|write|blank|clear|(?:max|min)(?:hold|imum)?|hold|mean|typ(?:ical)?|nominal|cal(?:ibrated)?|final|pre"
    r"|(?:pre)?scan|read|uncorrected|on|off|idle|load|eut|dut|with(?:out)?|incl|and|log|[a-eow])\d*"
)
_MORE_DETECTORS = {"qpd": "quasi-peak", "eavg": "average", "caverage": "average", "rmsaverage": "rms-average"}
_NOT_DETECTORS_ALONE = frozenset({"pos", "positive", "neg", "negative", "norm", "normal", "sample", "samp"})
_POSITIONS = {
    spelling: position
    for position, spellings in {
        "L": "l live",
        "N": "n neutral",
        "L1": "l1",
        "L2": "l2",
        "L3": "l3",
        "H": "h hor horz horiz horizontal",
        "V": "v ver vert vertical vertikal",
    }.items()
    for spelling in spellings.split()
}
_KNOWN = KNOWN_WORDS | set(_POSITIONS)
# Every receiver is scaled in the rms value of a sine wave, so after a detector and a unit the word says no more.
_RMS_OF_A_UNIT = re.compile(r"(?i)((?:peak|pk|qp|av\w*) ?[(\[]db ?[uµμ][va](?:/m)?)[ _]?rms(?=[)\]])")
_PLAIN_LEVEL = (("level",), ("amplitude",), ("trace",))
_TRACE_MODES = {"maxhold": "max-hold", "minhold": "min-hold", "clrwrite": "clear-write", "clearwrite": "clear-write"}


@dataclass(frozen=True)
class ColumnHeading:
    text: str = ""
    quantity: str = ""  # as `quantity_of` gives it
    unit: str | None = None  # in ASCII. It is kept even if it is not a known one, to be refused
    detector: str | None = None
    position: str | None = None
    trace_mode: str | None = None
    words: tuple[str, ...] = ()
    odd_word: str = ""  # in brackets: a unit that is not known, unless the file states its unit elsewhere

    def has(self, *words: str) -> bool:
        return any(word in self.words for word in words)


def find_position(text: str) -> str | None:
    word = in_english(text).lower()
    return "L" if word in ("line", "phase") else _POSITIONS.get(word)


def find_trace_mode(text: str) -> str | None:
    plain = re.sub(r"[^a-z]", "", in_english(text).lower())
    if re.search("aver|avg|^mean$", plain):
        return "average"
    modes = (mode for spelling, mode in _TRACE_MODES.items() if spelling in plain)
    return "clear-write" if plain in ("write", "normal") else next(modes, None)


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> ColumnHeading:
    rest, unit = take_unit(_RMS_OF_A_UNIT.sub(r"\1", in_english(text[:200])))
    rest = re.sub(r"\b\d{2,3} ?V\b", " ", rest).replace("+/-", "±")  # a mains voltage is not a polarisation
    rest = re.sub(r"(?i)\bline ?([123])\b", r"L\1", rest)
    rest = re.sub(r"(?i)\bpre[- ]?amp\w*", "preamp", rest)
    rest = re.sub(r"(?i)\bover[- ]?(?:range|load)\b", "overload", rest)
    words = _words(rest)
    is_open = unit is None or (unit == "dB" and re.search(r"(?i)db ?[(\[]", text))  # as in "dB(furlong)"
    odd = _odd_unit(rest) if is_open else ""
    if _LIKE_A_UNIT.search(odd):
        unit, odd = f"{unit or ''} {odd}".strip(), ""
    joined = "".join(words)
    mode = next((mode for spelling, mode in _TRACE_MODES.items() if spelling in joined), None)
    if re.search(r"(trace|video)\d?(average|avg)", joined) and not re.search(r"trace\d", joined):
        mode, words = "average", tuple(word for word in words if word not in ("average", "avg"))
    detector = _detector(words)
    is_of_level = detector or len(words) == 1 or words[1:] in _PLAIN_LEVEL
    if is_of_level and {"min", "minimum"} & {*words[:1], *words[-1:]} and not re.search(r"\d ?min|limit", rest.lower()):
        mode = "min-hold"
    positions = {_POSITIONS[word] for word in words if word in _POSITIONS}
    position = positions.pop() if len(positions) == 1 else None
    quantity = quantity_of(words, unit, names_detector=bool(detector or mode), names_position=bool(position))
    if unit == "V" and quantity in CORRECTIONS:
        unit, position = None, "V"  # no correction is in volts
    return ColumnHeading(text, quantity, unit, detector, position, mode, words, "" if unit else odd)


def _odd_unit(rest: str) -> str:
    """What stands in a unit's place and is no remark, such as "Np" but not "3 m", "max hold" or "k=2"."""
    for match in _PLACE_OF_UNIT.finditer(rest):
        text = match[match.lastindex or 0].strip()
        words = _words(text)
        known = [_REMARK.fullmatch(word) or {word, word.rstrip("0123456789")} & _KNOWN for word in words]
        if (
            not text
            or re.search("(?i)=|s/n", text)
            or re.match(r"[-+@ ]*\d(?!/)", text)
            or _detector(words)
            or (words and all(known))
        ):
            continue
        in_brackets = match.lastindex == 1 and match[0] != rest.strip()  # "[AF]" is a name
        if _LIKE_A_UNIT.search(text) or (in_brackets and " " not in text):
            return text
    return ""


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(text))


def _detector(words: tuple[str, ...]) -> str | None:
    found = set()
    start = 0
    while start < len(words):
        for length in (3, 2, 1):
            phrase = "".join(words[start : start + length]).rstrip("0123456789")
            detector = _MORE_DETECTORS.get(phrase) or find_detector(phrase)
            if detector and (phrase not in _NOT_DETECTORS_ALONE or words in (("sample",), ("normal",))):
                found.add(detector)
                start += length - 1
                break
        start += 1
    return found.pop() if len(found) == 1 else None
