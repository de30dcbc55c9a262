"""What every section of the set-up shares: strict keys, typed quantities, and the files that it names."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Strict, model_validator

from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, as_finding
from emcpost.formats.source import InputFile, load_file
from emcpost.units import parse_frequency_hz, parse_frequency_unit, parse_length_m, parse_time_s

UNKNOWN_KEY = "unknown key"
_QUOTED_NUMBER = re.compile(r"\s*([-+]?\d+(?:\.\d*)?)\s*(?:dB)?\s*", re.IGNORECASE)
_LOWEST_STOP_HZ = 6000.0  # 6000 is how people write 6 GHz in megahertz


class KeyRefused(InputError):
    """A fault in one key of a section. The loader adds the section and the line."""

    def __init__(self, key: str, cause: str, *, cure: str = "") -> None:
        super().__init__(cause, cure=cure)
        self.key = key


class Section(BaseModel):
    """A table of the set-up. Validators may raise InputError or KeyRefused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = [info.alias or name for name, info in cls.model_fields.items()]
        lowered = {}
        for key, value in table.items():
            if key.lower() not in known:
                raise KeyRefused(key, UNKNOWN_KEY, cure=suggest(key, known))
            if key.lower() in lowered:
                raise KeyRefused(key, "given twice")
            lowered[key.lower()] = value
        return lowered


def one_of(*choices: str) -> BeforeValidator:
    """For ``Annotated[str, one_of("a", "b")]``: any letter case, and a suggestion for a slip."""
    by_lower = {choice.lower(): choice for choice in choices}

    def choose(value: object) -> str:
        word = str(value).strip()
        if word.lower() not in by_lower:
            raise InputError(f"{word!r} is not a choice here", cure=suggest(word, choices))
        return by_lower[word.lower()]

    return BeforeValidator(choose)


def _rising(band_hz: tuple[float, float]) -> tuple[float, float]:
    if band_hz[0] >= band_hz[1]:
        raise InputError("the first frequency must be below the second")
    if band_hz[1] <= _LOWEST_STOP_HZ:
        raise InputError(f"ends at {band_hz[1]:g} Hz: a bare number is hertz", cure='Write the unit, as in "30 MHz".')
    return band_hz


Number = Annotated[float, Strict()]  # takes 3 and 3.0, but not true or "3"
Frequency = Annotated[float, BeforeValidator(parse_frequency_hz)]
Length = Annotated[float, BeforeValidator(parse_length_m)]
Time = Annotated[float, BeforeValidator(parse_time_s)]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_rising)]
FrequencyUnit = Annotated[str, AfterValidator(parse_frequency_unit)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class TableKeys(Section):
    """What settles a table that does not speak for itself."""

    column: int | str | None = None
    sheet: Text | None = None
    frequency_unit: FrequencyUnit | None = None


class TableSection(TableKeys):
    """``{ file = ..., ... }``, or just the name of the file."""

    file: str


def number_or_table(value: Any) -> float | TableSection:
    if isinstance(value, str):
        quoted = _QUOTED_NUMBER.fullmatch(value)
        return float(quoted[1]) if quoted else TableSection(file=value)
    if isinstance(value, dict | TableSection):
        return TableSection.model_validate(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{value!r} is neither a number of dB nor the name of a file")
    return float(value)


class Equipment(Section):
    """How a report identifies a part of the bench."""

    name: Text = ""
    model: Text = ""
    serial: Text = ""
    calibration_due: date | None = None


class SetupFiles:
    """Hands out the files that a set-up names, from its folder or from a record, and keeps each one it handed out."""

    def __init__(self, folder: Path | None, stored: Mapping[str, InputFile] | None = None) -> None:
        self._folder = folder
        self._stored = stored or {}
        self.used: dict[str, InputFile] = {}

    def read(self, name: str, built_in: Callable[[], InputFile] | None = None) -> InputFile:
        """`name` is the path as the set-up writes it. `built_in` makes the file if the package ships it."""
        if name not in self.used:
            self.used[name] = self._stored.get(name) or (built_in() if built_in else self._from_folder(name))
        return self.used[name]

    @property
    def from_record(self) -> bool:
        return self._folder is None

    def path(self, name: str) -> Path:
        if self._folder is None:
            raise InputError("the record holds no copy of this file", file=name)
        path = self._folder / name
        return path if path.exists() else _as_windows_finds(self._folder / name.replace("\\", "/"))

    def _from_folder(self, name: str) -> InputFile:
        return InputFile(name, load_file(self.path(name)).data)


def notes_about(name: str, notes: Iterable[str]) -> list[Finding]:
    """What a reader had to say, each said of the file by the name that the set-up gives it."""
    return [as_finding(each) if name in each else as_finding(each).about(name) for each in notes]


def _as_windows_finds(path: Path) -> Path:
    """The one existing path that differs only in letter case, or else `path` itself."""
    if path.exists() or path.parent == path:
        return path
    parent = _as_windows_finds(path.parent)
    matches = [entry for entry in parent.glob("*") if entry.name.lower() == path.name.lower()]
    return matches[0] if len(matches) == 1 else path
