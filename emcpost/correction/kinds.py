"""The kinds of part, and how each enters its method's model equation (CISPR 16-4-2, clauses 5 to 9)."""

import math
import re
from dataclasses import dataclass

from emcpost.errors import InputError, suggest
from emcpost.units import REFERENCE_OHM

# +1 where a key's figure is added to the reading, -1 where it is subtracted. A network is read as its loss.
SIGNS = {"factor": 1, "loss": 1, "network": 1, "gain": -1, "transfer_impedance": -1}

ELECTRIC_FIELD, MAGNETIC_FIELD = "dBuV/m", "dBuA/m"

# By convention a loop's magnetic field is stated as an electric one through the impedance of free space, 120 pi ohm.
FREE_SPACE_DB_OHM = 20 * math.log10(120 * math.pi)

_TWO_PORT = ("loss", "gain", "network")
_DIVISION = ("factor", *_TWO_PORT)
_CURRENT = ("factor", "transfer_impedance")


@dataclass(frozen=True)
class PartKind:
    name: str
    keys: tuple[str, ...]  # the keys that can give its value
    methods: tuple[str, ...] = ()  # the methods that it is the transducer of
    unit: str = "dBuV"  # what it makes of a reading in dBuV
    factor_units: tuple[str, ...] = ()  # how a table of its `factor` may be labelled, besides dB
    aliases: tuple[str, ...] = ()
    loss_offset_db: float = 0.0  # added where it is given as an insertion loss

    @property
    def is_transducer(self) -> bool:
        return bool(self.methods)

    @property
    def is_antenna(self) -> bool:
        return self.unit == ELECTRIC_FIELD

    @property
    def divides_voltage(self) -> bool:
        """Whether its factor is the voltage at the product's port over that at the receiver."""
        return self.is_transducer and self.unit == "dBuV"

    @property
    def is_amplifier(self) -> bool:
        return self.name == "preamplifier"

    @property
    def choice_of_keys(self) -> str:
        """For a hint. An amplifier knows `loss` only to refuse it with advice."""
        return " or ".join(f"`{key}`" for key in self.keys if not (self.is_amplifier and key == "loss"))

    @property
    def row(self) -> str:
        """The row of the budget that holds the uncertainty of its value."""
        return "F" if self.is_transducer else "Gp" if self.is_amplifier else "ac"


# A loop antenna's factor, labelled in one of these ways, gives the magnetic field.
MAGNETIC_FACTOR_UNITS = ("dBS/m", "dBuA/m")

_ANTENNA_FACTOR_UNITS = ("dB/m", "dBuV/m", *MAGNETIC_FACTOR_UNITS)

KINDS = (
    PartKind("antenna", ("factor",), ("oats", "far"), ELECTRIC_FIELD, _ANTENNA_FACTOR_UNITS, ("oats", "sac", "far")),
    PartKind("loop-antenna", ("factor",), ("oats", "far"), ELECTRIC_FIELD, _ANTENNA_FACTOR_UNITS, ("loop",)),
    PartKind("amn", _DIVISION, ("amn",), aliases=("lisn", "v-amn")),
    PartKind("delta-an", _DIVISION, ("delta-an",)),
    PartKind("voltage-probe", _DIVISION, ("vp",), aliases=("vp",)),
    PartKind("aan", _DIVISION, ("aan",), aliases=("isn",)),
    PartKind("capacitive-voltage-probe", _DIVISION, ("cvp", "cp-cvp"), aliases=("cvp",)),
    PartKind("current-probe", _CURRENT, ("cp", "cp-cvp"), "dBuA", ("dBS", "dBuA"), aliases=("cp",)),
    PartKind("cp-cvp", (*_DIVISION, "transfer_impedance"), ("cp-cvp",)),  # whichever probe measures the limit's unit
    PartKind("cdne", _DIVISION, ("cdne",)),
    PartKind("clamp", _DIVISION, ("clamp",), "dBpW", ("dBpW",), ("absorbing-clamp",), -10 * math.log10(REFERENCE_OHM)),
    PartKind("llas", _CURRENT, ("llas",), "dBuA", ("dBS", "dBuA")),
    PartKind("cable", _TWO_PORT),
    PartKind("attenuator", _TWO_PORT, aliases=("pad",)),
    PartKind("limiter", _TWO_PORT),
    PartKind("filter", _TWO_PORT),
    PartKind("preamplifier", _DIVISION, aliases=("preamp",)),
)


def find_kind(text: str) -> PartKind:
    word = re.sub(r"[\s_]+", "-", text.strip().lower())
    for kind in KINDS:
        if word == kind.name or word in kind.aliases:
            return kind
    raise InputError(f"{text!r} is not a kind of part", cure=suggest(word, [kind.name for kind in KINDS]))
