"""Maximises the emissions of seeded products in a simulated chamber: python benchmarks/maximisation.py [PRODUCTS]

Half are at 3 m and half at 10 m. Each goes through the whole live sequence, with its record and the default grid.
Only the links are left out: the receiver and the motors are called directly, which is five times as quick.

The exhaustive search that it is held against takes one sweep at every 5 degrees and 10 cm, in both polarisations,
with the same receiver and motors. It is given its retuning and its final readings for nothing.
"""

import sys
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import emcpost
from emcpost.drivers import Capabilities, FinalRequest, Identity, Receiver, SweepRequest
from emcpost.drivers.positioner import Axis, Positioner
from emcpost.sessions.live.chamber.chamber import Chamber
from emcpost.sessions.live.chamber.grid import Grid, azimuths_over
from emcpost.sessions.live.hooks import Hooks
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.sequence import ScanSequence
from emcpost.simulators.faults import Faults
from emcpost.simulators.positioners.mechanics import Mechanics, Motor
from emcpost.simulators.scenes import chamber
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Source, Tone

SETUP = """
[measurement]
method = "sac"
limit = "cispr32-b-{distance_m}m"
rule = "simple"
[[chain]]
kind = "antenna"
factor = 10.0
"""
FACTOR_DB = 10.0
NOISE_UNDER_LIMIT_DB = 20.0
NEAR_THE_LIMIT_DB = 6.0
WITHIN_DB = 0.5
APART_HZ = 8e6
FFT_SPAN_HZ = 30e6  # as the simulated ESR's time-domain scan
IDENTITY = Identity("", "direct", "", "", "direct SIM x0", simulated=True)


def limit_dbuv_per_m(frequency_hz: float, distance_m: int) -> float:
    """CISPR 32, class B."""
    return (40.0 if distance_m == 3 else 30.0) + 7.0 * (frequency_hz > 230e6)


def make_product(seed: int) -> Scene:
    """Four to eight emissions: the worst from 4 dB under the limit to 3 dB over it, the others up to 15 dB lower."""
    random = np.random.default_rng(seed)
    distance_m = (3, 10)[seed % 2]
    worst_db = random.uniform(-4, 3)
    sources: list[Source] = []
    count = random.integers(4, 9)
    while (number := len(sources)) < count:
        frequency_hz = round(np.exp(random.uniform(np.log(35e6), np.log(990e6))), -3)
        # The scene knows the true maximum of each source, but not that of the sum of two that overlap.
        if any(abs(frequency_hz - other.frequency_hz) < APART_HZ for other in sources):
            continue
        shared: dict[str, Any] = {
            "frequency_hz": frequency_hz,
            "offsets_db": {random.choice(["H", "V"]): -random.uniform(0, 10)},
        }
        level = limit_dbuv_per_m(frequency_hz, distance_m) + worst_db - (random.uniform(0, 15) if number else 0.0)
        if random.random() < 0.75:
            sources.append(Tone(level=level, **shared))
        else:
            shared |= {"width_hz": random.uniform(0.5e6, 4e6), "repetition_hz": random.choice([100.0, 1e3, 1e4])}
            weight = Pulses(level=0.0, **shared).weight(np.array([frequency_hz]), "quasi-peak", 120e3)
            sources.append(Pulses(level=level - 20 * np.log10(weight).item(), **shared))
    size_m = {"product_width_m": random.uniform(0.3, 1.0), "product_height_m": random.uniform(0.1, 0.6)}
    return Scene("", tuple(sources), positions=("H", "V"), chamber=chamber.Chamber(distance_m, seed=seed, **size_m))


class DirectAxis(Axis):
    def __init__(self, mechanics: Mechanics, motor: Motor) -> None:
        self.mechanics, self.motor = mechanics, motor
        self.kind, self.scale = ("mast", 100.0) if motor.is_mast else ("table", 1.0)

    def read_limits(self) -> tuple[float, float]:
        return self.motor.limits[0] / self.scale, self.motor.limits[1] / self.scale

    def read_position(self) -> float:
        return round(self.mechanics.reading(self.motor), 1) / self.scale

    def is_moving(self) -> bool:
        return self.mechanics.poll(self.motor)

    def start(self, target: float) -> None:
        self.mechanics.seek(self.motor, target * self.scale)

    def stop(self) -> None:
        self.mechanics.stop(self.motor)

    def read_polarisation(self) -> str | None:
        return self.mechanics.polarisation if self.motor.is_mast else None

    def start_polarising(self, polarisation: str) -> None:
        self.mechanics.polarise(polarisation)


def direct_positioner(mechanics: Mechanics) -> Positioner:
    axes = [DirectAxis(mechanics, motor) for motor in (mechanics.mast, mechanics.table)]
    controller: Any = SimpleNamespace(axes=axes, identity=IDENTITY, notes=[], close=lambda: None)
    positioner = Positioner([controller])
    positioner.allow_motion()
    return positioner


class DirectReceiver(Receiver):
    """It has a time-domain scan, and noise that scatters by 0.5 dB."""

    def __init__(self, scene: Scene, mechanics: Mechanics) -> None:
        transport: Any = SimpleNamespace(address="direct")
        super().__init__(transport, IDENTITY)
        assert scene.chamber is not None
        self.scene, self.chamber, self.mechanics = scene, scene.chamber, mechanics
        self.busy_s = 0.0
        self.random = np.random.default_rng(self.chamber.seed)
        noise_db = limit_dbuv_per_m(0, int(self.chamber.distance_m)) - NOISE_UNDER_LIMIT_DB
        self.noise = 10 ** (self.random.normal(noise_db, 0.5, 100_000) / 10)
        self.spectra: dict[object, list[tuple[Source, Any, Any]]] = {}

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return False

    def prepare(self) -> Capabilities:
        able = {"cispr_filters": True, "time_domain": True, "reports_overload": True, "quick_average": True}
        return Capabilities(("peak", "quasi-peak", "average"), 100_000, simultaneous_detectors=3, **able)  # type: ignore[arg-type]

    def sweep_time_s(self, request: SweepRequest) -> float:
        blocks = (request.stop_hz - request.start_hz) // FFT_SPAN_HZ + 1
        return request.point_time_s * (blocks if request.time_domain else request.points)

    def take_sweep(self, request: SweepRequest) -> list[emcpost.Trace]:
        return self.read(request, np.linspace(request.start_hz, request.stop_hz, request.points))

    def take_final(self, request: FinalRequest) -> list[emcpost.Trace]:
        return self.read(request, np.array([request.frequency_hz]))

    def read(self, request: SweepRequest | FinalRequest, frequency_hz: Any) -> list[emcpost.Trace]:
        self.busy_s += self.expected_time_s(request)
        place = self.mechanics.polarisation, self.mechanics.azimuth_deg, self.mechanics.height_m
        traces = []
        for detector in request.detectors:
            first = self.random.integers(self.noise.size - frequency_hz.size)
            power = self.noise[first : first + frequency_hz.size] * (1.0 if detector == "peak" else 0.2)
            for source, points, at_maximum in self.spectrum(frequency_hz, detector):
                gain = self.chamber.gain(source.frequency_hz, source.maxima_hz, *place)
                power[points] += at_maximum * gain * 10 ** (source.offset_db(place[0]) / 10)
            known = {"bandwidth_hz": request.bandwidth_hz, "overload": False, "factors_applied": False}
            traces.append(self.make_trace(frequency_hz, 10 * np.log10(power) - FACTOR_DB, "dBuV", detector, **known))
        return traces

    def spectrum(self, frequency_hz: Any, detector: str) -> list[tuple[Source, Any, Any]]:
        """Each source that reaches these frequencies, with the points that it reaches and its power there."""
        key = frequency_hz[0], frequency_hz[-1], frequency_hz.size, detector
        if key not in self.spectra:
            self.spectra[key] = []
            for source in self.scene.sources:
                power = (source.peak_voltage(frequency_hz, 120e3) * source.weight(frequency_hz, detector, 120e3)) ** 2
                if (points := np.flatnonzero(power > 0.01)).size:
                    self.spectra[key].append((source, points, power[points]))
        return self.spectra[key]


@cache
def exhaustive_search() -> tuple[float, int]:
    """The time that the motors take, and the number of places."""
    mechanics = Mechanics(Faults())
    grid = Grid(azimuths_over((0, 360), 5), tuple(np.linspace(1, 4, 31).tolist()), (0, 360))
    places = [place for turn in grid.passes() for place in turn]
    with direct_positioner(mechanics) as positioner:
        for polarisation in "HV":
            positioner.polarise(polarisation)
            for place in places:
                positioner.move(place)
    return mechanics.now_s, 2 * len(places)


def run_product(seed: int) -> tuple[dict[str, Any], list[float]]:
    """Its row of the study, and by how much the final reading of each emission near the limit is off."""
    scene, mechanics = make_product(seed), Mechanics(Faults())
    receiver = DirectReceiver(scene, mechanics)
    distance_m = int(receiver.chamber.distance_m)
    with tempfile.TemporaryDirectory() as scratch, direct_positioner(mechanics) as positioner:
        Path(scratch, "setup.toml").write_text(SETUP.format(distance_m=distance_m), encoding="utf-8")
        setup = emcpost.load_setup(Path(scratch, "setup.toml"))
        with closing(Log(Path(scratch, "run.emc"), setup, resume=False, overwrite=False, on_record=None)) as log:
            log.begin("direct", IDENTITY)
            result = ScanSequence(setup, receiver, Chamber(positioner, setup, Hooks()), log, Hooks()).run()[1]

    finals = [each for each in result.series if each.detector == "quasi-peak"]
    errors_db, excess_db = [], -np.inf
    for source, polarisation in ((source, each) for source in scene.sources for each in "HV"):
        true_level = scene.true_level(source.frequency_hz, "quasi-peak", polarisation)
        over_db = true_level - limit_dbuv_per_m(source.frequency_hz, distance_m)
        excess_db = max(excess_db, over_db)
        if over_db >= -NEAR_THE_LIMIT_DB:
            near_hz = getattr(source, "width_hz", 120e3)
            own = [each for each in finals if each.position == polarisation]
            read = [each.level[0] for each in own if abs(each.frequency_hz[0] - source.frequency_hz) <= near_hz]
            errors_db.append(max(read, default=-np.inf) - true_level)

    motors_s, places = exhaustive_search()
    sweep_s = receiver.sweep_time_s(SweepRequest(30e6, 1e9, 120e3, dwell_s=0.02, time_domain=True))
    bench_s = mechanics.now_s + receiver.busy_s
    row = {"seed": seed, "distance_m": distance_m, "excess_db": excess_db, "verdict": result.verdict}
    row |= {"minutes": bench_s / 60, "share": bench_s / (motors_s + places * sweep_s)}
    return row | {"maximised": len(result.maximisations)}, errors_db


def summarise(runs: list[tuple[dict[str, Any], list[float]]]) -> dict[str, float]:
    products = pd.DataFrame([row for row, _ in runs])
    errors_db = np.abs([error_db for _, errors_db in runs for error_db in errors_db])
    passed, failed = (products[products["verdict"] == verdict] for verdict in ("pass", "fail"))
    return {
        "products": len(products),
        "emissions near the limit": errors_db.size,
        "found within 0.5 dB, %": 100 * np.mean(errors_db <= WITHIN_DB),
        "largest error, dB": errors_db.max(),
        "products over the limit by more than 0.5 dB": (products["excess_db"] > WITHIN_DB).sum(),
        "of which passed": (passed["excess_db"] > WITHIN_DB).sum(),
        "largest excess that passed, dB": passed["excess_db"].max(),
        "failed though more than 0.5 dB under": (failed["excess_db"] < -WITHIN_DB).sum(),
        "inconclusive": len(products) - len(passed) - len(failed),
        "maximisations a product": products["maximised"].mean(),
        "mean bench time, min": products["minutes"].mean(),
        "share of the exhaustive search": products["share"].mean(),
        "largest share": products["share"].max(),
        "products over a fifth": (products["share"] > 0.2).sum(),
    }


if __name__ == "__main__":
    runs = [run_product(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200)]
    parts = {f"{each} m": [run for run in runs if run[0]["distance_m"] == each] for each in (3, 10)} | {"all": runs}
    print(pd.DataFrame({name: summarise(part) for name, part in parts.items()}).round(3).to_string())
