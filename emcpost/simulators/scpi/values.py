"""The kinds of value that a SCPI setting takes, and arrays as text or blocks."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from emcpost.simulators.scpi.syntax import ScpiError, short_form
from emcpost.units import FloatArray

NOT_A_NUMBER = 9.91e37
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)", re.ASCII)
# The M of MHZ is mega, but that of MS is milli.
_MULTIPLIERS: dict[str, dict[str, float]] = {
    "": {},
    "Hz": {"HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9},
    "s": {"S": 1, "KS": 1e3, "MS": 1e-3, "US": 1e-6, "NS": 1e-9},
    "dB": {"DB": 1},
    "dBm": {"DBM": 1},
}


class ValueKind(Protocol):
    def parse(self, text: str) -> Any: ...

    def format(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Number:
    """`snap` rounds as the instrument does. Out of range is an error, unless the instrument `clamps` silently."""

    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    snap: Callable[[float], float] | None = None
    clamps: bool = False

    def parse(self, text: str) -> float:
        text = text.upper()
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            value = self.low if text.startswith("MIN") else self.high
        else:
            found = _NUMBER.fullmatch(text)
            if found is None:
                raise ScpiError(-104)
            if found[2] and found[2] not in _MULTIPLIERS[self.unit]:
                raise ScpiError(-131)
            # Through text, so that 0.15 MHz is exactly 150 kHz.
            value = float(f"{float(found[1]) * _MULTIPLIERS[self.unit].get(found[2], 1):.15g}")
        if not math.isfinite(value) or not (self.clamps or self.low <= value <= self.high):
            raise ScpiError(-222)
        value = min(max(value, self.low), self.high)
        return self.snap(value) if self.snap else value

    def format(self, value: float) -> str:
        return f"{value:.13g}".upper()


def integer(low: int, high: int) -> Number:
    return Number("", low, high, round)


class Boolean:
    def parse(self, text: str) -> bool:
        return text.upper() == "ON" if text.upper() in ("ON", "OFF") else round(Number().parse(text)) != 0

    def format(self, value: bool) -> str:
        return "1" if value else "0"


class Choice:
    """One of some keywords, written as in ``"POSitive NEGative"``. The value is the short form."""

    def __init__(self, keywords: str, **aliases: str) -> None:
        self._by_form = {
            form: short_form(word) for word in keywords.split() for form in (word.upper(), short_form(word))
        }
        self._by_form |= aliases

    def parse(self, text: str) -> str:
        if text.upper() not in self._by_form:
            raise ScpiError(-141)
        return self._by_form[text.upper()]

    def format(self, value: str) -> str:
        return value


class Quoted:
    def __init__(self, quote: str = "'") -> None:
        self._quote = quote

    def parse(self, text: str) -> str:
        if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
            raise ScpiError(-104)
        return text[1:-1].replace(text[0] * 2, text[0])

    def format(self, value: str) -> str:
        return self._quote + value.replace(self._quote, self._quote * 2) + self._quote


BOOLEAN = Boolean()
QUOTED = Quoted()


def block(payload: bytes, digits: int | None = None) -> bytes:
    """An IEEE 488.2 definite-length block. Some instruments pad the count to a fixed number of digits."""
    count = str(len(payload)).zfill(digits or 0)
    return f"#{len(count)}{count}".encode() + payload


def as_text(values: FloatArray | Sequence[float], number_format: str = "%.9E", separator: str = ",") -> str:
    numbers = np.nan_to_num(values, nan=NOT_A_NUMBER, posinf=9.9e37, neginf=-9.9e37).tolist()
    return separator.join([number_format] * len(numbers)) % tuple(numbers)


def as_binary(values: FloatArray | Sequence[float], dtype: str, *, with_line_feeds: bool = False) -> bytes:
    """`dtype` is as ``"<f4"``. Line feeds go in the least significant byte, which moves a level by under 0.004 dB."""
    numbers = np.nan_to_num(values, nan=NOT_A_NUMBER, posinf=9.9e37, neginf=-9.9e37).astype(dtype)
    if with_line_feeds:
        # Counted from the end in even steps, so that in x,y pairs only levels are touched.
        numbers.view(np.uint8).reshape(-1, numbers.itemsize)[::-16, -1 if dtype[0] == ">" else 0] = ord("\n")
    return numbers.tobytes()
