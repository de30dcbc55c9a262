"""Measures a known scene with simulated receivers that start in random leftover state.

    python benchmarks/leftover_state.py [RUNS_A_FAMILY]

Each run must give the scene's true levels or a refusal, and must hand the instrument back. It exits with 1 otherwise.
"""

import sys
from collections import Counter
from collections.abc import Iterator

from emcpost.drivers import FinalRequest, Receiver, SweepRequest, open_receiver
from emcpost.errors import InstrumentError
from emcpost.simulators import Simulator
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Tone
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS

FAMILIES = {
    "R&S receivers": ("rs-esr", "rs-esrp", "rs-esw", "rs-esu"),
    "R&S analysers": ("rs-fsw", "rs-fsv", "rs-fpl"),
    "Keysight": ("keysight-xseries", "keysight-mxe", "keysight-pxe"),
    "Rigol": ("rigol-dsa800", "rigol-dsa832"),
    "Siglent": ("siglent-ssa3000x", "siglent-plus"),
    "tinySA": ("tinysa", "tinysa-ultra"),
}
TOLERANCE_DB = 1.0  # an overload flag is set only at 1 dB of compression
PULSES_HZ = 3.5e6
# Each sweep has one tone, on a point of every family's grid, and far enough from the middle to show a log axis.
SWEEPS = {
    121e3: SweepRequest(120e3, 125e3, 200.0),
    1.09e6: SweepRequest(1e6, 1.45e6, 9e3),
    30e6: SweepRequest(28.8e6, 34.8e6, 120e3),
    2.44e9: SweepRequest(2.43e9, 2.48e9, 1e6),
}
SCENE = Scene(
    "tones and pulses",
    (
        *(Tone(frequency_hz=frequency_hz, level=60.0) for frequency_hz in SWEEPS),
        Pulses(frequency_hz=PULSES_HZ, width_hz=150e3, level=60.0, repetition_hz=100.0),
    ),
)
_REACH_2_GHZ = ("rs-", "keysight-")


def run(model: str, seed: int) -> str:
    """The outcome: "true", "refused", "flagged" or what went wrong. Every fifth run lacks the EMI option."""
    link = "socket" if model.startswith("tinysa") or seed % 4 < 2 else "vxi11"
    with Simulator(model, link=link, scene=SCENE, seed=seed, leftovers=seed, emi_option=seed % 5 > 0) as served:
        try:
            with open_receiver(served.address, timeout_s=20) as receiver:
                readings = list(_readings(receiver, model))
                problem = _put_back(receiver)
        except InstrumentError as error:
            return f"refused: {error.cause.partition(':')[0]}"
        flagged = [trace for _, trace in readings if _is_flagged(trace)]
        for frequency_hz, trace in readings:
            if not _is_flagged(trace):
                problem = problem or _mistake(frequency_hz, trace)
        return f"WRONG: {problem}, after {served.left}" if problem else "flagged" if flagged else "true"


def _readings(receiver: Receiver, model: str) -> Iterator[tuple[float, Trace]]:
    for frequency_hz, sweep in SWEEPS.items():
        if frequency_hz < 1e9 or model.startswith(_REACH_2_GHZ):
            yield frequency_hz, receiver.sweep(sweep)[0]
    detectors = tuple(name for name in receiver.capabilities.detectors if name != "rms-average")
    for final in (FinalRequest(PULSES_HZ, 9e3, detectors), FinalRequest(30e6, 120e3, detectors)):
        for trace in receiver.final(final):
            yield final.frequency_hz, trace


def _put_back(receiver: Receiver) -> str:
    try:
        receiver.put_back()
    except InstrumentError as error:
        return error.cause
    return ""


def _is_flagged(trace: Trace) -> bool:
    """A scan gives no PASS from it, or, if the instrument added a factor, refuses to add the set-up's as well."""
    return bool(trace.overload or trace.factors_applied or any(found.level == "blocks" for found in trace.notes))


def _mistake(frequency_hz: float, trace: Trace) -> str:
    top = trace.level.argmax()
    level_dbuv = trace.level[top] + LEVEL_UNITS[str(trace.unit)][1]
    six_db_hz = trace.bandwidth_hz * (2**0.5 if trace.settings.get("filter") == "3 dB" else 1)
    true_dbuv = SCENE.input_level(frequency_hz, str(trace.detector), bandwidth_hz=six_db_hz)
    if abs(level_dbuv - true_dbuv) > TOLERANCE_DB or abs(trace.frequency_hz[top] - frequency_hz) > six_db_hz / 2:
        return f"{trace.name} read {level_dbuv:.1f} dBuV at {trace.frequency_hz[top]:g} Hz, not {true_dbuv:.1f}"
    return ""


def main(runs: int) -> int:
    wrong = 0
    for family, models in FAMILIES.items():
        outcomes = Counter(run(models[seed // 4 % len(models)], seed) for seed in range(runs))
        wrong += sum(count for outcome, count in outcomes.items() if outcome.startswith("WRONG"))
        print(family, *(f"  {count:4} {outcome}" for outcome, count in outcomes.most_common()), sep="\n", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
