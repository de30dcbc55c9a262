"""Writes the scans and tables of conducted/, radiated/ and above-1ghz/: python examples/make_examples.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from openpyxl import Workbook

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


def write_lisn_workbook(path: Path) -> None:
    workbook = Workbook()
    workbook.active.append(["Frequency (MHz)", "L (dB)", "N (dB)"])
    for frequency_mhz in (0.15, 0.5, 1, 5, 10, 30):
        workbook.active.append([frequency_mhz, 10.1, 10.4])
    workbook.save(path)


def write_two_antennas(folder: Path) -> None:
    """The one antenna's table, cut in two. They overlap, as certificates do."""
    frequency_mhz, factor_db = np.loadtxt(folder / "factor.csv", delimiter=",", skiprows=1).T
    for name, rows in {"biconical": frequency_mhz < 300, "log-periodic": frequency_mhz > 170}.items():
        write_table(folder / f"{name}.csv", "Factor (dB/m)", frequency_mhz[rows], factor_db[rows])


def write_above_1ghz(folder: Path) -> None:
    """An analyser's peak sweeps behind a horn, a preamplifier of 35 dB and a cable of 3 dB."""
    folder.mkdir(exist_ok=True)
    frequency_mhz = np.linspace(1000, 6000, 1001)
    horn_db = 22 + 2 * frequency_mhz / 1000
    write_table(folder / "horn.csv", "Antenna factor (dB/m)", frequency_mhz[::100], horn_db[::100])
    fields_dbuv_m = {
        "horizontal": {1600: 46.0, 3200: 43.0},
        "vertical": {1600: 44.0, 3200: 45.0},
        "radio-on": {1600: 46.0, 2440: 85.0, 3200: 45.0},
    }
    random = np.random.default_rng(0)
    for name, fields in fields_dbuv_m.items():
        at_horn_dbuv = random.normal(6, 0.7, frequency_mhz.size)
        for emission_mhz, field_dbuv_m in fields.items():
            point = frequency_mhz == emission_mhz
            at_horn_dbuv[point] = field_dbuv_m - horn_db[point]
        write_table(folder / f"{name}.csv", "Peak (dBuV)", frequency_mhz, at_horn_dbuv + 35 - 3)


if __name__ == "__main__":
    conducted = SweepRequest(150e3, 30e6, 9e3, dwell_s=0.02)
    measure(HERE / "conducted", "conducted-pass", conducted, {"L": "line", "N": "neutral"}, [1.37e6, 3.5e6])
    radiated = SweepRequest(30e6, 1e9, 120e3, dwell_s=0.02)
    measure(HERE / "radiated", "radiated-fail", radiated, {"H": "horizontal", "V": "vertical"}, [66e6, 166.67e6, 310e6])
    write_lisn_workbook(HERE / "conducted" / "lisn.xlsx")
    write_two_antennas(HERE / "radiated")
    write_above_1ghz(HERE / "above-1ghz")
