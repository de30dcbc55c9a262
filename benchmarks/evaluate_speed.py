"""Times `evaluate` against a plain numpy script that does the arithmetic alone, and against GTC and applyaf.

    python benchmarks/evaluate_speed.py

The bench has an antenna table, a measured cable and reflections, so U_lab differs at every point.
`evaluate` is timed with all that --json prints: verdict, reasons, warnings and emissions.
"""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from timing import best_times_s

import emcpost

POINTS = 1_000_000
ANTENNA_HZ = np.geomspace(30e6, 1e9, 120)
ANTENNA_DB = 12 + 9 * np.log10(ANTENNA_HZ / 80e6) ** 2
CABLE_HZ = np.linspace(30e6, 1e9, 1601)
S21 = 10 ** (-2.5 * np.sqrt(CABLE_HZ / 1e9) / 20) * np.exp(-2j * np.pi * CABLE_HZ * 50e-9)
S11 = 0.03 * CABLE_HZ / 1e9 * (1 + 0.8 * S21**2)
REFLECTION = 0.33
# The rows of CISPR 16-4-2:2003 table A.6 at 3 m but the mismatch, as standard uncertainties.
OTHER_ROWS_DB = [
    0.1,
    0.05,
    1,
    0.5,
    0.25,
    0.05,
    4 / 6**0.5,
    *(np.array([1.5, 1.5, 0.3, 0.3, 0.5, 1, 0.9, 0.3]) / 3**0.5),
]
SETUP = f"""
[measurement]
method = "oats"
edition = "2003"
limit = "cispr32-b-3m"
[[chain]]
kind = "antenna"
factor = "antenna.csv"
reflection = {REFLECTION}
[[chain]]
kind = "cable"
network = "cable.s2p"
[budget]
template = "2003-lpda-h-3m"
"""


def write_bench(folder: Path) -> Path:
    table = np.column_stack([ANTENNA_HZ, ANTENNA_DB])
    np.savetxt(folder / "antenna.csv", table, delimiter=",", header="Frequency (Hz),AF (dB/m)", comments="")
    parts = [part for s in (S11, S21, S21, S11) for part in (s.real, s.imag)]
    np.savetxt(folder / "cable.s2p", np.column_stack([CABLE_HZ, *parts]), header="Hz S RI R 50")
    (folder / "bench.toml").write_text(SETUP, encoding="utf-8")
    return folder / "bench.toml"


def make_scan(points: int) -> tuple[np.ndarray, np.ndarray]:
    reading = np.random.default_rng(1).normal(5, 1.5, points)
    reading[points // 50 :: points // 20] += 14
    return np.linspace(30e6, 1e9, points), reading


def plain_numpy(frequency_hz: np.ndarray, reading: np.ndarray) -> np.ndarray:
    s21_db = np.interp(frequency_hz, CABLE_HZ, 20 * np.log10(abs(S21)))
    s11 = np.interp(frequency_hz, CABLE_HZ, abs(S11))
    s22 = np.interp(frequency_hz, CABLE_HZ, abs(S11))
    level = reading + np.interp(frequency_hz, ANTENNA_HZ, ANTENNA_DB) - s21_db
    k = REFLECTION * (s11 + s22) + REFLECTION**2 * (s11 * s22 + 10 ** (s21_db / 10))
    u_mismatch_db = 20 * np.log10((1 + k) / (1 - k)) / (2 * np.sqrt(2))
    u_lab_db = 2 * np.sqrt(np.sum(np.square(OTHER_ROWS_DB)) + u_mismatch_db**2)
    return np.where(frequency_hz <= 230e6, 40.0, 47.0) - level - np.maximum(u_lab_db - 5.2, 0)


def with_emcpost(setup: Any, frequency_hz: np.ndarray, reading: np.ndarray) -> Any:
    result = emcpost.evaluate([emcpost.Trace(frequency_hz, reading, "dBuV", "peak")], setup)
    result.to_dict()
    return result


def with_gtc(reading: np.ndarray) -> list[float]:
    """The sum alone, with the constant rows combined beforehand."""
    from GTC import uncertainty, ureal

    others = ureal(0, float(np.sqrt(np.sum(np.square(OTHER_ROWS_DB)))))
    return [2 * uncertainty(value + others + ureal(0, 0.67)) for value in reading.tolist()]


def with_applyaf(frequency_hz: np.ndarray, reading: np.ndarray) -> Any:
    """The factors alone: it has no uncertainty and no limit."""
    import applyaf

    def table(*columns: np.ndarray) -> Any:
        return np.rec.fromarrays(columns, names="frequency,amplitude_db")

    loss = table(CABLE_HZ, -20 * np.log10(abs(S21)))
    return applyaf.apply_antenna_factor(table(frequency_hz, reading), table(ANTENNA_HZ, ANTENNA_DB), loss)


def print_peak_memory(setup_path: str) -> None:
    import resource  # not on Windows

    with_emcpost(emcpost.load_setup(setup_path), *make_scan(POINTS)).points  # noqa: B018
    unit = 1e6 if sys.platform == "darwin" else 1e3
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(f"peak memory of a whole process, with .points: {peak_mb:.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        setup_path = write_bench(Path(folder))
        if find_spec("resource"):
            subprocess.run([sys.executable, __file__, str(setup_path)], check=True)
        setup = emcpost.load_setup(setup_path)
    scan, long_scan = make_scan(POINTS), make_scan(10 * POINTS)
    apart_db = np.abs(with_emcpost(setup, *scan).points["margin_db"] - plain_numpy(*scan)).max()
    print(f"the two sets of margins differ by at most {apart_db:.1g} dB")
    jobs = {
        "plain numpy": lambda: plain_numpy(*scan),
        "emcpost": lambda: with_emcpost(setup, *scan),
        "emcpost, with .points": lambda: with_emcpost(setup, *scan).points,
    }
    times_s = best_times_s(jobs, 15)
    if find_spec("GTC"):
        times_s["GTC, from 20,000 points"] = 50 * best_times_s({"": lambda: with_gtc(scan[1][: POINTS // 50])}, 3)[""]
    if find_spec("applyaf"):
        times_s |= best_times_s({"applyaf": lambda: with_applyaf(*scan)}, 3)
    for name, time_s in times_s.items():
        print(f"{name:26}{1e3 * time_s:9.0f} ms{time_s / times_s['plain numpy']:9.2f} x plain numpy")
    long_s = best_times_s({"": lambda: with_emcpost(setup, *long_scan)}, 5)[""]
    print(f"10,000,000 points take {long_s / times_s['emcpost']:.1f} x the time of 1,000,000")


if __name__ == "__main__":
    print_peak_memory(sys.argv[1]) if sys.argv[1:] else main()
