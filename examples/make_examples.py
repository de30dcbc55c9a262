"""Writes the scans and tables of conducted/ and radiated/ from the simulator: python examples/make_examples.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from emcpost.drivers import FinalRequest, SweepRequest, open_receiver
from emcpost.simulators import Simulator, load_scene

HERE = Path(__file__).parent


def write_table(path: Path, heading: str, *columns: object) -> None:
    formats = ["%.10g", *["%.2f"] * (len(columns) - 1)]
    np.savetxt(path, np.column_stack(columns), formats, ",", header=f"Frequency (MHz),{heading}", comments="")


def measure(folder: Path, scene: str, sweep: SweepRequest, names: dict[str, str], finals_hz: list[float]) -> None:
    detectors = ("quasi-peak", "average") if sweep.stop_hz <= 30e6 else ("quasi-peak",)
    with Simulator("rs-esr", scene=scene) as simulator, open_receiver(simulator.address) as receiver:
        for position, name in names.items():
            simulator.position = position
            (prescan,) = receiver.sweep(sweep)
            write_table(folder / f"{name}.csv", "Peak (dBuV)", prescan.frequency_hz / 1e6, prescan.level)
            requests = [FinalRequest(hz, sweep.bandwidth_hz, detectors) for hz in finals_hz]
            levels = np.array([[trace.level[0] for trace in receiver.final(request)] for request in requests])
            heading = ",".join(f"{detector.capitalize()} (dBuV)" for detector in detectors)
            write_table(folder / f"{name}-finals.csv", heading, np.array(finals_hz) / 1e6, *levels.T)
    with TemporaryDirectory() as scratch:
        load_scene(scene).write_bench(Path(scratch))
        for name in ("factor.csv", "cable.csv"):
            heading, *rows = Path(scratch, name).read_text(encoding="utf-8").splitlines()
            frequency_hz = np.geomspace(sweep.start_hz, sweep.stop_hz, 40).round(-3)
            value_db = np.interp(frequency_hz, *np.loadtxt(rows, delimiter=",").T)
            write_table(folder / name, heading.split(",")[1], frequency_hz / 1e6, value_db)


if __name__ == "__main__":
    conducted = SweepRequest(150e3, 30e6, 9e3, dwell_s=0.02)
    measure(HERE / "conducted", "conducted-pass", conducted, {"L": "line", "N": "neutral"}, [1.37e6, 3.5e6])
    radiated = SweepRequest(30e6, 1e9, 120e3, dwell_s=0.02)
    measure(HERE / "radiated", "radiated-fail", radiated, {"H": "horizontal", "V": "vertical"}, [66e6, 166.67e6, 310e6])
