"""Level units, which are a closed set of tags, and the quantities that people type.

Levels never go through pint: its dB is a power ratio, so 40 dBuV + 6 dB would come out as 52.
"""

import math
import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError, suggest

FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
IndexArray = NDArray[np.intp]

REFERENCE_OHM = 50.0
DBM_TO_DBUV = 90.0 + 10.0 * math.log10(REFERENCE_OHM)

# Each level unit, with the unit that it is judged in and the dB to add to get there.
LEVEL_UNITS: dict[str, tuple[str, float]] = {
    "dBuV": ("dBuV", 0.0),
    "dBmV": ("dBuV", 60.0),
    "dBV": ("dBuV", 120.0),
    "dBm": ("dBuV", DBM_TO_DBUV),
    "dBuV/m": ("dBuV/m", 0.0),
    "dBmV/m": ("dBuV/m", 60.0),
    "dBuA": ("dBuA", 0.0),
    "dBuA/m": ("dBuA/m", 0.0),
    "dBpW": ("dBpW", 0.0),
}
FREQUENCY_UNITS: dict[str, float] = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}

# For each base unit, the sizes of the units that most set-ups use. pint is slow to import, and is asked for the rest.
_USUAL_SIZES = {"Hz": FREQUENCY_UNITS, "m": {"m": 1.0, "cm": 1e-2}, "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6}}
_LEVEL_BY_LOWER = {unit.lower(): unit for unit in LEVEL_UNITS}
_FREQUENCY_BY_LOWER = {unit.lower(): unit for unit in FREQUENCY_UNITS}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def find_level_unit(text: str) -> str | None:
    """The tag for any spelling of a level unit, such as ``dB(µV/m)``; None if it is not one."""
    plain = re.sub(r"[\s()\[\]]", "", text).lower().replace("µ", "u").replace("μ", "u")
    return _LEVEL_BY_LOWER.get(re.sub(r"permet(er|re)$", "/m", plain))


def parse_level_unit(text: str) -> str:
    unit = find_level_unit(text)
    if unit is None:
        # The nearest name to uV/m is dBuV/m, which would take 100 uV/m for 100 dB.
        linear = (
            "For figures in a linear unit, write it in the file's heading, such as (uV/m): they are then converted."
        )
        is_linear = re.fullmatch(r"[munµμ]?[vaw](/m)?|.*(volt|amp|watt).*", text.strip("()[] "), re.IGNORECASE)
        raise InputError(f"{text!r} is not a level unit", cure=linear if is_linear else suggest(text, LEVEL_UNITS))
    return unit


def find_frequency_unit(text: str) -> str | None:
    """Hz, kHz, MHz or GHz in any letter case: nobody here means millihertz."""
    return _FREQUENCY_BY_LOWER.get(text.strip().lower())


def parse_frequency_unit(text: str) -> str:
    unit = find_frequency_unit(text)
    if unit is None:
        raise InputError(f"{text!r} is not a frequency unit", cure=suggest(text, FREQUENCY_UNITS))
    return unit


def parse_frequency_hz(value: str | float) -> float:
    """``"30 MHz"`` in hertz. A bare number is hertz."""
    # Rounded, so that "0.15 MHz" is exactly the edge of a limit at 150 kHz.
    return round(_parse_quantity(value, "Hz", "a frequency", "30 MHz"), 4)


def parse_length_m(value: str | float) -> float:
    """``"30 cm"`` in metres. A bare number is metres."""
    return round(_parse_quantity(value, "m", "a length", "3 m"), 12)


def parse_time_s(value: str | float) -> float:
    """``"10 ms"`` in seconds. A bare number is seconds."""
    return _parse_quantity(value, "s", "a time", "10 ms")


def format_frequency(frequency_hz: float, digits: int = 7) -> str:
    """``843.48 MHz``: the largest unit that leaves a number of at least 1."""
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if abs(frequency_hz) >= FREQUENCY_UNITS[unit]), "Hz")
    return f"{frequency_hz / FREQUENCY_UNITS[unit]:.{digits}g} {unit}"


def format_margin(value_db: float) -> str:
    """With its sign, and two decimals or as many as it takes to show that it is not zero."""
    if value_db == 0:
        return "0.00"
    if abs(value_db) >= 0.005:
        return f"{value_db:+.2f}"
    return np.format_float_positional(value_db, precision=1, unique=False, fractional=False, sign=True, trim="-")


def format_db(value_db: float) -> str:
    """Likewise, with no plus sign."""
    return format_margin(value_db).removeprefix("+")


def format_band(start_hz: float, stop_hz: float) -> str:
    if start_hz == stop_hz:
        return format_frequency(start_hz)
    return f"{format_frequency(start_hz)} to {format_frequency(stop_hz)}"


def _parse_quantity(value: str | float, base_unit: str, kind: str, example: str) -> float:
    refusal = InputError(f"{value!r} is not {kind}", cure=f'Write a number and a unit, such as "{example}".')
    match = _QUANTITY.fullmatch(str(value))
    if match is None:
        raise refusal
    number, unit = match.groups()
    if _THOUSANDS_OR_DECIMAL.fullmatch(number):
        raise InputError(
            f"the comma in {value!r} could be a decimal mark or a thousands separator",
            cure="Write the number with a decimal point, or with no separator.",
        )
    unit = find_frequency_unit(unit) or unit.replace("µ", "u").replace("μ", "u").lower() or base_unit
    size = _USUAL_SIZES[base_unit].get(unit) or _size_by_pint(unit, base_unit)
    if size is None:
        raise refusal
    magnitude = float(number.replace(",", ".")) * size
    if not 0 <= magnitude < math.inf:
        raise refusal
    return magnitude


def _size_by_pint(unit: str, base_unit: str) -> float | None:
    """One of this unit, in the base unit; None if it is unknown, or measures something else."""
    import pint

    try:
        return float(_registry().Quantity(1.0, unit).to(base_unit).magnitude)
    except (pint.PintError, ValueError):
        return None


@cache
def _registry() -> Any:
    import pint

    # pint's full table takes a third of a second to load, and reads "mhz" or "min" in ways nobody here means.
    registry: Any = pint.UnitRegistry(None)
    for definition in (
        "nano- = 1e-9 = n-",
        "micro- = 1e-6 = u-",
        "milli- = 1e-3 = m-",
        "centi- = 1e-2 = c-",
        "kilo- = 1e3 = k-",
        "mega- = 1e6 = M-",
        "giga- = 1e9 = G-",
        "meter = [length] = m = metre",
        "second = [time] = s = sec",
        "minute = 60 * second = min",
        "hertz = 1 / second = Hz",
        "inch = 0.0254 * meter = in",
        "foot = 0.3048 * meter = ft = feet",
    ):
        registry.define(definition)
    return registry
