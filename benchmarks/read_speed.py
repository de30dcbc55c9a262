"""Times read_scan against pandas.read_csv on the same file: python benchmarks/read_speed.py [ROWS]"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from emcpost.formats.scans import read_scan

# read_scan takes the file's SHA-256 on a second thread, so the two clocks differ.
CLOCKS = {"elapsed": time.perf_counter, "processor": time.process_time}
RS_HEADER = "Type;ESR-7;\nx-Unit;Hz;\ny-Unit;dBµV;\nTRACE 1:\nDetector;MAX PEAK;\nValues;{rows};\n"
# The name, header, form of a row, line end, and what pandas must be told.
LAYOUTS = (
    ("CSV", "Frequency (Hz),Peak (dBuV)\n", "{:.0f},{:.2f}\n", "\n", {}),
    ("CSV, CR LF", "Frequency (Hz),Peak (dBuV)\n", "{:.1f},{:.6f}\n", "\r\n", {}),
    ("R&S ASCII", RS_HEADER, "{:.6f};{:.6f};\n", "\r\n", {"sep": ";", "skiprows": 6, "header": None}),
)


def best_times_s(*calls: Callable[[], object]) -> np.ndarray:
    """For each clock, each call's best of nine. They take turns, so that other work on the machine slows both."""
    times_s = np.empty((9, len(calls), len(CLOCKS)))
    for turn, which in np.ndindex(times_s.shape[:2]):
        start_s = np.array([clock() for clock in CLOCKS.values()])
        calls[which]()
        times_s[turn, which] = [clock() for clock in CLOCKS.values()] - start_s
    return times_s.min(axis=0).T


def main(rows: int) -> None:
    frequency_hz = np.linspace(30e6, 1e9, rows)
    level = np.random.default_rng(1).normal(30, 5, rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.txt")
        for name, header, form, line_end, options in LAYOUTS:
            text = header.format(rows=rows) + "".join(map(form.format, frequency_hz, level))
            path.write_text(text, encoding="latin-1", newline=line_end)
            np.testing.assert_allclose(read_scan(path)[0].level, level, atol=0.006)
            times_s = best_times_s(partial(read_scan, path), partial(pd.read_csv, path, encoding="latin-1", **options))
            for clock, (ours_s, pandas_s) in zip(CLOCKS, times_s, strict=True):
                print(f"{name:11} {clock:10} {ours_s:.3f} s, pandas {pandas_s:.3f} s, ratio {ours_s / pandas_s:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
