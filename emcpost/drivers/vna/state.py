"""What a network analyser's table of state has beside the entries of `drivers.state`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from emcpost.drivers.scpi import parse_bool, word
from emcpost.drivers.state import Citation, State
from emcpost.units import REFERENCE_OHM


@dataclass(frozen=True)
class Required(State):
    """It is read, and any other value is refused. It belongs to the user's calibration, or guards what is connected,
    so it is not the driver's to change."""

    query: str
    accept: Callable[[str], bool]  # may raise ValueError
    cure: str
    _: KW_ONLY
    optional: bool = False  # an analyser that does not know the query lacks the feature

    @property
    def commands(self) -> str:
        return self.query


def switched_off(what: str, query: str, source: Citation, *, optional: bool = False) -> Required:
    """Such a thing moves the ends of the part, or takes some of its loss away, and leaves no sign in the data."""
    cure = "Switch that off: it would alter the part's figures."
    return Required(what, query, lambda reply: not parse_bool(reply), cure, source=source, optional=optional)


def zero(what: str, query: str, source: Citation) -> Required:
    return Required(what, query, lambda reply: float(reply.split(",")[0]) == 0, "Set that to 0.", source=source)


def set_to(what: str, query: str, value: str, source: Citation) -> Required:
    """Of a mode that not every analyser has."""
    cure = f"Set that to {value}."
    return Required(what, query, lambda reply: word(reply).startswith(word(value)), cure, source=source, optional=True)


def fifty_ohm(what: str, query: str, source: Citation) -> Required:
    def accept(reply: str) -> bool:
        return complex(*map(float, reply.split(",")[:2])) == REFERENCE_OHM

    return Required(what, query, accept, "Set it to 50 ohm, and calibrate again.", source=source)


def source_on(query: str, source: Citation) -> Required:
    cure = "Switch the source on, once you are sure that what is connected can take its power."
    return Required("RF output", query, parse_bool, cure, source=source)
