"""Times read_scan against pandas.read_csv on the same file: python benchmarks/read_speed.py [ROWS]"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import best_times_s

from emcpost.formats.scans import read_scan

RS_HEADER = "Type;ESR-7;\nx-Unit;Hz;\ny-Unit;dBµV;\nTRACE 1:\nDetector;MAX PEAK;\nValues;{rows};\n"
# The name, header, form of a row, line end, and what pandas must be told.
LAYOUTS: tuple[tuple[str, str, str, str, dict[str, Any]], ...] = (
    ("CSV", "Frequency (Hz),Peak (dBuV)\n", "{:.0f},{:.2f}\n", "\n", {}),
    ("CSV, CR LF", "Frequency (Hz),Peak (dBuV)\n", "{:.1f},{:.6f}\n", "\r\n", {}),
    (
        "R&S ASCII",
        RS_HEADER,
        "{:.6f};{:.6f};\n",
        "\r\n",
        {"sep": ";", "skiprows": 6, "encoding": "latin-1", "header": None},
    ),
)


def read_on_one_thread(path: Path, options: dict[str, Any]) -> object:
    """Recent versions of pandas split a large file among threads, but only if given its path."""
    with path.open("rb") as stream:
        return pd.read_csv(stream, **options)


def main(rows: int) -> None:
    frequency_hz = np.linspace(30e6, 1e9, rows)
    level = np.random.default_rng(1).normal(30, 5, rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.txt")
        for name, header, form, line_end, options in LAYOUTS:
            text = header.format(rows=rows) + "".join(map(form.format, frequency_hz, level))
            path.write_text(text, encoding="latin-1", newline=line_end)
            np.testing.assert_allclose(read_scan(path)[0].level, level, atol=0.006)
            jobs: dict[str, Callable[[], object]] = {
                "ours": partial(read_scan, path),
                "pandas": partial(pd.read_csv, path, **options),
                "pandas on one thread": partial(read_on_one_thread, path, options),
            }
            best_s = best_times_s(jobs, rounds=9)
            ours_s = best_s.pop("ours")
            ratios = "; ".join(f"{job} {time_s:.3f} s, ratio {ours_s / time_s:.2f}" for job, time_s in best_s.items())
            print(f"{name:11} {ours_s:.3f} s; {ratios}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
