"""The keys of ``[[chain]]``, ``[receiver]`` and ``[mismatch]``."""

import math
from os import PathLike, fspath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool, model_validator

from emcpost.correction.amn import nominal_networks
from emcpost.correction.kinds import SIGNS, find_kind
from emcpost.correction.mismatch_terms import METHODS
from emcpost.errors import InputError, suggest
from emcpost.setup.section import Band, Equipment, KeyRefused, Length, Number, Section, TableKeys, Text, one_of


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _figure(value: Any) -> float | str:
    """A number of dB, or the name of a table."""
    if _is_number(value):
        return float(value)
    if isinstance(value, str | PathLike) and (name := fspath(value).strip()):
        try:
            return _figure(float(name.removesuffix("dB")))
        except ValueError:
            return name
    raise InputError(f"{value!r} is neither a number of dB nor the name of a file")


def _network(value: Any) -> Any:
    """The name of a Touchstone file, or an skrf.Network."""
    if isinstance(value, str | PathLike) and fspath(value).strip():
        return fspath(value)
    if value is None or all(hasattr(value, name) for name in ("s", "f", "z0", "renormalize")):
        return value
    raise InputError(f"{value!r} is not the name of a Touchstone file")


def _reflection(value: Any) -> Any:
    """A magnitude, or what `_network` takes."""
    forms = "Write a magnitude from 0 to 1, { vswr = 2.0 }, { return_loss = 9.5 } or a one-port Touchstone file."
    if isinstance(value, bool | int | float):
        if not (_is_number(value) and 0 <= value <= 1):
            raise InputError(f"{value!r} is not the magnitude of a reflection", cure=forms)
        return float(value)
    if not isinstance(value, dict):
        return _network(value)
    if len(value) != 1:
        raise InputError("takes one of vswr and return_loss", cure=forms)
    ((key, figure),) = value.items()
    if key.lower() == "vswr":
        if not (_is_number(figure) and figure >= 1):
            raise InputError(f"{figure!r} is not a VSWR", cure="A VSWR is a number, 1 or more.")
        return (figure - 1) / (figure + 1)
    if key.lower() == "return_loss":
        if not (_is_number(figure) and figure >= 0):
            raise InputError(f"{figure!r} is not a return loss", cure="Give it in dB, with no minus sign.")
        return 10 ** (-figure / 20)
    raise InputError(f"{key!r} is not a form of reflection", cure=suggest(key, ["vswr", "return_loss"]))


class UncertaintyTable(TableKeys):
    """``uncertainty = { column = 3 }``. Without `file` it is the part's own table."""

    file: str | None = None


def _uncertainty(value: Any) -> float | UncertaintyTable:
    if isinstance(value, dict):
        table = UncertaintyTable.model_validate(value)
        if table.file is None and table.column is None:
            raise InputError("needs a file or a column")
        return table
    figure = _figure(value)
    if isinstance(figure, str):
        return UncertaintyTable(file=figure)
    if figure < 0:
        raise InputError("an uncertainty cannot be negative")
    return figure


def _stripped(position: str) -> str:
    if not position.strip():
        raise InputError("is empty")
    return position.strip()


Figure = Annotated[float | str, PlainValidator(_figure)]
Network = Annotated[Any, BeforeValidator(_network)]
Reflection = Annotated[Any, BeforeValidator(_reflection)]
Extrapolate = Annotated[str, one_of("refuse", "hold")]
Positive = Annotated[Number, Field(gt=0)]


class PartSection(Equipment, TableKeys):
    kind: Annotated[str, AfterValidator(lambda text: find_kind(text).name)]
    factor: Figure | None = None
    loss: Figure | None = None
    gain: Figure | None = None
    transfer_impedance: Figure | None = None
    network: Network = None
    length: Annotated[Length, Field(gt=0)] | None = None
    unit: Annotated[str, one_of("dB/m", "dBS/m")] | None = None
    interpolation: Annotated[str, one_of("linear", "log")] | None = None
    extrapolate: Extrapolate = "refuse"
    reflection: Reflection = None
    output_reflection: Reflection = None
    uncertainty: Annotated[float | UncertaintyTable, PlainValidator(_uncertainty)] | None = None
    impedance: Network = None
    nominal: Annotated[str, one_of(*nominal_networks())] | None = None
    apply_midpoint: StrictBool = False
    range: Band | None = None
    position: Annotated[Text, AfterValidator(_stripped)] | None = None
    applied: StrictBool | None = None

    @property
    def value_key(self) -> str | None:
        """The key that gives the part's value."""
        return next((key for key in SIGNS if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        kind = find_kind(self.kind)
        given = [key for key in SIGNS if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyRefused(given[1], f"`{given[0]}` already gives this part's value", cure="Keep one of the two.")
        if not given and not self.applied:
            raise KeyRefused("kind", f"this {kind.name} has no value", cure=f"Give {kind.choice_of_keys}.")
        if given and given[0] not in kind.keys:
            raise KeyRefused(given[0], f"is not a key for the kind {kind.name}", cure=f"Give {kind.choice_of_keys}.")
        only_for = {
            "unit": (kind.is_antenna, "an antenna"),
            "length": (self.network is not None and not kind.is_transducer, "a cable or other two-port with `network`"),
            "impedance": (kind.name == "amn", "an AMN"),
            "nominal": (self.impedance is not None, "an AMN with `impedance`"),
            "apply_midpoint": (self.impedance is not None, "an AMN with `impedance`"),
            "output_reflection": (not kind.is_transducer, "a part with two ports; a transducer has `reflection`"),
        }
        for key, (suits, whom) in only_for.items():
            if not suits and key in self.model_fields_set:
                raise KeyRefused(key, f"is only for {whom}", cure="Remove it.")
        return self


class ReceiverSection(Equipment):
    reflection: Reflection = None
    extrapolate: Extrapolate = "refuse"
    # What its calibration certificate states of the sine-wave accuracy: the deviations, or only that it conforms.
    certificate: Annotated[str, one_of("values", "conformity")] = "values"


class MismatchSection(Section):
    """The uncertainties are the analyser's, expanded (k = 2), for the files that state none."""

    method: Annotated[str, one_of(*METHODS)] = "bounds"
    uncertainty_reflection: Annotated[Positive, Field(lt=1)] | None = None
    uncertainty_s21_db: Positive | None = None
    uncertainty_s21_deg: Positive | None = None
