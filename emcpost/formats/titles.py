"""What the titles and comments above a table say: its detector, position and distance, and whether it is ambient."""

import re
from collections.abc import Sequence

from emcpost.formats.document import TextRow
from emcpost.formats.headings import find_position, parse_heading
from emcpost.formats.languages import in_english
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.setting_names import setting_of

_FILLER = frozenset({"trace", "detector", "scan", "data", "line", "phase", "polarization", "polarisation", "limit"})
_KEY_OF_TITLE = lazy_pattern(
    r"\W*(?:title|comment|remark|note|description|name|test|measurement|site|(?:\w+ )?mode)s?\b\W*", re.I
)
_SPELT_OUT = ("horizontal", "vertical", "vertikal", "neutral", "l1", "l2", "l3")
# Beside these, "vertical" is no polarisation.
_OTHER_VERTICALS = lazy_pattern(
    r"scal|axis|\bdiv|resol|offset|plane|orient|mount|stand(?!ard)|(?:eut|dut)\W+(?:is )?(?:ver|hor)"
)
_WORD_OF_AMBIENT = lazy_pattern(
    "ambient|scan|prescan|pre|sweep|trace|spectrum|measurement|noise|levels?|radiated|conducted|emissions?"
    "|with|the|of|for|line|polari[sz]ation|peak|operating|mode|test|comment"
)
_RANGE_OR_LENGTH = lazy_pattern(r"[\d.,]+ ?(?:m\b|[kmg]?hz)|\bto\b", re.IGNORECASE)
_FIGURE_IN_METRES = r"(\d+(?:[.,]\d+)?) ?m(?:et(?:er|re)s?)?\b(?! (?:height|high|long|cable|mast))"
_AT_DISTANCE = lazy_pattern(rf"(?:@|\bat\b|\bdistance\b:?) ?{_FIGURE_IN_METRES}", re.IGNORECASE)
_ANY_LENGTH = lazy_pattern(rf"(?<![\w.,]){_FIGURE_IN_METRES}")
# The name of a room, in which a shorter distance is often used; and the heights of a search.
_NO_DISTANCE = lazy_pattern(
    r"(?<!at )(?<![\d.,])\d+ ?m\b[ -]*(?:(?:semi|fully)[ -]?|anechoic )*(?:chamber|room|sac|far)\b"
    r"|\b(?:chamber|room|sac|far)\W*\d+ ?m\b|[\d.,]+ ?m? ?(?:to|-) ?[\d.,]+ ?m\b"
)
_USUAL_DISTANCES_M = {3.0, 5.0, 10.0, 30.0}


def title_says(row: TextRow) -> dict[str, str]:
    """The detector and position in a short title such as "Trace 2: Average" or "Line N"."""
    heading = parse_heading(" ".join(row.filled))
    words = [word for word in heading.words if word.rstrip("0123456789") not in ("", *_FILLER)]
    others = [word for word in words if not find_position(word)]
    if len(others) > 2 or (others and not parse_heading("".join(others)).detector) or setting_of(row.cells[0]):
        return {"position": heading.position} if heading.position and not others else {}
    said = {"Detector": heading.detector, "position": heading.position}
    return {setting: value for setting, value in said.items() if value}


def prose_says(texts: Sequence[str]) -> dict[str, str]:
    """As settings. Longer text is trusted only where it names one thing, and names it in full."""
    prose = [*filter(None, map(_prose, texts))]
    said = {}
    if prose and not all(text.startswith("page") for text in prose):
        said["ambient"] = "yes" if any(map(_says_ambient, prose)) else ""
    words = [word for text in prose if not _OTHER_VERTICALS.search(text) for word in parse_heading(text).words]
    spelt_out = {find_position(word) for word in words if word in _SPELT_OUT}
    joined = re.search(
        r"\b(?:line|phase|[lnhv])\W+(?:and|or)\b|\b(?:and|or)\W+(?:line|phase|[lnhv])\b|[+&/] ?neutral", " ".join(prose)
    )
    if len(spelt_out) == 1 and not joined:
        said["position"] = str(spelt_out.pop())
    if distance_m := distance_in(" ; ".join(_NO_DISTANCE.sub(" ", text) for text in prose)):
        said["distance in title"] = f"{distance_m:g}"
    return said


def sheet_says(title: str) -> dict[str, str]:
    """A sheet's name is a title, and is short enough for "N" or "V 10 m" to be trusted."""
    title = title.replace("_", " ")
    short = _RANGE_OR_LENGTH.sub(" ", title).strip()
    position = find_position(short)
    return prose_says([title]) | ({"position": position} if position else title_says(TextRow(0, short, [short])))


def distance_in(text: str, also_m: float | None = None) -> float | None:
    """ "at 4 m" is a distance. A bare "10 m" is one if it is a usual distance, and the only length there."""
    named = {float(figure.replace(",", ".")) for figure in _AT_DISTANCE.findall(text)}
    lengths = {float(figure.replace(",", ".")) for figure in _ANY_LENGTH.findall(text)}
    if not named and lengths <= {*_USUAL_DISTANCES_M, also_m} and not re.search("(?i)cable|height", text):
        named = lengths
    return named.pop() or None if len(named) == 1 else None


def _prose(text: str) -> str:
    """A title, or what follows "Comment:". Empty for a row such as "Ambient: 23 °C", which tells of something else."""
    key, *value = re.split("[:=]", in_english(text[:200]).lower(), maxsplit=1)
    if not value:
        return "" if setting_of(key.partition(" ")[0]) and re.search(r"^\S+ [-+\d]", key) else key
    if re.match(r"\W*chamber", key):
        return f"chamber {value[0]}"
    return value[0] if _KEY_OF_TITLE.fullmatch(key) else ""


def _says_ambient(text: str) -> bool:
    """Strictly, for an ambient scan is not judged: "ambient subtracted" and "ambient 23 °C" are not one."""
    text = re.sub(r"\b(?:eut|dut|product) (?:is )?(?:switched|turned|powered) off", "ambient", text)
    words = parse_heading(_RANGE_OR_LENGTH.sub(" ", text)).words
    return "ambient" in words and all(_WORD_OF_AMBIENT.fullmatch(word) or find_position(word) for word in words)
