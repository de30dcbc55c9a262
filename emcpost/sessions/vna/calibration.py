"""A prompted short, open, load and through. scikit-rf does the mathematics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.networks import AnalyserUncertainty, SParameters, make_sweep
from emcpost.drivers.vna import Segment
from emcpost.errors import InputError
from emcpost.formats.touchstone import read_network
from emcpost.sessions.vna.options import File
from emcpost.units import REFERENCE_OHM, FloatArray

REFLECTS = ("short", "open", "load")
_IDEAL = {"short": [[-1.0]], "open": [[1.0]], "load": [[0.0]], "through": [[0.0, 1.0], [1.0, 0.0]]}
# A load in another standard's place, or one standard measured twice, gives a port match near 1 or beyond.
_WORST_MATCH = 0.6
_WEAKEST_THROUGH = 0.03  # beside the reflection tracking
_ATTEMPTS = 3
_AGAIN = "Calibrate again, and check each connection."

# Prompts for a standard on a port, after saying what was wrong last time, and gives its raw S-parameters.
MeasureStandard = Callable[[str, int, str], ComplexArray]


@dataclass(frozen=True)
class Kit:
    """The standards as their files define them. With no files they are ideal."""

    files: Mapping[str, SParameters]

    def s(self, standard: str, frequency_hz: FloatArray) -> ComplexArray:
        if not self.files:
            return np.tile(np.array(_IDEAL[standard], dtype=np.complex128), (frequency_hz.size, 1, 1))
        sweep = self.files[standard]

        def between(values: ComplexArray) -> ComplexArray:
            size = np.interp(frequency_hz, sweep.frequency_hz, np.abs(values))
            return size * np.exp(1j * np.interp(frequency_hz, sweep.frequency_hz, np.unwrap(np.angle(values))))

        return np.apply_along_axis(between, 0, sweep.s)


@dataclass(frozen=True, eq=False)
class Standards:
    """What the standards read, and what they are. `raw` has "short 1" to "load 2" by port, and "through"."""

    frequency_hz: FloatArray
    raw: Mapping[str, ComplexArray]
    defined: Mapping[str, ComplexArray]

    def one_port(self, port: int = 1) -> Any:
        from skrf.calibration import OnePort

        ideals = [self.defined[standard] for standard in REFLECTS]
        return OnePort(measured=self._networks(self._reflects(port)), ideals=self._networks(ideals))

    def two_port(self) -> Any:
        """A one-path analyser has the same errors both ways, since it is the part that is turned round."""
        from skrf.calibration import TwelveTerm

        one_path, through = "short 2" not in self.raw, self.raw["through"]
        reflects = map(_side_by_side, self._reflects(1), self._reflects(1 if one_path else 2))
        ideals = [_side_by_side(self.defined[standard], self.defined[standard]) for standard in REFLECTS]
        return TwelveTerm(
            measured=self._networks([*reflects, both_ways(through, through) if one_path else through]),
            ideals=self._networks([*ideals, self.defined["through"]]),
            n_thrus=1,
        )

    def corrected(self, sweeps: ComplexArray) -> ComplexArray:
        """Raw sweeps of the shape (repeat, frequency, port, port), less the analyser's errors."""
        solver = self.two_port() if sweeps.shape[-1] == 2 else self.one_port()
        return np.array([solver.apply_cal(network).s for network in self._networks(list(sweeps))])

    def _reflects(self, port: int) -> list[ComplexArray]:
        return [self.raw[f"{standard} {port}"] for standard in REFLECTS]

    def _networks(self, arrays: list[ComplexArray]) -> list[Any]:
        return [as_network(self.frequency_hz, s) for s in arrays]


@dataclass(frozen=True, eq=False)
class Calibration:
    """The standards, and the state of the analyser in which alone they hold."""

    standards: Standards
    segments: tuple[Segment, ...]
    ideal_kit: bool
    instrument: str
    power_dbm: float | None
    on_own_correction: bool  # the analyser's own could not be switched off, and lies beneath this one
    made_at: datetime


def load_kit(folder: File | None, ports: int, range_hz: tuple[float, float]) -> Kit:
    files = {}
    for standard in [*REFLECTS, "through"][: 2 + ports] if folder is not None else ():
        needed = len(_IDEAL[standard])
        file = read_network(Path(folder or "", f"{standard}.s{needed}p"))
        if file.network.nports != needed:
            raise InputError(f"is not a {needed}-port network", file=file.name)
        sweep = files[standard] = make_sweep(file.name, file.network, AnalyserUncertainty())
        if not sweep.curve(sweep.frequency_hz).covers(np.array(range_hz)).all():
            raise InputError("does not cover the range to be measured", file=file.name)
    return Kit(files)


def as_network(frequency_hz: FloatArray, s: ComplexArray) -> Any:
    import skrf

    return skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"), s=s, z0=REFERENCE_OHM)


def measure_standards(
    frequency_hz: FloatArray, measure: MeasureStandard, kit: Kit, ports: int, *, one_path: bool
) -> Standards:
    """A port's standards, or the through, are asked for again if they cannot be what they should."""
    raw: dict[str, ComplexArray] = {}
    names = [*REFLECTS, "through"][: 2 + ports]
    standards = Standards(frequency_hz, raw, {standard: kit.s(standard, frequency_hz) for standard in names})

    def reflects(port: int, fault: str) -> str:
        for standard in REFLECTS:
            raw[f"{standard} {port}"] = measure(standard, port, fault if standard == REFLECTS[0] else "")
        is_sound = np.mean(np.abs(standards.one_port(port).coefs["source match"]) < _WORST_MATCH) > 0.95
        return "" if is_sound else f"what was on port {port} was not a short, an open and a load, in that order"

    def through(port: int, fault: str) -> str:
        raw["through"] = measure("through", port, fault)
        terms = standards.two_port().coefs
        for way in ("forward", "reverse"):
            passed = terms[f"{way} transmission tracking"] / terms[f"{way} reflection tracking"]
            if not np.median(np.abs(passed)) > _WEAKEST_THROUGH:
                return "next to nothing passed through the through"
        return ""

    steps = [(reflects, port) for port in range(1, 2 if one_path else ports + 1)] + [(through, 1)] * (ports == 2)
    for step, port in steps:
        fault = ""
        for _ in range(_ATTEMPTS):
            if not (fault := step(port, fault)):
                break
        else:
            raise InputError(fault, cure=_AGAIN)
    return standards


def both_ways(forward: ComplexArray, turned: ComplexArray) -> ComplexArray:
    """A whole two-port from two one-path measurements."""
    return np.stack([forward[..., :, 0], turned[..., ::-1, 0]], axis=-1)


def _side_by_side(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.concatenate([first, second], axis=2) * np.eye(2)
