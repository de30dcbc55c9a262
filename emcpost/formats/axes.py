"""A column's cells as hertz or as decibels."""

import math

import numpy as np

from emcpost.findings import Finding, caution, note
from emcpost.formats.choices import Choice, Request, UnclearFile
from emcpost.formats.data import Interpolation
from emcpost.formats.document import ROW_CURE, ParsedDocument
from emcpost.formats.fields import Field
from emcpost.formats.tables import HeadedTable
from emcpost.formats.unit_names import conversion_of, find_unit, in_decibels
from emcpost.units import (
    FREQUENCY_UNITS,
    LEVEL_UNITS,
    FloatArray,
    find_frequency_unit,
    format_band,
    parse_frequency_unit,
)

# Where the highest frequency of an EMC table can lie: from the top of CISPR band A to that of common receivers.
# 30 GHz must stay outside, or no conducted scan in Hz could be told from one in kHz.
PLAUSIBLE_TOP_HZ = (150e3, 26.5e9)
POSSIBLE_TOP_HZ = 330e9
_LEVEL_BOUND_DB = 500.0  # beyond it are instruments' marks for no value: -893.01, -2147.48, 9.91e37


def frequencies_hz(table: HeadedTable, field: Field, request: Request) -> tuple[FloatArray, list[Finding]]:
    numbers = table.numbers(field)
    if not numbers.min() >= 0:
        row = (~(numbers >= 0)).argmax()
        cause = "the frequency is negative" if numbers[row] < 0 else "the row has no frequency"
        raise table.error(cause, row, ROW_CURE)
    asked = parse_frequency_unit(request.frequency_unit) if request.frequency_unit else None
    written = field.heading.unit or table.header["frequency unit"].strip("()[]") or field.heading.odd_word
    stated = find_frequency_unit(find_unit(written) or "")
    if written and not stated:
        cause = f"its first axis is in {written[:40]!r}, which is not a frequency unit"
        raise table.error(cause, None, "Give the frequencies in Hz, kHz, MHz or GHz, and name that unit in the file.")
    stated = stated or _unit_of_stated_range(table)
    notes = []
    if stated and asked not in (None, stated):
        text = f"the file says {stated}, so the frequency unit {asked} that was asked for was not used"
        notes.append(caution("frequency-unit-overruled", text))
    if field.column.words is None:
        unit = stated or asked
        if unit is None:
            unit = _infer_unit(table, request.range_hz)
            text = f"the frequency unit is not stated; {unit} is the only one that fits"
            notes.append(caution("frequency-unit-inferred", text))
        scale: float | FloatArray = FREQUENCY_UNITS[unit]
    else:
        scale = _scale_of_each(table, field, stated or asked)
    with np.errstate(over="ignore"):
        # Rounded, so that 0.15 MHz is exactly the edge of a limit at 150 kHz.
        hertz = numbers if np.all(scale == 1.0) else np.round(numbers * scale, 4)
    if hertz.max() > 1000 * POSSIBLE_TOP_HZ:
        cause = f"{hertz.max():g} Hz is not a radio frequency"
        raise table.error(cause, hertz.argmax(), "Check the row, and the frequency unit.")
    return hertz, notes


def _scale_of_each(table: HeadedTable, field: Field, default: str | None) -> FloatArray:
    words = field.column.words
    assert words is not None
    scale = np.full(words.size, FREQUENCY_UNITS[default] if default else np.nan)
    for word in field.column.vocabulary:
        unit = find_frequency_unit(word) or find_frequency_unit(word + "Hz")
        if unit is None:
            raise table.error(f"{word!r} is not a frequency unit", (words == word).argmax())
        scale[words == word] = FREQUENCY_UNITS[unit]
    if np.isnan(scale).any():
        raise table.error("this frequency has no unit, though others have", np.isnan(scale).argmax(), "Add its unit.")
    return scale


def _unit_of_stated_range(table: HeadedTable) -> str | None:
    """The unit in which the rows start or stop where the settings above them say."""
    for setting, written in zip(("start", "stop"), table.frequency_span, strict=True):
        stated_hz = table.header.hertz(setting) if "hz" in table.header[setting].lower() else None
        for unit, scale in FREQUENCY_UNITS.items():
            if stated_hz and math.isclose(written * scale, stated_hz, rel_tol=0.05):
                return unit
    return None


def _infer_unit(table: HeadedTable, range_hz: tuple[float, float] | None) -> str:
    low, high = table.frequency_span
    fits = [
        unit for unit, scale in FREQUENCY_UNITS.items() if PLAUSIBLE_TOP_HZ[0] <= high * scale <= PLAUSIBLE_TOP_HZ[1]
    ]
    if PLAUSIBLE_TOP_HZ[1] < high <= POSSIBLE_TOP_HZ:
        fits = ["Hz"]
    if range_hz is not None:
        start_hz, stop_hz = range_hz
        bands = {unit: (low * scale, high * scale) for unit, scale in FREQUENCY_UNITS.items()}
        meeting = [unit for unit in fits if bands[unit][0] <= stop_hz * 1.001 and bands[unit][1] >= start_hz * 0.999]
        covering = [
            unit
            for unit, (first_hz, last_hz) in bands.items()
            if first_hz <= start_hz * 1.001 and stop_hz * 0.999 <= last_hz <= max(PLAUSIBLE_TOP_HZ[1], 2 * stop_hz)
        ]
        fits = covering or meeting or fits
    if len(fits) == 1:
        return fits[0]
    doubt = "fits more than one" if fits else "is no usual EMC range in any unit"
    choices = [
        Choice(unit, format_band(low * FREQUENCY_UNITS[unit], high * FREQUENCY_UNITS[unit]))
        for unit in fits or FREQUENCY_UNITS
    ]
    cause = f"the frequency unit is not stated, and {low:g} to {high:g} {doubt}"
    raise UnclearFile(cause, key="frequency_unit", choices=choices, file=table.document.name)


def stated_unit(table: HeadedTable, field: Field) -> str | None:
    """The unit beside the numbers, else in the heading, else in the header."""
    beside = {}
    for word in field.column.vocabulary:
        if (unit := find_unit(word)) is not None:
            beside[unit] = word
        elif word != "*":
            raise table.error(f"{word[:40]!r} in {field.label} is not a number or a unit", field.row_of(word), ROW_CURE)
    in_header = find_unit(table.header["unit"]) or table.header["unit"][:40] or None
    units = {*beside, field.heading.unit} - {None, "dB"}
    if len(units) > 1:
        cause = f"{field.label} is in both {' and '.join(sorted(map(str, units)))}"
        raise table.error(cause, field.row_of([*beside.values()][-1]), "Give the whole column in one unit.")
    plain_db = "dB" if "dB" in (*beside, field.heading.unit) else None
    return units.pop() if units else in_header or plain_db or field.heading.odd_word or None


def levels_db(table: HeadedTable, field: Field) -> tuple[FloatArray, str | None, list[Finding]]:
    """The levels, NaN where there is none, with their unit from LEVEL_UNITS and what was done to get there."""
    unit = stated_unit(table, field)
    level = table.numbers(field)
    notes: list[Finding] = []
    if unit == "dB":
        unit = None
    elif unit is not None and in_decibels(unit) not in LEVEL_UNITS:
        cure = f"Export it in one of {', '.join(LEVEL_UNITS)}, and name that unit in the heading."
        raise table.error(f"{field.label} is in {unit}, which is not a unit of level that can be judged", None, cure)
    elif unit is not None:
        level, unit, notes = converted(table, field, level, unit)
    if not -_LEVEL_BOUND_DB <= level.min() <= level.max() <= _LEVEL_BOUND_DB:
        beyond = np.abs(level) > _LEVEL_BOUND_DB
        wild = beyond & (level > 0) & (level < 1e30)
        if wild.any():
            cure = "Check the decimal mark and the order of the columns."
            raise table.error(f"{level[wild][0]:g} in {field.label} is not a level in dB", wild.argmax(), cure)
        level = np.where(beyond, np.nan, level)
    ohms = table.header.number("impedance")
    if unit == "dBm" and ohms and ohms > 0 and ohms != 50:
        level, unit = level + 90 + 10 * np.log10(ohms), "dBuV"
        notes.append(note("unit-converted", f"dBm was converted to dBuV at the stated {ohms:g} ohm"))
    return level, unit, notes


def converted(
    table: HeadedTable, field: Field, figures: FloatArray, unit: str
) -> tuple[FloatArray, str, list[Finding]]:
    """Figures in a known unit, as decibels."""
    conversion = conversion_of(unit)
    assert conversion is not None
    if conversion.per_decade_db:
        # "Peak (V)" can be a vertical polarisation in dB. No receiver takes more than a few volts.
        odd = (figures < 0) | ((figures > 10) & (figures < 1e30) & (unit in ("V", "W", "A")))
        if odd.any():
            cause = f"{field.label} seems to be in {unit}, but holds {figures[odd][0]:g}"
            raise table.error(cause, odd.argmax(), "Put the true unit in the heading.")
    notes = [note("unit-converted", f"{field.label} was converted from {unit} to {conversion.unit}")]
    return conversion.apply(figures), conversion.unit, notes if conversion.unit != unit else []


def stated_interpolation(text: str, document: ParsedDocument, line: int | None = None) -> Interpolation | None:
    word = text.strip().lower()
    if word in ("lin", "linear"):
        return "linear"
    if word in ("log", "logarithmic"):
        return "log"
    if word:
        raise document.error(f"{text!r} is not an interpolation", line, "Write linear or log.")
    return None
