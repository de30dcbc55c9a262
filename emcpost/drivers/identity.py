"""Who is at the other end."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Identity:
    """How an instrument names itself.

    >>> parse_idn("Rohde&Schwarz,ESR-7,1316.3003K07/101234,3.48").model
    'ESR-7'
    """

    maker: str
    model: str
    serial: str
    firmware: str
    text: str  # the whole reply to *IDN?, or to a shell's `version`
    simulated: bool = False

    def __str__(self) -> str:
        return self.text


def parse_idn(text: str) -> Identity:
    """The four fields of a reply to ``*IDN?``. R&S put an order number and a slash before the serial number."""
    maker, model, serial, firmware = [field.strip() for field in [*text.split(",", 3), "", "", ""][:4]]
    return Identity(maker, model, serial, firmware, text.strip(), serial.rpartition("/")[2].startswith("SIM"))


def parse_version(lines: list[str]) -> Identity:
    """A shell's reply to ``version``. Only a tinySA names itself there."""
    text = "; ".join(lines)
    maker = "tinySA" if "tinysa" in text.lower() else ""
    model = "tinySA Ultra" if "tinysa4" in text.lower() else maker
    return Identity(maker, model, "", lines[0] if lines else "", text, "SIM" in text)
