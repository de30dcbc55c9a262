"""What a name says, and whether two names of a product or a part may mean the same."""

import math
import re

from emcpost.units import parse_frequency_hz

_WORDS_OF_A_POSITION = {"l", "n", "h", "v", "line", "live", "neutral", "hor", "ver", "horizontal", "vertical"}
_WORDS_OF_A_SCAN = {"pre", "scan", "prescan", "final", "finals", "same", "as"}
_SHORT_FORMS = {"maximum": "max", "minimum": "min", "nominal": "nom"}
_NEGATIONS = {"no", "not", "non", "off", "without"}
_TEMPERATURE = r"\d[\d.,]*(?: ?(?:° ?[cf]|℃|deg\.? ?c)| c|(?<=\b\d\d)c)(?!\w)"
_LINE_OR_CLIMATE = re.compile(
    rf"\b(?:l|line ?)[123]\b|{_TEMPERATURE}(?:\W*[\d.,]+ ?%(?: ?r\.?h\b|(?! ?\w)))?"
    r"|\d[\d.,]* ?(?:% ?(?:r\.?h|humidity)|[hk]pa|mbar)\b|\b(?:r\.?h|humidity)\W*[\d.,]+ ?%"
)
NO_NAME = re.compile(r"\W*(?:on|off|n/?a|none|)\W*", re.IGNORECASE)
_BAND_IN_A_NAME = re.compile(
    r"(?:[^,+;]* )?(?:dc|(\d+(?:\.\d+)?) ?([kmg]hz)?) ?(?:-|to) ?(\d+(?:\.\d+)?) ?([kmg]hz)\)?", re.IGNORECASE
)
_CORNER = re.compile(r"(?i)(\d+(?:\.\d+)? ?[kmg]hz)")
NO_MAINS_NETWORK = re.compile(r"(?i)(?<![\d.])5 ?[uµμ]h\b|cispr ?25|\b(?:isn|aan|cdn)\b")  # the mains take 50 uH
_MOST_BEYOND_RATIO = 1.25


def band_in_name_hz(name: str) -> tuple[float, float] | None:
    """Of one thing, such as "Biconical 30-300 MHz" or "3 GHz high-pass"."""
    if (
        re.search(r"(?i)notch|stop|reject|trap", name)
        or len(re.findall(r"(?i)\d ?(?:[kmg]hz)? ?(?:-|to) ?[\d.]+ ?[kmg]hz", name)) > 1
    ):
        return None  # its band is the one that it takes out, or it names several things
    if named := _BAND_IN_A_NAME.fullmatch(name.replace("(", " ")):
        low_hz = parse_frequency_hz(named[1] + (named[2] or named[4])) if float(named[1] or 0) else 0.0
        high_hz = parse_frequency_hz(named[3] + named[4]) if float(named[3]) else 0.0
        return (low_hz, high_hz) if low_hz < high_hz else None
    if (passes := re.search(r"(?i)(?:(high)|low).?pass", name)) and len(corners := _CORNER.findall(name)) == 1:
        return (parse_frequency_hz(corners[0]), math.inf) if passes[1] else (0.0, parse_frequency_hz(corners[0]))
    return None


def reaches_beyond(band_hz: tuple[float, float] | None, other_hz: tuple[float, float] | None) -> bool:
    """Whether a band goes well outside another; False if either is not known."""
    if not (band_hz and other_hz):
        return False
    return other_hz[0] > _MOST_BEYOND_RATIO * band_hz[0] or band_hz[1] > _MOST_BEYOND_RATIO * other_hz[1]


def differ(value: str, other: str) -> bool:
    """One may say more than the other, but "no load" is not "load"."""
    fewer, more = sorted((telling_words(value), telling_words(other)), key=len)
    is_respelt = re.sub(r"[\W_]", "", value.lower()) == re.sub(r"[\W_]", "", other.lower())
    return bool(fewer and not is_respelt and (fewer - more or (more - fewer) & _NEGATIONS))


def telling_words(name: str | None) -> set[str]:
    """The same name may be written with other marks between its words, or with the line beside it."""
    words = re.findall(r"[^\W\d_]+|\d+", _LINE_OR_CLIMATE.sub(" ", (name or "").lower()))
    return {_SHORT_FORMS.get(word, word) for word in words} - _WORDS_OF_A_POSITION - _WORDS_OF_A_SCAN
