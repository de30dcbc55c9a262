"""A scene's bench as the files that a laboratory would have of it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.formats.output import together, write_text
from emcpost.simulators.scenes.bench import Bench, Table

_EVERY_FREQUENCY_HZ = (9e3, 40e9)


def write_bench(
    folder: Path,
    bench: Bench,
    unit: str,
    measurement: Mapping[str, Any],
    positions: Sequence[str],
    overwrite: bool,
    in_chamber: bool,
) -> list[Path]:
    if in_chamber:
        bench = replace(bench, factor_db=_finer(bench.factor_db), cable_loss_db=_finer(bench.cable_loss_db))
    radiated = unit == "dBuV/m"
    texts = {
        "factor.csv": _table(bench.factor_db, "Factor (dB/m)" if radiated else "Factor (dB)"),
        "cable.csv": _table(bench.cable_loss_db, "Loss (dB)"),
    }
    if measurement:
        texts["setup.toml"] = _setup(bench, measurement, positions, "antenna" if radiated else "amn", in_chamber)
    with together():
        for name, text in texts.items():
            write_text(folder / name, text, overwrite=overwrite)
    return [folder / name for name in texts]


def _finer(table: Table) -> Table:
    """The same curve with as many points as a certificate has."""
    given_hz, given_db = np.transpose(table)
    frequency_hz = np.union1d(given_hz, np.geomspace(max(given_hz[0], 1.0), max(given_hz[-1], 1.0), 40).round(-3))
    return (
        tuple(zip(frequency_hz, np.interp(frequency_hz, given_hz, given_db), strict=True)) if len(table) > 1 else table
    )


def _table(table: Table, heading: str) -> str:
    rows = table if len(table) > 1 else [(frequency_hz, table[0][1]) for frequency_hz in _EVERY_FREQUENCY_HZ]
    return "".join([f"Frequency (Hz),{heading}\n", *(f"{hertz:.13g},{value_db:.10g}\n" for hertz, value_db in rows)])


def _setup(
    bench: Bench, measurement: Mapping[str, Any], positions: Sequence[str], transducer: str, in_chamber: bool
) -> str:
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in measurement.items())
    if positions and in_chamber:
        keys += f"\npositions = {json.dumps(positions)}"
    elif positions:
        keys += f"\n# positions = {json.dumps(positions)}  # to make a PASS need each of them"
    budget = "\n[budget.rows.dEamb]  # a chamber has no ambient signals\nplus_minus = 0\n"
    return f"""\
# The bench of a simulated scene.
[measurement]
{keys}

[[chain]]
kind = "{transducer}"
factor = "factor.csv"
reflection = {bench.transducer_reflection}

[[chain]]
kind = "cable"
loss = "cable.csv"

[receiver]
reflection = {bench.receiver_reflection}
""" + (budget if in_chamber and measurement["method"] != "far" else "")
