"""Whether two texts, such as two names of a product, may mean the same."""

import re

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


def differ(value: str, other: str) -> bool:
    """One may say more than the other, but "no load" is not "load"."""
    fewer, more = sorted((telling_words(value), telling_words(other)), key=len)
    is_respelt = re.sub(r"[\W_]", "", value.lower()) == re.sub(r"[\W_]", "", other.lower())
    return bool(fewer and not is_respelt and (fewer - more or (more - fewer) & _NEGATIONS))


def telling_words(name: str | None) -> set[str]:
    """The same name may be written with other marks between its words, or with the line beside it."""
    words = re.findall(r"[^\W\d_]+|\d+", _LINE_OR_CLIMATE.sub(" ", (name or "").lower()))
    return {_SHORT_FORMS.get(word, word) for word in words} - _WORDS_OF_A_POSITION - _WORDS_OF_A_SCAN
