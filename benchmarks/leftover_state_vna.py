"""Measures a known cable with simulated network analysers that start in random leftover state.

    python benchmarks/leftover_state_vna.py [RUNS_A_FAMILY]

Each run must give the cable's true S-parameters, within the uncertainty that it states, or a refusal. It must also hand
the analyser back with its sweep and its correction as they were. It exits with 1 otherwise.
"""

import sys
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.drivers.vna import open_vna
from emcpost.errors import InstrumentError
from emcpost.sessions.vna import Options, measure_cable
from emcpost.simulators import Simulator

FAMILIES = {
    "Keysight PNA": ("keysight-pna",),
    "Keysight ENA": ("keysight-ena",),
    "Copper Mountain": ("copper-mountain",),
    "R&S": ("rs-znb", "rs-znl", "rs-zvl"),
    "LibreVNA": ("librevna",),
    "NanoVNA": ("nanovna",),
}
BAND_HZ = 300e6, 700e6
OPTIONS = Options(points=21, repeats=3)


def run(model: str, seed: int) -> str:
    """The outcome: "true", "refused" or what went wrong."""
    with Simulator(model, link="socket", seed=seed, leftovers=seed) as served:
        # Short, to be quick; and with a notch, which a gate or a smoothing filter would hide.
        served.bench.parts["cable"] = replace(served.bench.parts["cable"], length_m=1.0, notch_db=3.0)
        found = _state(served.instrument)
        try:
            with open_vna(served.address, timeout_s=20) as vna:
                result = measure_cable(vna, *BAND_HZ, OPTIONS)
            outcome = _mistake(result, served.bench.truth("cable", result.network.f)) or "true"
        except InstrumentError as error:
            outcome = f"refused: {error.cause.partition(' set to')[0].partition('(')[0].partition(' ')[2]}"
        if _state(served.instrument) != found:
            outcome = f"WRONG: left at {_state(served.instrument)}, and found at {found}"
        return f"{outcome}, after {served.left}" if outcome.startswith("WRONG") else outcome


def _state(instrument: Any) -> tuple[Any, ...]:
    if hasattr(instrument, "screen"):
        return instrument.screen, instrument.flags
    return *(instrument[name] for name in ("start", "stop", "points", "spacing", "averaging")), instrument.corrected


def _mistake(result: Any, truth: np.ndarray) -> str:
    s = result.network.s
    for port in range(1 if result.measured.one_way else 2):
        ratio = s[:, 1 - port, port] / truth[:, 1 - port, port]
        errors = {
            "uncertainty_s21_db": 20 * np.log10(np.abs(ratio)),
            "uncertainty_s21_deg": np.angle(ratio, deg=True),
            "uncertainty_reflection": (s - truth)[:, port, port],
        }
        for name, error in errors.items():
            if np.abs(error).max() > result.uncertainty[name]:
                return f"WRONG: off by {np.abs(error).max():.3f}, and its {name} is {result.uncertainty[name]}"
    return ""


def main(runs: int) -> int:
    wrong = 0
    for family, models in FAMILIES.items():
        outcomes = Counter(run(models[seed % len(models)], seed) for seed in range(runs))
        wrong += sum(count for outcome, count in outcomes.items() if outcome.startswith("WRONG"))
        print(family, *(f"  {count:4} {outcome}" for outcome, count in outcomes.most_common()), sep="\n", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
