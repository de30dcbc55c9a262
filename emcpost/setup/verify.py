"""The section ``[verify]``: the known source of the system check, and the log that scans cite."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.system_checks import LoggedCheck, read_system_checks
from emcpost.setup.section import Frequency, KeyRefused, Number, Section, SetupFiles, one_of
from emcpost.units import LEVEL_UNITS, parse_level_unit

# The keys that cannot stand beside each key.
RIVAL_KEYS = {
    "reference": ("comb", "frequencies", "level"),
    "comb": ("reference", "frequencies"),
    "frequencies": ("reference", "comb"),
    "level": ("reference",),
}


def _level(text: Any) -> tuple[float, str]:
    """In the unit that it is judged in, so -47 dBm is 60 dBuV."""
    found = re.fullmatch(r"\s*([-+]?\d{1,3}(?:[.,]\d+)?)\s*(\D.*?)\s*", str(text).replace("−", "-"))
    if found is None or found[2][0] in ".,":
        raise InputError(f"{text!r} is not a level with its unit", cure='Write "70 dBuV" or "-37 dBm", say.')
    unit, offset_db = LEVEL_UNITS[parse_level_unit(found[2])]
    return float(found[1].replace(",", ".")) + offset_db, unit


class VerifySection(Section):
    comb: Annotated[Frequency, Field(ge=1e3)] | None = None
    frequencies: tuple[Frequency, ...] = ()
    level: Annotated[tuple[float, str], BeforeValidator(_level)] | None = None
    reference: str | None = None
    at: Annotated[str, one_of("transducer", "cable")] | None = None
    uncertainty: Annotated[Number, Field(ge=0, le=6)] | None = None
    max_drift: Annotated[Number, Field(gt=0)] | None = None
    log: Annotated[str, Field(min_length=1)] | None = None
    max_age_days: Annotated[StrictInt, Field(ge=0)] = 1

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.reference is not None and (self.comb or self.frequencies or self.level):
            raise KeyRefused("reference", "gives the frequencies and the levels itself", cure="Leave the others out.")
        if self.comb and self.frequencies:
            raise KeyRefused("frequencies", "are a generator's, and a comb has its own", cure="Leave one out.")
        return self

    def logged_checks(self, files: SetupFiles) -> tuple[LoggedCheck, ...]:
        """A log that is not there yet is read as empty, so that a record keeps that too."""
        if (name := self.log) is None:
            return ()
        is_missing = not files.from_record and not files.path(name).exists()
        return read_system_checks(files.read(name, (lambda: InputFile(name, b"")) if is_missing else None))
