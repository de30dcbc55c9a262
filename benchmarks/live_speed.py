"""Times live scans against simulators that run in real time: python benchmarks/live_speed.py [MODEL...]

Each is a conducted scan of one line with the default settings, from connecting to the verdict, with its record.
The simulators mostly sleep, so they run side by side; it takes about three minutes.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import emcpost
from emcpost.sessions.live.scan import run_scan
from emcpost.simulators import Simulator

MODELS = ("rs-esr", "rs-fsw", "keysight-xseries", "rigol-dsa800", "siglent-ssa3000x", "tinysa-ultra")
SETUP = """
[measurement]
method = "amn"
limit = "cispr32-b-mains"
[[chain]]
kind = "amn"
factor = 10.0
"""


def time_scan(model: str) -> str:
    with tempfile.TemporaryDirectory() as scratch, Simulator(model, scene="conducted-pass", time_scale=1) as simulator:
        Path(scratch, "bench.toml").write_text(SETUP, encoding="utf-8")
        setup = emcpost.load_setup(Path(scratch, "bench.toml"))
        start_s = time.perf_counter()
        result = run_scan(setup, simulator.address, Path(scratch, "run.emc"))
        whole_s = time.perf_counter() - start_s
    on_top = 100 * (whole_s / simulator.busy_s - 1)
    times = f"instrument {simulator.busy_s:6.1f} s, scan {whole_s:6.1f} s"
    return f"{model:18} {times}, {on_top:4.1f} % on top; {result.verdict}"


if __name__ == "__main__":
    models = sys.argv[1:] or MODELS
    with ProcessPoolExecutor(len(models)) as pool:
        print(*pool.map(time_scan, models), sep="\n")
