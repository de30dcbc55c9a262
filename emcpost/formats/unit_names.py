"""Units as files spell them, and what each becomes in decibels.

A unit is taken apart into volts, amperes, metres and watts, so ``V/A``, ``mΩ`` and ``dB(Ω)`` need no list of spellings.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from emcpost.formats.languages import units_in_ascii
from emcpost.formats.patterns import lazy_pattern
from emcpost.units import LEVEL_UNITS, FloatArray, find_frequency_unit

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_MU_0 = 4e-7 * math.pi
# Each base unit: its powers of volt, ampere, metre and watt, and its size. A tesla is its field strength in air.
_BASES = {
    "V": ((1, 0, 0, 0), 1.0),
    "A": ((0, 1, 0, 0), 1.0),
    "m": ((0, 0, 1, 0), 1.0),
    "W": ((0, 0, 0, 1), 1.0),
    "ohm": ((1, -1, 0, 0), 1.0),
    "S": ((-1, 1, 0, 0), 1.0),
    "T": ((0, 1, -1, 0), 1 / _MU_0),
}
# For those powers, the unit in decibels that emcpost works in, and the size of its 0 dB.
_WORKING_UNITS = {
    (1, 0, 0, 0): ("dBuV", 1e-6),
    (1, 0, -1, 0): ("dBuV/m", 1e-6),
    (0, 1, 0, 0): ("dBuA", 1e-6),
    (0, 1, -1, 0): ("dBuA/m", 1e-6),
    (0, 0, 0, 1): ("dBm", 1e-3),
    (0, 0, 0, 0): ("dB", 1.0),
    (0, 0, -1, 0): ("dB/m", 1.0),
    (1, -1, 0, 0): ("dBohm", 1.0),
    (-1, 1, 0, 0): ("dBS", 1.0),
    (-1, 1, -1, 0): ("dBS/m", 1.0),
}
_AS_THEY_ARE = {unit.lower(): unit for unit in (*LEVEL_UNITS, "dB", "dBi", "dBd")}

_PART = r"(?:(?:[numk]?(?:v|a|ohm)|[pnumk]?(?:w|t|s(?!\d)))|m)"
_DIVISOR = rf" ?/ ?(?:\({_PART}[ *.]?{_PART}\)|(?:u?v|ohm)[*.]?m|{_PART})"
_PRODUCT = rf"(?:{_PART}(?:{_DIVISOR})*|1?(?:{_DIVISOR})+)"
_IN_DB = rf"db(?:[ _]?[(\[] ?{_PRODUCT} ?[)\]](?:{_DIVISOR})*|[ _]?{_PRODUCT}|[id])?(?![a-z])"
# Whatever is stuck to a unit in decibels is part of it, known or not: dBc, dB/100m, dBm/Hz, dBohm m.
_DB = lazy_pattern(rf"(?P<known>{_IN_DB})(?P<more>(?:/| / ?(?=\w?hz)|[*^])[^)\],;]*| m\b)?|(?<![a-z])db\w+", re.I)
_HERTZ = lazy_pattern(r"(?:(?<![a-z])|(?<=freq)|(?<=frequency)|(?<=\bf))[kmg]?hz(?![a-z])", re.IGNORECASE)
_DEGREES = lazy_pattern(r"(?<![\da-z])(?<!\d )(?:°(?! ?[cf]\b)|deg(?:rees?)?\b|rad(?:ians?)?(?=[)\]]))", re.IGNORECASE)
# In brackets; at the end, after "in" or a mark; or as a word of two letters or more that follows no figure.
_LINEAR = lazy_pattern(
    rf"[(\[] ?({_PRODUCT}) ?[)\]]|(?:^|[/_,]|\bin) ?(?!a$|/)({_PRODUCT})$"
    rf"|(?:^|(?<!\d)\s|(?<=s\d\d)\s)(?=[^\s/]\S)({_PRODUCT})(?!\S)",
    re.IGNORECASE,
)
# Figures that have been scaled, as in "(0.1 dB)", "mdB" and "(uV) x 10"; or that are for a length of cable.
_SCALED = lazy_pattern(
    r"(?<![\d.,])0[.,]0*1 ?db|\b[mc]db|(?:[(\[]|db|[munk][vaw]\b).*(?:(?:\bx|[×*]) ?1[0e]|10\^)", re.I
)
_PER_LENGTH = lazy_pattern(r"/ ?(?:\d+ ?)?(?:km|ft|foot|feet)\b|/ ?\d+ ?m(?:et(?:er|re)s?)?\b|[)\]a-z] ?/m\b", re.I)


@dataclass(frozen=True)
class UnitConversion:
    unit: str  # the result's: one of LEVEL_UNITS, or dB, dB/m, dBohm, dBS, dBS/m, dBi or dBd
    per_decade_db: float = 0.0  # 20 for a linear amplitude, 10 for a power; 0 if the figures are in dB already
    offset_db: float = 0.0

    def apply(self, figures: FloatArray) -> FloatArray:
        """NaN where a linear figure is not positive."""
        if self.per_decade_db:
            figures = self.per_decade_db * np.log10(np.where(figures > 0, figures, np.nan))
        return figures + self.offset_db if self.offset_db else figures


@lru_cache(maxsize=256)
def conversion_of(unit: str | None) -> UnitConversion | None:
    """For a unit as `find_unit` or `take_unit` spells it; None if it is not one of a level or a factor.

    >>> conversion_of("mV/A")
    UnitConversion(unit='dBohm', per_decade_db=20.0, offset_db=-60.0)
    """
    if unit in _AS_THEY_ARE.values():
        return UnitConversion(str(unit))
    product = (unit or "").removeprefix("dB")
    if not re.fullmatch(_PRODUCT, product, re.IGNORECASE):
        return None
    powers, size = np.zeros(4, dtype=int), 1.0
    for sign, prefix, base in _parts(product):
        powers += sign * np.array(_BASES[base][0])
        size *= (_PREFIXES[prefix] * _BASES[base][1]) ** sign
    if (working := _WORKING_UNITS.get(tuple(powers.tolist()))) is None:
        return None
    per_decade_db = 10.0 if "W" in product else 20.0
    offset_db = round(per_decade_db * math.log10(size / working[1]), 9)
    return UnitConversion(working[0], per_decade_db if product == unit else 0.0, offset_db)


def in_decibels(unit: str | None) -> str | None:
    """The unit that figures in this one are converted to."""
    conversion = conversion_of(unit)
    return conversion.unit if conversion else None


@lru_cache(maxsize=1024)
def find_unit(text: str) -> str | None:
    """The ASCII spelling, if the text is a unit and nothing else. One in decibels need not be a known one."""
    plain = units_in_ascii(text[:60]).strip()
    plain = re.sub(r"^[(\[]+(.*?)[)\]]+$", r"\1", plain) if plain.count("(") < 2 else plain[1:-1]
    if match := _DB.fullmatch(plain.strip()):
        return _db_spelling(match)
    return find_frequency_unit(plain) or _linear_spelling(plain.strip())


def take_unit(heading: str) -> tuple[str, str | None]:
    """The rest of a heading, and its unit. An angle's is "deg"."""
    text = units_in_ascii(heading)
    if scaled := _SCALED.search(text):
        return _DB.sub(" ", text), text[scaled.start() :]
    # The most telling one, as in "Level +10 dB (dBuV)".
    unit = max(map(_db_spelling, _DB.finditer(text)), key=len, default=None)
    per_length = _PER_LENGTH.search(text)
    if per_length and (unit == "dB" or (unit is None and not per_length[0].endswith("/m"))):
        unit = "dB/" + per_length[0].partition("/")[2].strip()
    if unit:
        return _DB.sub(" ", text), unit
    for found in _HERTZ.finditer(text):
        if not re.search(r"\d ?$", text[: found.start()]):  # "Peak, 9 kHz" gives a setting, not the column's unit
            return _HERTZ.sub(" ", text), find_frequency_unit(found[0])
    linear = [(found, _linear_spelling(found[found.lastindex or 0])) for found in _LINEAR.finditer(text)]
    if known := [(found, unit) for found, unit in linear if unit]:
        found, unit = max(known, key=lambda each: len(each[1]))  # in "E (V) (mV/m)", V is vertical
        return f"{text[: found.start()]} {text[found.end() :]}", unit
    return text, "deg" if _DEGREES.search(text) else None


def _parts(product: str) -> list[tuple[int, str, str]]:
    """``uA/m`` as (1, "u", "A") and (-1, "", "m")."""
    bases = {base.lower(): base for base in _BASES}
    above, _, below = product.lower().partition("/")
    return [
        (sign, prefix, bases[base or metre])
        for sign, side in ((1, above), (-1, below))
        for prefix, base, metre in re.findall(r"([pnumk]?)(ohm|[vawst])|(m)", side)
    ]


def _spelling(product: str) -> str:
    return "".join(f"{'/' if sign < 0 else ''}{prefix}{base}" for sign, prefix, base in _parts(product))


def _db_spelling(match: re.Match[str]) -> str:
    if not match["known"] or match["more"]:
        return "dB" + match[0][2:].strip()
    written = match["known"][2:].strip(" _").lower()
    if written in ("i", "d"):
        return "dB" + written
    spelt = _spelling(written)
    # "dB/uV" is a slip for dBuV that has no other meaning. "dB/ohm" could be dBohm or its inverse.
    if written.startswith("/") and spelt != "/m":
        return "dB" + (spelt[1:] if spelt[1:] in ("uV", "uV/m", "uA", "uA/m") else " per " + spelt[1:])
    return _AS_THEY_ARE.get(f"db{spelt.lower()}", "dB" + spelt)


def _linear_spelling(text: str) -> str | None:
    """With no dB before it, letter case must tell siemens from seconds, a tesla from "pt", and mega from milli."""
    if not re.fullmatch(_PRODUCT, text, re.IGNORECASE) or re.search(r"[st]|[A-Z][ST]|^T$|M(?i:ohm)", text):
        return None
    spelt = _spelling(text)
    spelt = "1" + spelt if spelt.startswith("/") else spelt
    return spelt if conversion_of(spelt) else None
