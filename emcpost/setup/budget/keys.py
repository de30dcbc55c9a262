"""The keys of ``[budget]`` and ``[budget.rows.X]``."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool, model_validator

from emcpost.errors import InputError
from emcpost.setup.section import (
    Band,
    Frequency,
    KeyRefused,
    Length,
    Number,
    Section,
    TableSection,
    Text,
    number_or_table,
    one_of,
)
from emcpost.uncertainty.rows import parse_distribution

MIDPOINT = "midpoint"
# Each gives a row its limits, so a row takes at most one. `plus` comes with `minus`.
SOURCES = (
    "plus_minus",
    "plus",
    "repeats",
    "field_points",
    "nsa_deviation",
    "s_vswr",
    "distance_error",
    "antenna_length",
    "noise",
)


def _correction(value: Any) -> float | TableSection | str:
    return MIDPOINT if str(value).strip().lower() == MIDPOINT else number_or_table(value)


Figure = Annotated[float | TableSection, PlainValidator(number_or_table)]
Figures = Annotated[
    tuple[Figure, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1),
]
Distance = Annotated[Length, Field(gt=0)]
Decibels = Annotated[Number, Field(ge=0, le=200)]


class StageSection(Section):
    """A cable or attenuator has a `loss`, an amplifier a `gain` and a `noise_figure`, the receiver the latter."""

    loss: Decibels | None = None
    gain: Decibels | None = None
    noise_figure: Decibels | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.loss is None) == (self.noise_figure is None) or (self.loss is not None and self.gain is not None):
            raise InputError("a stage has either a loss, or a noise_figure with any gain")
        return self


class NoiseSection(Section):
    stages: Annotated[tuple[StageSection, ...], Field(min_length=1)]
    bandwidth: Annotated[Frequency, Field(gt=0)]
    weighting: Number
    factor: Figure
    level: Figure

    @model_validator(mode="after")
    def _ends_in_a_receiver(self) -> Self:
        if self.stages[-1].noise_figure is None:
            raise KeyRefused("stages", "the last stage is the receiver", cure="End with { noise_figure = ... }.")
        return self


class RowSection(Section):
    plus_minus: Figure | None = None
    plus: Figure | None = None
    minus: Figure | None = None
    distribution: Annotated[str, AfterValidator(parse_distribution)] | None = None
    sensitivity: Number | None = None
    correction: Annotated[float | TableSection | str, PlainValidator(_correction)] | None = None
    range: Band | None = None
    quantity: Text = ""
    origin: Text = ""
    type: Annotated[str, one_of("A", "B")] | None = None

    repeats: Figures | None = None
    of_mean: StrictBool = False
    check: tuple[Number, Number] | None = None
    field_points: tuple[Number, ...] | None = None
    nsa_deviation: Figures | None = None
    s_vswr: Figures | None = None
    distance_error: Length | None = None
    antenna_length: Length | None = None
    distance: Distance | None = None
    noise: NoiseSection | None = None

    @property
    def source(self) -> str | None:
        """The key that gives the limits; None for a row that only adjusts the one it names."""
        return next((key for key in SOURCES if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        given = [key for key in SOURCES if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyRefused(given[1], f"the row already has its limits from {given[0]}", cure="Keep one of the two.")
        if (self.plus is None) != (self.minus is None):
            raise KeyRefused(
                "plus" if self.minus is None else "minus",
                "plus and minus go together",
                cure="Give both (one may be 0), or plus_minus alone.",
            )
        for key in ("plus_minus", "plus", "minus"):
            width = getattr(self, key)
            if isinstance(width, float) and width < 0:
                raise KeyRefused(key, f"a width cannot be negative: {width:g} dB", cure="Give it without a sign.")
        for key, needs in (
            ("of_mean", ("repeats",)),
            ("check", ("repeats",)),
            ("distance", ("distance_error", "antenna_length")),
        ):
            if key in self.model_fields_set and self.source not in needs:
                raise KeyRefused(key, f"{key} goes with {' or '.join(needs)}")
        if self.source in ("repeats", "field_points") and self.distribution not in (None, "normal-k1"):
            raise KeyRefused("distribution", f"{self.source} gives a standard uncertainty", cure="Leave this key out.")
        if not self.source and not self.model_fields_set & {"distribution", "sensitivity", "correction"}:
            raise InputError("the row has no figure", cure="Give plus_minus, or plus and minus.")
        return self


class CorrelationSection(Section):
    rows: tuple[str, str]
    coefficient: Number


class BudgetFileSection(Section):
    file: str
    sheet: Text | None = None


def _id_or_file(value: Any) -> str | BudgetFileSection:
    if isinstance(value, dict | BudgetFileSection):
        return BudgetFileSection.model_validate(value)
    if not isinstance(value, str):
        raise InputError(f"{value!r} is neither the id of a budget nor the name of a file")
    return BudgetFileSection(file=value) if re.search(r"\.[A-Za-z]+$", value) else value


class BudgetSection(Section):
    template: Annotated[str | BudgetFileSection, PlainValidator(_id_or_file)] | None = None
    lcl: Annotated[str, one_of("55", "65", "75")] | None = None
    antenna: Annotated[str, one_of("hybrid")] | None = None
    signal: Annotated[str, one_of("any", "continuous-wave")] = "any"
    measurand: Text = ""
    rows: dict[str, RowSection] = Field(default_factory=dict)
    correlations: tuple[CorrelationSection, ...] = ()
