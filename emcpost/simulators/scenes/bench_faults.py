"""Faults of the bench that no query of the receiver reveals. The scene's written files stay those of a sound bench."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emcpost.errors import InputError, suggest
from emcpost.simulators.scenes.scene import Scene
from emcpost.units import FloatArray

_REFERENCE_ERROR = 150e-6

# The loss that each adds in dB, from the frequencies and those of the scene's lowest and highest emission.
_LOSSES_DB: dict[str, Callable[[FloatArray, float, float], FloatArray | float]] = {
    "wrong-input": lambda hz, low_hz, high_hz: 90.0,
    "attenuator": lambda hz, low_hz, high_hz: 10.0,
    "missing-preamplifier": lambda hz, low_hz, high_hz: 20.0,
    "high-pass": lambda hz, low_hz, high_hz: 10 * np.log10(1 + (2 * low_hz / hz) ** 4),
    "damaged-cable": lambda hz, low_hz, high_hz: 8.0 * hz / high_hz,
}
BENCH_FAULTS = (*_LOSSES_DB, "frequency-reference")


def with_bench_fault(scene: Scene, fault: str) -> Scene:
    if fault not in BENCH_FAULTS:
        raise InputError(f"{fault!r} is not a fault of the bench", cure=suggest(fault, BENCH_FAULTS))
    if not isinstance(scene, Scene) or not scene.emissions_hz.size:
        raise InputError("a fault of the bench needs a scene with emissions")
    if fault == "frequency-reference":
        moved = (replace(each, frequency_hz=each.frequency_hz * (1 + _REFERENCE_ERROR)) for each in scene.sources)
        return replace(scene, sources=tuple(moved))
    low_hz, high_hz = scene.emissions_hz[[0, -1]]
    frequency_hz = np.geomspace(low_hz / 100, high_hz * 2, 400)
    loss_db = np.interp(frequency_hz, *np.transpose(scene.bench.cable_loss_db))
    loss_db += _LOSSES_DB[fault](frequency_hz, low_hz, high_hz)
    table = tuple(zip(frequency_hz.tolist(), loss_db.tolist(), strict=True))
    return replace(scene, bench=replace(scene.bench, cable_loss_db=table))
