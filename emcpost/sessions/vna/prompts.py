"""What the person at the bench is asked to connect, and what could destroy an instrument if they do it wrong."""

from collections.abc import Callable
from dataclasses import dataclass

_MAINS = (
    "DANGER: first unplug the AMN from the mains and let its capacitors discharge. Mains voltage can kill, and it or a "
    "switching transient destroys the analyser."
)
_HAZARDS = {
    "amn": _MAINS,
    "amn-output": _MAINS,
    "receiver": "CAUTION: the analyser's source ({power}) goes straight into the receiver. It must be below the "
    "receiver's input limit: set 10 dB or more of RF attenuation, and switch the preamplifier off.",
    "preamplifier": "CAUTION: the analyser's source ({power}) is amplified into port 2. Any attenuator that was stated "
    "must be in place, and no DC may reach either port.",
    "antenna": "CAUTION: the antenna radiates the analyser's source ({power}), and brings strong ambient signals into "
    "it. An active antenna's output must not be driven, and must carry no DC.",
}
_TEXTS = {
    ("cable", 1): "Connect the cable, with the end that faces the antenna or the AMN on port 1.",
    ("cable", 2): "Turn the cable round, so that the end that was on port 1 is on port 2.",
    ("amn", 1): "Connect the AMN's EUT port to port 1 and its receiver port to port 2. Select the line, and set its "
    "attenuator, limiter and high-pass filter as they are used. Leave its mains port open, and end any other receiver "
    "port in 50 ohm.",
    ("preamplifier", 1): "Connect the preamplifier's input to port 1 and its output to port 2. Switch it on, and let "
    "it warm up.",
    ("preamplifier", 2): "Turn the preamplifier round: its output to port 1, and its input to port 2.",
    ("amn", 2): "Swap the leads: the AMN's receiver port to port 1, and its EUT port to port 2.",
    ("amn-output", 1): "Connect the AMN's receiver port to port 1, and leave its EUT port open.",
    ("antenna", 1): "Connect the antenna to port 1, set up as it is used.",
    ("receiver", 1): "Connect the receiver's input to port 1. Switch it on, with the attenuation that scans will use.",
    ("through", 1): "Join port 1 to port 2 with the through.",
}


@dataclass(frozen=True)
class Connection:
    """When the callback returns, the first port of `part` must be on this `port`. To stop, the callback raises."""

    text: str
    part: str
    port: int = 1


OnPrompt = Callable[[Connection], object]


def hazard(part: str, power_dbm: float | None) -> str:
    return _HAZARDS.get(part, "").format(power="at its set power" if power_dbm is None else f"{power_dbm:g} dBm")


def prompt_for(part: str, port: int = 1, power_dbm: float | None = None, fault: str = "") -> Connection:
    """`fault` is why it is asked for a second time."""
    text = _TEXTS.get((part, port), f"Connect the {part} to port {port}, at the end of its test lead.")
    again = f"Once more, because {fault}." if fault else ""
    return Connection("\n".join(filter(None, [again, hazard(part, power_dbm), text])), part, port)
