"""A prompted short, open, load and through. scikit-rf does the mathematics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.networks import AnalyserUncertainty, SParameters, make_sweep
from emcpost.errors import InputError
from emcpost.formats.touchstone import read_network
from emcpost.units import REFERENCE_OHM, FloatArray

_IDEAL = {"short": [[-1.0]], "open": [[1.0]], "load": [[0.0]], "through": [[0.0, 1.0], [1.0, 0.0]]}
_REFLECTS = ("short", "open", "load")
# A load in another standard's place, or one standard measured twice, gives a port match near 1 or beyond.
_WORST_MATCH = 0.6
_WEAKEST_THROUGH = 0.03  # beside the reflection tracking
_AGAIN = "Calibrate again, and check each connection."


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


def load_kit(folder: str | PathLike[str] | None, ports: int, range_hz: tuple[float, float]) -> Kit:
    files = {}
    for standard in [*_REFLECTS, "through"][: 2 + ports] if folder is not None else ():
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


def calibrate(
    frequency_hz: FloatArray, measure: Callable[[str, int], ComplexArray], kit: Kit, ports: int, *, one_path: bool
) -> Callable[[ComplexArray], ComplexArray]:
    """Returns what corrects raw S-parameters. ``measure(standard, port)`` prompts, and gives the raw ones.

    A one-path analyser has the same errors both ways, since it is the part that is turned round.
    """
    from skrf.calibration import OnePort, TwelveTerm

    def networks(arrays: list[ComplexArray]) -> list[Any]:
        return [as_network(frequency_hz, s) for s in arrays]

    ideals = [kit.s(standard, frequency_hz) for standard in _REFLECTS]
    raw = []
    for port in range(1, 2 if one_path else ports + 1):
        raw.append([measure(standard, port) for standard in _REFLECTS])
        solver = OnePort(measured=networks(raw[-1]), ideals=networks(ideals))
        if not np.mean(np.abs(solver.coefs["source match"]) < _WORST_MATCH) > 0.95:
            raise InputError(f"what was on port {port} was not a short, an open and a load, in that order", cure=_AGAIN)
    if ports == 2:
        through = measure("through", 1)
        if one_path:
            through = both_ways(through, through)
        solver = TwelveTerm(
            measured=networks([*map(_side_by_side, raw[0], raw[-1]), through]),
            ideals=networks([*map(_side_by_side, ideals, ideals), kit.s("through", frequency_hz)]),
            n_thrus=1,
        )
        for way in ("forward", "reverse"):
            passed = solver.coefs[f"{way} transmission tracking"] / solver.coefs[f"{way} reflection tracking"]
            if not np.median(np.abs(passed)) > _WEAKEST_THROUGH:
                raise InputError("next to nothing passed through the through", cure=_AGAIN)
    return lambda s: solver.apply_cal(as_network(frequency_hz, s)).s


def both_ways(forward: ComplexArray, turned: ComplexArray) -> ComplexArray:
    """A whole two-port from two one-path measurements."""
    return np.stack([forward[..., :, 0], turned[..., ::-1, 0]], axis=-1)


def _side_by_side(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.concatenate([first, second], axis=2) * np.eye(2)
