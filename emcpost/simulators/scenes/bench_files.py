"""A scene's bench as the files that a laboratory would have of it."""

import json
from pathlib import Path

from emcpost.formats.output import refuse_existing, write_text
from emcpost.simulators.scenes.bench import Table
from emcpost.simulators.scenes.scene import Scene

_EVERY_FREQUENCY_HZ = (9e3, 40e9)


def write_bench(scene: Scene, folder: Path, overwrite: bool) -> list[Path]:
    radiated = scene.unit == "dBuV/m"
    texts = {
        "factor.csv": _table(scene.bench.factor_db, "Factor (dB/m)" if radiated else "Factor (dB)"),
        "cable.csv": _table(scene.bench.cable_loss_db, "Loss (dB)"),
    }
    if scene.measurement:
        texts["setup.toml"] = _setup(scene, "antenna" if radiated else "amn")
    if not overwrite:
        for name in texts:
            refuse_existing(folder / name)
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in texts]


def _table(table: Table, heading: str) -> str:
    rows = table if len(table) > 1 else [(frequency_hz, table[0][1]) for frequency_hz in _EVERY_FREQUENCY_HZ]
    return "".join([f"Frequency (Hz),{heading}\n", *(f"{hertz:.13g},{value_db:.10g}\n" for hertz, value_db in rows)])


def _setup(scene: Scene, transducer: str) -> str:
    measurement = "\n".join(f"{key} = {json.dumps(value)}" for key, value in scene.measurement.items())
    if scene.positions:
        measurement += f"\n# positions = {json.dumps(scene.positions)}  # to make a PASS need each of them"
    return f"""\
# The bench of a simulated scene.
[measurement]
{measurement}

[[chain]]
kind = "{transducer}"
factor = "factor.csv"
reflection = {scene.bench.transducer_reflection}

[[chain]]
kind = "cable"
loss = "cable.csv"

[receiver]
reflection = {scene.bench.receiver_reflection}
"""
