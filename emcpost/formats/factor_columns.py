"""What a column of a factor table holds, and whether the key that names the file can use it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from emcpost.errors import InputError
from emcpost.formats.axes import stated_unit
from emcpost.formats.document import ColumnCells
from emcpost.formats.fields import Field
from emcpost.formats.headings import ColumnHeading, parse_heading
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.tables import HeadedTable
from emcpost.formats.unit_names import in_decibels
from emcpost.units import LEVEL_UNITS

_TELLING = (*CORRECTIONS[1:], "reflection", "phase")
_SILENT = ("", "level", "correction", "position")  # headings that leave the rest of the file to say what they are
_PARTS_OF_COMPLEX = {"re": 1, "real": 1, "im": 1j, "imag": 1j, "imaginary": 1j}
_LINEAR = lazy_pattern(r"^mag:|\blin(?:ear)?(?: ?mag\w*)?\b|\bmlin\b|^u$", re.IGNORECASE)
_LEVEL_WORDS = (
    "level",
    "reading",
    "amplitude",
    "result",
    "emission",
    "field",
    "trace",
    "voltage",
    "current",
    "measured",
)
# A title names many things, such as "Preamplifier cable". Only these phrases say what the table under it holds.
_TITLES = lazy_pattern(
    r"antenna (?:factor|gain)|transfer (?:impedance|admittance)|(?:return|insertion|cable) loss"
    r"|attenuation|\bvswr|\bs[12][12]\b"
)


@dataclass(frozen=True)
class Use:
    """What a key of the set-up can take."""

    name: str  # such as "`loss` of a cable"
    quantities: tuple[str, ...]  # "" stands for a column that does not say
    units: tuple[str, ...]  # in decibels, besides plain dB
    if_negative: tuple[str, ...] = ()  # quantities of the other sign, which people also label so: a "loss" of -10 dB
    cure: Callable[["FactorColumn"], str] = lambda _: "Check that this is the right file."
    has_network: bool = False  # whether `network` can stand in the key's place


@dataclass(frozen=True, eq=False)
class FactorColumn:
    table: HeadedTable
    field: Field
    quantity: str  # as `quantity_of` names them; "level" is a measured one
    unit: str | None  # as stated

    def suits(self, use: Use) -> bool:
        is_negative = np.nanmedian(self.field.column.numbers) <= 0 and (self.unit or "dB") == "dB"
        is_wanted = self.quantity in use.quantities or (self.quantity in use.if_negative and bool(is_negative))
        return is_wanted and in_decibels(self.unit or "dB") in ("dB", *use.units)

    def objection(self, use: Use | None) -> InputError | None:
        """Why it cannot be read for this use. With none, any figures in decibels will do."""
        label, numbers = self.field.label, self.field.column.numbers
        if self.quantity == "phase":
            return self.table.error(f"{label} holds a phase, not a magnitude", None, "Export the magnitude, in dB.")
        if self.unit and re.search(r"(?:/|per) ?(?:\d+ ?)?(?:k?m|f[eo]*t)\b", self.unit) and self.quantity == "loss":
            cure = "Multiply the figures by the cable's length, and write dB as their unit."
            return self.table.error(f"{label} is a loss for each length of cable, in {self.unit}", None, cure)
        if self.unit and not in_decibels(self.unit):
            cure = (
                "Convert the figures to dB, and write that as their unit. Linear units such as ohm or 1/m are read too."
            )
            return self.table.error(f"{label} is not in dB, but in {self.unit[:40]!r}", None, cure)
        if self.quantity == "transmission" and not self.unit and np.nanmin(numbers) > 0 and np.nanmax(numbers) <= 1:
            cure = "Write (dB) or (V/V) in its heading."
            return self.table.error(f"{label} could be in dB or a linear ratio", None, cure)
        if use and not self.suits(use):
            what = f"holds the {self.quantity}" if self.quantity not in ("", "other") else "holds other figures"
            cause = f"{label} {what}{f' in {self.unit}' if self.unit else ''}, which cannot be {use.name}"
            return self.table.error(cause, None, use.cure(self))
        return None


def describe(table: HeadedTable, field: Field, *, is_correction_file: bool) -> FactorColumn:
    """The heading speaks first; then the unit, the analyser's settings and the title."""
    heading, header = field.heading, table.header
    title = _title(table)
    unit = stated_unit(table, field) or (title.unit if field.quantity in (*_SILENT, title.quantity) else None)
    quantity = field.quantity
    if quantity in _SILENT:
        said = [parse_heading(f"({unit})"), parse_heading(header["parameter"])]
        said += [title] if quantity != "correction" else []
        telling = [each.quantity for each in said if each.quantity in _TELLING]
        if telling and not (is_correction_file and unit != "dBohm"):
            quantity = telling[0]
        elif is_correction_file:
            quantity = "correction"
        elif quantity != "correction":
            quantity = "level" if _is_measured_level(table, heading, unit) else ""
    elif (
        quantity == "other" and not heading.has("impedance") and (unit == "dB" or any(map(str.isdigit, heading.words)))
    ):
        quantity = ""  # one of several columns for "Height 1 m" or "90 deg"

    # A network analyser names its display format. Other files have a "format" too: "CSV", "1".
    shown = (
        header["format"]
        if header["parameter"] or re.search("(?i)phase|mag|swr|smith|polar|delay", header["format"])
        else ""
    )
    if "phase" in shown.lower():
        quantity = "phase"
    elif (
        quantity == "transmission"
        and in_decibels(unit) is None
        and any(map(_LINEAR.search, (heading.text, shown, unit or "")))
    ):
        unit = "V/V"  # an S-parameter is a ratio of amplitudes
    elif shown and not re.search("log|db", shown, re.IGNORECASE):
        unit = shown
    elif unit is None:
        linear = [
            word for word in heading.words if word in (*_PARTS_OF_COMPLEX, "lin", "linear", "ratio", "vswr", "swr")
        ]
        unit = linear[0] if linear else "dB" if shown else None
    return FactorColumn(table, field, quantity, unit)


def with_magnitudes(table: HeadedTable) -> HeadedTable:
    """The real and imaginary parts of an S-parameter become one column of its magnitude."""
    fields = list(table.fields)
    for at, (one, other) in enumerate(zip(table.fields, table.fields[1:], strict=False)):
        parts = [[_PARTS_OF_COMPLEX[w] for w in f.heading.words if w in _PARTS_OF_COMPLEX] for f in (one, other)]
        if parts in ([[1], [1j]], [[1j], [1]]) and one.quantity == other.quantity == "transmission":
            magnitude = np.hypot(table.numbers(one), table.numbers(other))
            heading = replace(one.heading, text=f"{one.heading.text}, {other.heading.text}", unit="V/V")
            fields[at : at + 2] = [Field(one.number, heading, ColumnCells(magnitude)), other.as_quantity("index")]
    return replace(table, fields=fields)


def _title(table: HeadedTable) -> ColumnHeading:
    """The one row above the table that says what it holds. A row of "key: value" tells of something else."""
    titles = [parse_heading(text) for text in table.above if not re.search("[:=].", text)]
    named = [title for title in titles if len(set(_TITLES.findall(" ".join(title.words)))) == 1]
    if len({title.quantity for title in named}) != 1:
        return ColumnHeading()
    unit = named[-1].unit or ""
    is_of_factor = unit.startswith("dB") or in_decibels(unit) not in (None, *LEVEL_UNITS)
    return named[-1] if is_of_factor else replace(named[-1], unit=None)


def _is_measured_level(table: HeadedTable, heading: ColumnHeading, unit: str | None) -> bool:
    """As against a factor that is labelled with the unit it leads to, as antenna factors often are."""
    is_scan = bool(heading.detector or heading.trace_mode or table.header["Detector"])
    if in_decibels(unit) not in LEVEL_UNITS:
        return is_scan and unit is None
    return is_scan or bool(table.header["RBW"]) or heading.has(*_LEVEL_WORDS) or not str(unit).endswith("/m")
