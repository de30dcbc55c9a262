"""The steps that `emcpost doctor` tries on a network analyser."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from emcpost.correction.parameters import to_db
from emcpost.drivers.vna import Segment, Vna

_THREE_STATES = {True: "yes", False: "no", None: "unknown"}
_COMMON_HZ = (30e6, 40e6)
_NARROWEST_HZ = 10e3


def vna_steps(vna: Vna) -> Iterator[tuple[str, Callable[[], str]]]:
    """Each with its name. The power is left as it is."""
    yield "prepare", partial(_prepare, vna)
    yield "reflection at port 1", partial(_sweep, vna, 21, (1,))
    yield "transmission" if vna.one_path else "all four parameters", partial(_sweep, vna, 21, (1, 2))
    yield "sweep in segments", partial(_sweep, vna, min(vna.max_points, 201) + 1, (1,), halves=True)


def _prepare(vna: Vna) -> str:
    vna.make_ready()
    power = "unknown" if vna.power_dbm is None else f"{vna.power_dbm:g} dBm"
    bandwidth = "unknown" if vna.bandwidth_hz is None else f"{vna.bandwidth_hz:g} Hz"
    return f"{vna.identity.model}, {'one path' if vna.one_path else 'two ports'}, power {power}, bandwidth {bandwidth}"


def _span_hz(vna: Vna) -> tuple[float, float]:
    """One that every family covers; or, so as not to leave its calibration, a part of the one it was found at."""
    start_hz, stop_hz = vna.found_hz or _COMMON_HZ
    if (start_hz <= _COMMON_HZ[0] and _COMMON_HZ[1] <= stop_hz) or stop_hz - start_hz < _NARROWEST_HZ:
        return _COMMON_HZ
    low_hz = max(start_hz, stop_hz / 2) if stop_hz < _COMMON_HZ[1] else start_hz
    return low_hz, min(stop_hz, low_hz + _COMMON_HZ[1] - _COMMON_HZ[0])


def _sweep(vna: Vna, points: int, ports: tuple[int, ...], *, halves: bool = False) -> str:
    segment = Segment(*_span_hz(vna), points)
    network = vna.sweep(segment.split(points // 2 + 1) if halves else segment, ports)
    level_db = np.median(to_db(network.s[:, -1, 0]))
    state = f"calibrated {_THREE_STATES[vna.correction.calibrated]} ({vna.correction.detail})"
    return f"{len(network.f)} points, S{len(ports)}1 about {level_db:.1f} dB, {state}"
