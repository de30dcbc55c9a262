"""Times `emcpost batch` on 1,000 scans, with one process and with all cores: python benchmarks/batch_speed.py

Each is the radiated example's scan of 16,168 points, shifted by up to 3 dB.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parent.parent / "examples" / "radiated"
SCANS = 1000


def main() -> None:
    frequency_mhz, level = np.loadtxt(EXAMPLE / "horizontal.csv", delimiter=",", skiprows=1).T
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in ("factor.csv", "cable.csv"):
            (folder / name).write_bytes((EXAMPLE / name).read_bytes())
        setup = (EXAMPLE / "bench.toml").read_text(encoding="utf-8").replace("positions", "# positions")
        (folder / "bench.toml").write_text(setup, encoding="utf-8")
        for number, shift_db in enumerate(np.linspace(-3, 3, SCANS)):
            rows = map("{:.10g},{:.2f}\n".format, frequency_mhz.tolist(), (level + shift_db - 10).tolist())
            (folder / f"scan-{number}.csv").write_text(
                "Frequency (MHz),Peak (dBuV)\n" + "".join(rows), encoding="utf-8"
            )
        command = [sys.executable, "-m", "emcpost", "batch", scratch, "--setup", str(folder / "bench.toml"), "--json"]
        times_s = []
        for name, options in (("one process", ["--jobs", "1"]), (f"all {os.cpu_count()} cores", [])):
            start_s = time.perf_counter()
            counts = json.loads(subprocess.run([*command, *options], capture_output=True).stdout)["counts"]
            times_s.append(time.perf_counter() - start_s)
            print(f"{name:14}{times_s[-1]:6.1f} s{times_s[0] / times_s[-1]:6.2f} x as fast   {counts}")


if __name__ == "__main__":
    main()
