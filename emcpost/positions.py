"""Positions: the line or polarisation that a scan was taken on, understood in any usual spelling."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

POLARISATIONS = ("H", "V")
# With one phase, L is L1. V comes last, since it also stands for volts, as in "L 230 V".
_SPELLINGS = {
    "N": "n neutral neutre neutro neutralleiter",
    "L2": "l2",
    "L3": "l3",
    "L": "l l1 live hot line phase",
    "H": "h hor horz horiz horizontal horizontally waagerecht waagrecht",
    "V": "v ver vert vertical vertically vertikal senkrecht",
}
KNOWN_NAMES = tuple(_SPELLINGS)
_HIGHEST_ANTENNA_M = 4.0
_FILLERS = {"line", "phase", "pol", "polarisation", "polarization"}
_ANGLE_WORD = re.compile(r"(az)?-?\d+(\.\d+)?(°|deg|m|cm)?|°|deg|m|cm")


@dataclass(frozen=True)
class Position:
    name: str = ""  # one of KNOWN_NAMES, or else the user's own words in lower case
    angle: str = ""  # where the turntable and the mast stood, as in "V 90"
    mode: str = ""  # the product's operating mode, as in "L idle"

    @property
    def key(self) -> str:
        return " ".join(filter(None, [self.name.lower(), self.angle, self.mode]))

    def speaks_for(self, prescan: "Position") -> bool:
        """Whether a final reading taken here may be of that prescan."""
        return self.name == prescan.name and self.mode in ("", prescan.mode)

    @property
    def azimuth_deg(self) -> float:
        """NaN if the label gives none."""
        numbers = re.findall(r"(?<!\S)-?[\d.]+(?!\S| c?m\b)", self.angle)
        return float(numbers[0]) % 360 if numbers else math.nan

    @property
    def distance_m(self) -> float | None:
        """A length in the label that is too great for the antenna's height."""
        lengths_m = [float(each) for each in re.findall(r"([\d.]+) ?m\b", self.angle)]
        return next((each for each in lengths_m if each > _HIGHEST_ANTENNA_M), None)


@lru_cache(maxsize=1024)
def parse_position(text: str | None, mode: str | None = None) -> Position:
    """
    >>> parse_position("Vertical 90 idle"), parse_position("Line 1").name
    (Position(name='V', angle='90', mode='idle'), 'L')
    """
    plain = " ".join((text or "").casefold().split())
    mode_words = (mode or "").casefold().split()
    spaced = re.sub(r"\b(?:l|line|phase)[ _-]?([123])\b", r"l\1", re.sub(r"[_,;()]|(?<=[^\W\d])\.", " ", plain))
    spaced = re.sub(r"\b(h|hor|horizontal|v|ver|vert|vertical)-?(?=\d)", r"\1 ", spaced)
    words = re.sub(r"(?<=[^\W\d])-(?=\w)", " ", spaced).split()
    for name, spellings in _SPELLINGS.items():
        named = [word for word in words if word in spellings.split()]
        # "Line 4" and "phase B" are not L: a filler names a line only where nothing follows it but a mode.
        if named and not (set(named) <= _FILLERS and any(len(word) < 3 for word in words)):
            rest = [word for word in words if word not in named and word not in _FILLERS]
            angles = [word for word in rest if name in POLARISATIONS and _ANGLE_WORD.fullmatch(word)]
            others = [word for word in rest if word not in angles]
            angle = " ".join(filter(None, (re.sub("°|deg|az", "", word) for word in angles)))
            return Position(name, angle, " ".join([*others, *mode_words]))
    return Position(plain, "", " ".join(mode_words))


def position_key(position: str | None) -> str:
    """The same text for every spelling of one position."""
    return parse_position(position).key


def find_polarisation(position: str | None) -> str:
    """H or V for a position that names just one of them, as "V 90" does; otherwise empty."""
    names = {parse_position(each).name for each in split_positions(position)}
    return names.pop() if len(names) == 1 and names <= set(POLARISATIONS) else ""


def is_within(position: str | None, wider: str) -> bool:
    """Whether `position` is `wider` or a part of it, as "V 90" is of "V", and "L" of "L+N"."""
    words = position_key(position).split()
    wider_words = (position_key(each).split() for each in split_positions(wider))
    return bool(words) and any(each[:1] == words[:1] and set(each) <= set(words) for each in wider_words)


def split_positions(text: str | None) -> list[str]:
    """The positions that one label names. What follows the last of them holds for each.

    >>> split_positions("L+N idle"), split_positions("H/V"), split_positions("DC+")
    (['L idle', 'N idle'], ['H', 'V'], ['DC+'])
    """
    text = text or ""
    parts = re.split(r"\s*(?:[+&/]|\band\b)\s*", text)
    names = [parse_position(part).name for part in parts]
    if not (set(names) <= set(KNOWN_NAMES) and len(set(names)) == len(names)):
        parts = re.split(r"(?<=\w)\+(?=[^\W\d])", text)
    if len(parts) == 1 or any(" " in part for part in parts[:-1]):
        return parts
    last, _, shared = parts[-1].partition(" ")
    return [f"{part} {shared}".strip() for part in [*parts[:-1], last]]
