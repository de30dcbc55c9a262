"""The settings that a file states above its table."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any

from emcpost.formats.cells import with_point
from emcpost.formats.document import TextRow
from emcpost.formats.headings import find_position, find_trace_mode, parse_heading
from emcpost.formats.languages import FULL_WIDTH, in_english, units_in_ascii
from emcpost.formats.numerals import is_missing, looks_numeric, parse_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.setting_names import SHOWN_SETTINGS, setting_of, told_by_word
from emcpost.formats.statements import (
    describes_the_test,
    lowers_peaks,
    says_on,
    says_overload,
    statement_fields,
    statements_in,
    topic_of,
)
from emcpost.formats.unit_names import find_unit
from emcpost.trace import find_detector
from emcpost.units import FREQUENCY_UNITS, format_frequency

SAID = "said: "  # before the key of any "key: value", known or not
_MOST_VALUES = 500
_PAIR = lazy_pattern(r"\s*\"?([^\W\d][^:=,;\t]{0,40})[:=](.*)")
_UNIT_IN_PROSE = lazy_pattern(r"\b(freq\w*|level|amplitude|values?|factor)\s*(?:in\b|[(\[/])\s*([^\s,;\"]+)", re.I)
# "120,000,Hz" and "120 000 Hz" come apart where that mark also separates the cells.
_THOUSANDS_APART = lazy_pattern(r"^\d{1,3}(?: 000)+(?= ?Hz|$)", re.IGNORECASE)
_ON = lazy_pattern(r"on|yes|true|1|enabled|applied", re.IGNORECASE)
_FIGURE = lazy_pattern(
    r"\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?((?!auto|man|coupled|cispr|emi|gauss)[a-z%]+|)", re.IGNORECASE
)
_HERTZ = {"": 1.0, "k": 1e3, "m": 1e6} | {unit.lower(): scale for unit, scale in FREQUENCY_UNITS.items()}
SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "min": 60.0}
SECONDS |= dict.fromkeys(("secs", "second", "seconds"), 1.0)
METRES = {"": 1.0, "cm": 0.01, "ft": 0.3048} | dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
# A plain "Mode" is the instrument's if it has one of these words, and else the product's.
_INSTRUMENT_MODE = lazy_pattern(
    r"receiver|analy[sz]|spectrum|swe[ep]|scan|^(?:sa|emi|emc|normal)$|hold|peak|aver", re.I
)
_IN_PASSING = lazy_pattern(
    r"(?<![\w/])([rv]bw|(?:if|meas)\.? ?bw|swt|sweep time|dwell(?: time)?|meas\.? time) ?[:= ] *"
    r"(\d+(?:[.,]\d+)? ?(?:[km]?hz|[muµ]?s))\b",
    re.IGNORECASE,
)
_TIME = lazy_pattern(r"(?<![\w.,])\d+(?:[.,]\d+)? ?[mu]?s\b")
_MARKS = {
    "overload": re.compile(
        r"\b(?:if|rf)?(?:ovld?|overload(?:ed)?|overranged?|over[- ]range(?!\W*(?:\d|of|from|[a-e]\b)))\b", re.IGNORECASE
    ),
    "uncalibrated": re.compile(r"\bUNCAL\b|(?i:\bmeas\.? uncal\b)"),
}
_DENIAL = lazy_pattern(
    r"(?i)\b(?:no|not|none|off|false|ok|0|without|free|check\w*|protect\w*|detect\w*|test|mode|condition)\b"
)
_INITIALS = {"P": "peak", "Q": "quasi-peak", "A": "average"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Header:
    """Each stated setting as text, such as ``"9000 Hz"``. An empty text is a setting that is there but unset."""

    values: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Iterable[TextRow], decimal: str) -> "Header":
        """A later row wins, except that none takes back an overload."""
        values: dict[str, str] = {}
        was_overloaded: bool | None = False
        for row in chain.from_iterable(map(one_setting_each, rows)):
            for name, unit in _UNIT_IN_PROSE.findall(row.text[:300]):
                if (found := find_unit(unit)) and (found in FREQUENCY_UNITS) == name.lower().startswith("freq"):
                    values["frequency unit" if found in FREQUENCY_UNITS else "unit"] = found
            key, cells = _key_and_cells(row)
            was_overloaded = was_overloaded or cls(values).is_on("overload")
            values |= _said_in_passing(row.text[:300], decimal)
            for topic, said in statements_in(row.text[:300]).items():
                if lowers_peaks(topic, said):
                    values["processing"] = said if topic == "title" else f"{topic}: {said}"
                if len(values) < _MOST_VALUES:
                    values[SAID + topic] = said
                    values |= {} if topic == "title" else told_by_word(key if topic_of(key) == topic else topic, said)
            if setting := setting_of(key):
                written = " ".join(filter(None, cells))
                cells = [with_point(cell, decimal) for cell in cells if not is_missing(cell)]
                if len(cells) == 1 and looks_numeric(cells[0]) and (unit := _unit_in_key(key)):
                    cells.append(unit)
                if setting == "unit" and len(cells) > 1 and find_unit(cells[0]) in FREQUENCY_UNITS:
                    values["frequency unit"] = cells.pop(0)
                text = re.sub(r"^(?:FREQ|LEVEL)_", "", " ".join(cells))  # as R&S spells units in a limit line
                if setting == "unit" and not _is_level_unit(key, text):
                    continue
                if setting == "RBW" or (setting == "bandwidth" and not values.get("RBW")):
                    text = _THOUSANDS_APART.sub(lambda match: match[0].replace(" ", ""), text)
                    values["RBW as written"] = written
                if text or setting != "overload" or re.search("[:=]", row.text):  # else a bare "IF Overload"
                    values[setting] = text
        return cls(values | {"overload": "yes"} if was_overloaded else values)

    def __or__(self, other: "Header | Mapping[str, str]") -> "Header":
        return Header({**self.values, **(other.values if isinstance(other, Header) else other)})

    def __getitem__(self, setting: str) -> str:
        return self.values.get(setting) or (self.values.get("bandwidth", "") if setting == "RBW" else "")

    def for_detector(self, detector: str | None) -> "Header":
        """With the measuring time that is stated for this detector, if there is one."""
        time = self[f"{detector} time"] or self["Measuring time"] or self["any time"]
        return self | {"Measuring time": time} if time else self

    def number(self, setting: str) -> float | None:
        match = re.match(r"[-+\d.]+(?:[eE][-+]?\d+)?", self[setting])
        return parse_number(match[0]) if match else None

    def hertz(self, setting: str) -> float | None:
        """A bare number is hertz."""
        number = self.number(setting)
        prefix = re.match(r"[-+\d.eE]+ ?([kmg])(?:hz|\b)", units_in_ascii(self[setting]), re.IGNORECASE)
        scale = 1000.0 ** ("kmg".index(prefix[1].lower()) + 1) if prefix else 1.0
        return None if number is None else round(number * scale, 4)

    def is_on(self, setting: str) -> bool | None:
        if setting not in self.values:
            return None
        return says_overload(self[setting]) if setting == "overload" else says_on(self[setting])

    @property
    def detector(self) -> str | None:
        stated = in_english(self["Detector"])
        detector = _INITIALS.get(stated) or find_detector(stated) or parse_heading(stated).detector
        # An analyser's plain "average" detector averages on whichever scale is set. CISPR's is on voltage.
        if re.fullmatch(r"(video ?)?(average|aver|avg)", stated, re.IGNORECASE):
            if re.search("log|video", self["average type"] + self["Detector"], re.IGNORECASE):
                return "sample"
            if re.search("rms|power|pwr", self["average type"], re.IGNORECASE):
                return "rms"
        return detector

    @property
    def trace_mode(self) -> str | None:
        """A count of averages alone says nothing: analysers print it whether they average or not."""
        stated = find_trace_mode(self["Trace mode"])
        averages = re.match(r"(?i)on\b|yes|true|enabled", self["Averaging"]) or (self.number("Averaging") or 0) > 1
        return "average" if averages and stated in (None, "clear-write") else stated

    @property
    def position(self) -> str | None:
        return find_position(self["position"])

    @property
    def factors_applied(self) -> bool | None:
        return self.is_on("Second transducer") or self.is_on("Transducer")

    @property
    def transducers(self) -> str:
        """Their names; empty where a setting says only whether any was on."""
        names = (self[each] for each in ("Transducer", "Second transducer") if self.is_on(each))
        return " ".join(name for name in names if not _ON.fullmatch(name))

    @property
    def measured_on(self) -> date | None:
        """None if the day and the month could be either way round."""
        text = self["Date"].lower()
        if match := re.search(r"\b(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", text):
            year, month, day = map(int, match.groups())
        elif (match := re.search(r"\b(\d\d?)[-. ]+([a-z]{3})\w*[-. ]+(\d{4}|\d\d)\b", text)) and match[2] in _MONTHS:
            day, month, year = int(match[1]), _MONTHS.index(match[2]) + 1, int(match[3])
        elif match := re.search(r"\b(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)\b", text):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if month > 12:
                day, month = month, day
            elif match[2] != "." and day <= 12 and day != month:
                return None
        else:
            return None
        with suppress(ValueError):
            return date(year + 2000 if year < 100 else year, month, day)
        return None

    @property
    def settings(self) -> dict[str, str]:
        shown = {name: _tidy(self[name]) for name in SHOWN_SETTINGS if self[name]}
        for name in ("RBW", "VBW", "Step"):
            if (hertz := self.hertz(name)) and not re.search("[%/]", self[name]):
                shown[name] = format_frequency(hertz)
        return shown

    @property
    def scan_kind(self) -> str | None:
        """One of SCAN_KINDS, if the settings say how the receiver got from one point to the next."""
        if re.search(r"time.?domain|\btd\b|\btds\b", self["Scan type"], re.IGNORECASE):
            return "time-domain"
        if self.hertz("Step") or re.search("step|discrete", self["Scan type"], re.IGNORECASE):
            return "stepped"
        if self["Scan type"].lower() == "swept" or self["analyser"]:
            return "swept"
        only_dwells = self.number("Measuring time") and not (self["Sweep time"] or self["VBW"])
        return "stepped" if only_dwells else None

    def least(self, setting: str, scales: Mapping[str, float]) -> float | None:
        """The least figure of a setting that may list one for each range, as in ``1 ms / 50 ms``.

        `scales` has each unit that the setting may be in. None if a figure is negative or in another unit.
        """
        figures = [_FIGURE.match(units_in_ascii(part)) for part in self[setting].split(" / ")]
        values = [
            float(figure[1]) * scales[figure[2].lower()] for figure in figures if figure and figure[2].lower() in scales
        ]
        return min(values) if len(values) == len(figures) and min(values) < math.inf else None

    @property
    def not_understood(self) -> str | None:
        """A setting that decides something, and whose figure is in a unit that it cannot have."""
        for setting, scales in (("RBW", _HERTZ), ("VBW", _HERTZ), ("Measuring time", SECONDS), ("Distance", METRES)):
            figure = _FIGURE.match(units_in_ascii(self[setting]))
            if figure and figure[2].lower() not in scales and "rbw" not in self[setting].lower():  # "3 x RBW"
                return setting
        return None

    @property
    def distance_m(self) -> float | None:
        return self.least("Distance", METRES) or self.number("distance in title")

    @property
    def product_mode(self) -> str:
        """For a table that no instrument wrote."""
        return self["Operating mode"] or ("" if _INSTRUMENT_MODE.search(self["mode"]) else self["mode"])

    @property
    def said(self) -> dict[str, str]:
        return {key.removeprefix(SAID): value for key, value in self.values.items() if key.startswith(SAID)}

    @property
    def statements(self) -> dict[str, str]:
        """What should be the same in every file of one test. Beside an instrument's name, a model or serial is its."""
        names_instrument = self["Firmware"] or any(
            setting_of(key) == "Instrument" for key in self.said.keys() - {"model"}
        )
        of_product = (None,) if names_instrument else (None, "Instrument", "Serial number")
        stated = {key: value for key, value in self.said.items() if setting_of(key) in of_product}
        if self["Operating mode"]:
            stated.setdefault("operating condition", self["Operating mode"])
        return {key: value for key, value in stated.items() if value and describes_the_test(key)}

    @property
    def _coupled_video_hz(self) -> float:
        return (self.number("VBW per RBW") or 0.0) * (self.hertz("RBW") or 0.0)

    @property
    def trace_fields(self) -> dict[str, Any]:
        """The settings that decide something, under their names in `Trace`."""
        is_zero_span = self.number("span") == 0 and not self["Measuring time"]  # then a sweep stays on one frequency
        return {
            "scan_kind": self.scan_kind,
            "video_bandwidth_hz": self.least("VBW", _HERTZ) or self._coupled_video_hz or None,
            "measuring_time_s": self.least("Sweep time" if is_zero_span else "Measuring time", SECONDS) or None,
            "sweep_time_s": self.least("Sweep time", SECONDS) or None,
            "attenuation_db": self.least("Attenuation", {"": 1.0, "db": 1.0}),
            "offset_db": (self.number("Level offset") or 0.0) - (self.number("External gain") or 0.0) or None,
            "external_loss_db": abs(self.number("External attenuator") or 0.0) or None,
            "mode": self["Operating mode"] or None,
            "transducers": self.transducers or None,
            "instrument": f"{self['Instrument']} {self['Serial number']}".strip() if self["Instrument"] else None,
            "statements": self.statements or None,
            **statement_fields(self.said),
        }


def one_setting_each(row: TextRow) -> list[TextRow]:
    """Takes apart "RBW / VBW: 120 kHz / 10 Hz", and a setting that has another separator than the table."""
    cells = re.split("[;\t]", row.text[:300])
    if len(row.filled) == 1 and len(cells) > 1 and setting_of(cells[0]) and not re.search("[:=]", cells[0]):
        return [TextRow(row.line, row.text, [cell.strip() for cell in cells])]
    pair = re.match(r"\W*([^:=,;\t]+/[^:=,;\t]+)[:=,;\t](.+/.+)", row.text[:300])
    keys, values = (
        [each.strip('\t ",;') for each in part.split("/")] for part in (pair.groups() if pair else ("", ""))
    )
    if len(keys) != len(values) or not all(map(setting_of, keys)):
        return [row]
    unit = re.sub(r"^[\d.,\s]*", "", values[-1])  # "120 / 300 kHz"
    values = [f"{value} {unit}" if looks_numeric(value.replace(",", ".")) else value for value in values]
    return [TextRow(row.line, f"{key}: {value}", [f"{key}: {value}"]) for key, value in zip(keys, values, strict=True)]


def _said_in_passing(text: str, decimal: str) -> dict[str, str]:
    """Settings that share a line, as in "RBW 9 kHz VBW 30 kHz", and an instrument's marks of a bad sweep."""
    said = {setting_of(name) or "": with_point(figure, decimal) for name, figure in _IN_PASSING.findall(text)}
    if not _DENIAL.search(text):
        said |= {setting: "yes" for setting, mark in _MARKS.items() if mark.search(text)}
    return said


def said_in_heading(text: str) -> dict[str, str]:
    """As in "Peak, RBW=1 kHz" or "QP 10 ms": what holds for that column alone."""
    said = _said_in_passing(text[:300], "," if re.search(r"\d,\d", text) else ".")
    time = _TIME.search(units_in_ascii(text[:300]))
    # Beside a peak, a time may be that of a whole maximum hold.
    if time and parse_heading(text).detector == "quasi-peak" and not {"Sweep time", "Measuring time"} & said.keys():
        said["Measuring time"] = time[0].replace(",", ".")
    return said


def _unit_in_key(key: str) -> str | None:
    """As in ``RBW (kHz)`` or ``Dwell time [ms]``."""
    bracketed = re.search(r"[(\[]([muµμ]?s(?:ec)?|c?m|ft)[)\]]", key)
    return bracketed[1] if bracketed else parse_heading(key).unit


def _is_level_unit(key: str, text: str) -> bool:
    """A plain "Unit" may name the unit under test. Under any other key, an unknown unit is kept, to be refused."""
    if text.lower() in ("none", "off", "") or find_unit(text) in FREQUENCY_UNITS:
        return False
    plain = re.fullmatch(r"\W*units?\W*", key, re.IGNORECASE)
    return not plain or bool(
        find_unit(text) or re.search(r"^db|%|/\S*hz|ratio$|^(?:deg|rad|lin|np$|neper|counts)", text, re.IGNORECASE)
    )


def is_setting(row: TextRow) -> bool:
    key, cells = _key_and_cells(row)
    return bool(setting_of(key) or told_by_word(key, " ".join(cells).strip())) and sum(map(bool, cells)) <= 1


def _key_and_cells(row: TextRow) -> tuple[str, list[str]]:
    pair = _PAIR.match(row.text[:300].translate(FULL_WIDTH))
    if setting_of(row.cells[0]) and any(row.cells[1:]):
        cells = [cell for cell in row.cells[1:] if cell not in (":", "=")]
        return row.cells[0], cells
    if pair:
        return pair[1], [cell.strip('" ') for cell in re.split(r"[;\t]|,(?!\d)", pair[2])]
    return row.cells[0] if len(row.cells) > 1 else "", []


def _tidy(text: str) -> str:
    """``10.000000 dB`` as ``10 dB``."""
    return re.sub(r"(?<!\S)[-+]?\d+\.\d{4,}(?:[eE][-+]?\d+)?(?!\S)", lambda match: f"{float(match[0]):.9g}", text)
