"""What a column's heading says: its role, unit, detector and line or polarisation."""

import re
from dataclasses import dataclass
from functools import lru_cache

from emcpost.formats.languages import FULL_WIDTH, in_english
from emcpost.trace import find_detector
from emcpost.units import find_frequency_unit, find_level_unit

# Each unit that is not one of LEVEL_UNITS: the unit it becomes, the dB to a decade (0 if already dB), the dB to add.
CONVERTED_UNITS: dict[str, tuple[str, float, float]] = {
    **{
        f"{prefix}{base}": (f"dBu{base}", 20.0, offset_db)
        for base in ("V", "V/m", "A", "A/m")
        for prefix, offset_db in (("", 120.0), ("m", 60.0), ("u", 0.0), ("n", -60.0))
    },
    **{f"{prefix}W": ("dBm", 10.0, 30.0 - 30.0 * index) for index, prefix in enumerate(("", "m", "u", "n", "p"))},
    "dBW": ("dBm", 0.0, 30.0),
    "dBmW": ("dBm", 0.0, 0.0),
    "dBV/m": ("dBuV/m", 0.0, 120.0),
    "dBmA": ("dBuA", 0.0, 60.0),
}
_OTHER_UNITS = {unit.lower(): unit for unit in (*CONVERTED_UNITS, "dB", "dB/m", "dBohm", "dBS", "dBS/m", "dBi", "dBd")}
_OTHER_UNITS |= {"volt": "V", "volts": "V", "watt": "W", "watts": "W", "amps": "A"}

_DB = re.compile(
    r"db[ _]?[(\[]? ?(?P<base>[umn]?[va]|[pm]?w|pt|fs|ohms?|[micds]|1(?=/m))?[)\]]?"
    r"(?P<per> ?(?:/|_?per[_ ]?|_) ?(?:met(?:er|re)|[kmg]?hz|m)|(?<=v)m)?(?![a-z])|(?<![a-z])db[a-z]+",
    re.IGNORECASE,
)
_LINEAR = re.compile(
    r"(?:^|[(\[/_,]|\bin) ?([munp]?[vw](?:/m)?|[mun]a(?:/m)?|a/m|(?<=[(\[])a|volts?|watts?|amps)[)\] ]*$"
    r"|\s([mun][vaw](?:/m)?|[va]/m)$",
    re.IGNORECASE,
)
_HERTZ = re.compile(r"(?:(?<![a-z])|(?<=freq)|(?<=frequency)|(?<=\bf))[kmg]?hz(?![a-z])", re.IGNORECASE)
_WORD = re.compile(r"[A-ZÀ-Þ]+(?![a-zß-ÿ])\d*|[A-ZÀ-Þ]?[a-zß-ÿ]+\d*|[^\W\d_]+|\d+|[#±%°▲△∆]")
_FREQUENCY_WORD = re.compile(r"f|fr[eé][qck]\w*|frq|stimulus|частота|周波数|주파수")

# The first role that has one of a heading's words is its role.
_ROLE_WORDS = {
    "bandwidth": "rbw bandwidth bw ifbw",
    "overload": "overload overloaded ovld ovl overrange",
    "uncertainty": "uncertainty uncert unc u ± unsicherheit messunsicherheit",
    "margin": "margin delta diff difference over δ ▲ △ ∆ abstand marge deviation",
    "limit": "limit limits lim grenzwert limite spec",
    "other": "time timestamp date height azimuth angle deg degree degrees ° turntable temp temperature humidity "
    "vswr swr vbw step distance comment comments remark remarks note notes status verdict",
    "index": "# no nr num number index idx id sig mrk trc point row marker unnamed",
    "detector": "detector det",
    "position": "line phase pol polarization polarisation polarity conductor position",
    "correction": "corr correct correction factor af transd transducer ampcor cf loss gain attenuation att atten "
    "preamp cable il s21 s12",
    "level": "level lvl amplitude ampl amp magnitude mag reading trace result emission field power voltage current "
    "value data y pegel niveau measured meas corrected raw ambient",
}
_ROLES = {role: frozenset(words.split()) for role, words in _ROLE_WORDS.items()}
_SETTING_WORDS = frozenset(
    {"unit", "units", "interpolation", "offset", "span", "step", "scale", "response", "error", "vbw"}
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
_PLAIN_LEVEL = (("level",), ("amplitude",), ("trace",))
_TRACE_MODES = {"maxhold": "max-hold", "minhold": "min-hold", "clrwrite": "clear-write", "clearwrite": "clear-write"}


@dataclass(frozen=True)
class Heading:
    text: str = ""
    role: str = ""  # "frequency", a key of _ROLE_WORDS, or "" if the heading does not say
    unit: str | None = None
    detector: str | None = None
    position: str | None = None
    trace_mode: str | None = None
    words: tuple[str, ...] = ()

    def has(self, *words: str) -> bool:
        return any(word in self.words for word in words)


def find_unit(text: str) -> str | None:
    """The ASCII spelling, if the text is a unit of frequency, level or factor and nothing else."""
    plain = _plain_micro(text.translate(FULL_WIDTH)).strip("()[] ")
    if match := _DB.fullmatch(plain):
        return _db_unit(match)
    return find_frequency_unit(plain) or _OTHER_UNITS.get(plain.lower())


def find_position(text: str) -> str | None:
    word = in_english(text).lower()
    return "L" if word in ("line", "phase") else _POSITIONS.get(word)


def find_trace_mode(text: str) -> str | None:
    plain = re.sub(r"[^a-z]", "", in_english(text).lower())
    if re.search("aver|avg", plain):
        return "average"
    modes = (mode for spelling, mode in _TRACE_MODES.items() if spelling in plain)
    return "clear-write" if plain in ("write", "normal") else next(modes, None)


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    rest, unit = _take_unit(_plain_micro(in_english(text[:200])))
    rest = re.sub(r"\b\d{2,3} ?V\b", " ", rest).replace("+/-", "±")  # a mains voltage is not a polarisation
    rest = re.sub(r"(?i)\bline ?([123])\b", r"L\1", rest)
    words = tuple(word.lower() for word in _WORD.findall(rest))
    joined = "".join(words)
    mode = next((mode for spelling, mode in _TRACE_MODES.items() if spelling in joined), None)
    if re.search(r"(trace|video)\d?(average|avg)", joined) and not re.search(r"trace\d", joined):
        mode, words = "average", tuple(word for word in words if word not in ("average", "avg"))
    detector = _detector(words)
    if words in (("min",), ("minimum",)) or (words[:1] in (("min",), ("minimum",)) and words[1:] in _PLAIN_LEVEL):
        mode = "min-hold"
    positions = {_POSITIONS[word] for word in words if word in _POSITIONS}
    position = positions.pop() if len(positions) == 1 else None
    return Heading(text, _role(words, unit, bool(detector or mode), position), unit, detector, position, mode, words)


def _plain_micro(text: str) -> str:
    """Both micro signs, and what is left of one after a wrong code page."""
    text = re.sub(r"Âµ|Î¼|[µμΜ]|(?i:(?<=db)|(?<=db\())(?:\?+|\ufffd+|ï¿½)", "u", text)
    return re.sub(r"(?i)(?<=db)([ (]*)[ΩΩ]", r"\1ohm", re.sub(r" ?m(?:\^?-1|⁻¹)", "/m", text))


def _db_unit(match: re.Match[str]) -> str:
    if not match["base"] and not match["per"]:
        plain = "dB" + match[0][2:].strip("()[]_ ")
    else:
        base = (match["base"] or "").replace("1", "").lower().replace("ohms", "ohm")
        hertz = re.search(r"[kmg]?hz", (match["per"] or "").lower())
        plain = "dB" + base + (f"/{find_frequency_unit(hertz[0])}" if hertz else "/m" if match["per"] else "")
    return find_level_unit(plain) or _OTHER_UNITS.get(plain.lower(), plain)


def _take_unit(text: str) -> tuple[str, str | None]:
    # The most telling one, as in "Level +10 dB (dBuV)".
    if found := max(_DB.finditer(text), key=lambda match: len(_db_unit(match)), default=None):
        return _DB.sub(" ", text), _db_unit(found)
    for found in _HERTZ.finditer(text):
        if not re.search(r"\d ?$", text[: found.start()]):  # "Peak, 9 kHz" gives a setting, not the column's unit
            return _HERTZ.sub(" ", text), find_frequency_unit(found[0])
    if found := _LINEAR.search(text):
        return text[: found.start()], _OTHER_UNITS.get((found[1] or found[2]).lower())
    return text, None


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


def _role(words: tuple[str, ...], unit: str | None, names_detector: bool, position: str | None) -> str:
    """What a heading says that its column holds. The first rule that fits decides."""
    stems = {*words, *(word.rstrip("0123456789") for word in words)}
    named = [role for role, known in _ROLES.items() if stems & known]
    in_hertz = bool(unit and find_frequency_unit(unit))
    in_level_unit = bool(unit and (find_level_unit(unit) or unit in CONVERTED_UNITS))
    if in_level_unit and words == ("u",):
        return "level"  # U is a voltage as well as an uncertainty

    # 1. Columns in hertz.
    if "bandwidth" in named and not in_level_unit and not names_detector:
        return "bandwidth"
    says_frequency = any(map(_FREQUENCY_WORD.fullmatch, stems)) or words == ("x",)
    if (in_hertz or (says_frequency and not unit)) and not stems & _SETTING_WORDS:
        return "frequency"

    # 2. Words that rule out a level, whatever else the heading says: "QP margin", "Limit (dBuV)".
    first = next((role for role in named if role != "bandwidth"), "")
    if first in ("overload", "uncertainty", "margin", "limit"):
        return first

    # 3. Words that rule it out unless a level is described: "Peak no." counts rows, "Peak, no filter" is a level.
    is_aside = first in ("other", "index")
    describes_level = len(words) > 2 and (names_detector or bool(stems & {"level", "amplitude", "reading"}))
    if is_aside and not (in_level_unit or describes_level):
        return first
    if in_hertz:
        return "other"

    # 4. A level or a correction. A correction may be labelled with the unit that it leads to: "AF (dBuV/m)".
    if names_detector or (in_level_unit and "level" in named):
        return "level"
    if "correction" in named:
        return "correction"
    if in_level_unit or is_aside:
        return "level"
    return first or ("level" if position else "")
