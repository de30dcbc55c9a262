"""What the readers of factor tables, limits and networks return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from emcpost.findings import Finding
from emcpost.units import FloatArray

Interpolation = Literal["linear", "log"]


@dataclass(frozen=True, eq=False)
class FactorTable:
    """dB against strictly rising frequency, with the file's own sign."""

    name: str
    frequency_hz: FloatArray
    value_db: FloatArray
    unit: str | None = None  # in ASCII, after any conversion: "dB", "dB/m", "dBuV/m", "dBohm", "dBS", "dBS/m", "dBi"
    interpolation: Interpolation | None = None
    uncertainty_db: FloatArray | None = None  # expanded, k = 2
    notes: tuple[Finding, ...] = ()
    quantity: str = ""  # what the file says that it holds, such as "loss" or "antenna factor"
    position: str | None = None  # the line or polarisation that the file gives it for
    distance_m: float | None = None  # at which an antenna was calibrated, if the file says
    others: tuple["FactorTable", ...] = ()  # the other columns of the file that could have served
    column: str = ""  # its label
    includes: frozenset[str] = frozenset()  # "preamp" of the heading "AF incl. preamp"
    serial: str = ""  # of the part, if the file says
    calibration_due: date | None = None


@dataclass(frozen=True)
class LimitSegment:
    """A straight piece of a limit line, both ends included."""

    detector: str | None
    start_hz: float
    stop_hz: float
    start_level: float
    stop_level: float
    interpolation: Interpolation | None = None
    status: str = ""  # how well the figures are confirmed
    sources: str = ""


@dataclass(frozen=True)
class LimitTable:
    name: str
    segments: tuple[LimitSegment, ...]
    unit: str | None = None
    # From "# key: value" lines, or from the columns of the same names: standard, edition, class, port, distance_m,
    # and for a converted limit, derivation. The lines of a repeated key are joined with line ends.
    stated: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class NetworkFile:
    name: str
    network: Any  # skrf.Network: S-parameters at the file's own reference impedance, placeholders left as they are
    # From "! emcpost key = value" comments. Uncertainties are expanded (k = 2), the largest over the band:
    # uncertainty_s21_db, uncertainty_s21_deg, and uncertainty_reflection (linear). Also instrument, date, simulated.
    stated: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()
