"""The sections ``[live]`` and ``[positioner]``."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from emcpost.compliance.bands import cispr_bands
from emcpost.errors import InputError, suggest
from emcpost.setup.section import Frequency, KeyRefused, Length, Number, Section, Time, one_of

Dwell = Annotated[Time, Field(gt=0, le=100)]
Width = Annotated[Frequency, Field(ge=1)]
Decibels = Annotated[Number, Field(ge=0)]


class BandSection(Section):
    bandwidth: Width | None = None
    step: Width | None = None
    dwell: Dwell | None = None


def _known_bands(tables: Any) -> Any:
    names = [band.name for band in cispr_bands()]
    seen = set()
    for key in tables if isinstance(tables, dict) else ():
        if key.upper() not in names:
            raise KeyRefused(key, "is not a CISPR band", cure=suggest(key, names))
        if key.upper() in seen:
            raise KeyRefused(key, "given twice")
        seen.add(key.upper())
    return tables


class LiveSection(Section):
    dwell: Dwell | None = None
    final_dwell: Dwell | None = None
    watch_dwell: Dwell | None = None
    bands: Annotated[dict[str, BandSection], BeforeValidator(_known_bands)] = Field(default_factory=dict)
    time_domain: StrictBool | None = None
    margin: Decibels = 6.0
    max_finals: Annotated[StrictInt, Field(ge=0)] = 60
    attenuation: Decibels | None = None
    max_attenuation: Decibels = 50.0
    preamplifier: StrictBool | None = None
    input: Annotated[StrictInt, Field(ge=1)] | None = None
    ambient: StrictBool = False
    switch_lines: StrictBool | None = None
    prompt_for_parts: StrictBool = True

    @model_validator(mode="after")
    def _attenuations_agree(self) -> Self:
        if "max_attenuation" in self.model_fields_set and (self.attenuation or 0.0) > self.max_attenuation:
            raise KeyRefused("attenuation", "is above max_attenuation")
        return self

    def band(self, name: str) -> BandSection:
        return next((keys for key, keys in self.bands.items() if key.upper() == name), BandSection())


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise InputError("the first must not be above the second")
    return limits


def _in_metres(length_m: float) -> float:
    if not 0 < length_m <= _HIGHEST_MAST_M:
        raise InputError(
            f"{length_m:g} m is not a size in a chamber", cure='A bare number is metres; or write "150 cm".'
        )
    return length_m


_HIGHEST_MAST_M = 10.0
Size = Annotated[Length, AfterValidator(_in_metres)]
Mover = Annotated[str, one_of("motor", "manual", "fixed")]


class PositionerSection(Section):
    mast: Mover | None = None
    table: Mover | None = None
    height_limits: Annotated[tuple[Size, Size], AfterValidator(_rising)] | None = None
    azimuth_limits: Annotated[tuple[Number, Number], AfterValidator(_rising)] | None = None
    heights: Annotated[tuple[Size, ...], Field(min_length=1, max_length=100)] | None = None
    azimuth_step: Annotated[Number, Field(ge=1, le=90)] | None = None
    product_width: Size = 1.0
    polarising_time: Annotated[Time, Field(le=60)] = 3.0

    @property
    def asks_for_search(self) -> bool:
        """Any key says that there is something to move, unless both axes are fixed."""
        return bool(self.model_fields_set) and (self.mast, self.table) != ("fixed", "fixed")
