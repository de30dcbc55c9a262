"""Times whole commands, from start to exit, against a bare pandas script: python benchmarks/command_speed.py

With --million, a scan of a million points against one limit instead. With --cpu, processor time instead of the clock's,
for a busy machine. Processor time and memory are measured only on POSIX.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "radiated"
BARE = """
import sys
import numpy as np
import pandas as pd

picture, *scans = sys.argv[1:]
factor, cable = (pd.read_csv(name).to_numpy().T for name in ("factor.csv", "cable.csv"))
levels = []
for name in scans:
    mhz, reading = pd.read_csv(name).to_numpy().T
    levels += [mhz, reading + np.interp(mhz, *factor) + np.interp(mhz, *cable)]
if picture:
    import matplotlib.pyplot as plt

    plt.semilogx(*levels)
    plt.savefig(picture)
"""
MILLION = """
import sys
import numpy as np

mhz = np.linspace(30, 1000, 1_000_000)
reading = np.random.default_rng(0).normal(8, 1, mhz.size)
np.savetxt(sys.argv[1], np.column_stack([mhz, reading]), "%.6f,%.2f", header="Frequency (MHz),Peak (dBuV)", comments="")
"""


def measure(arguments: list[str], environment: dict[str, str], cpu: bool) -> tuple[float, float]:
    """The time in seconds, and the peak memory in MB."""
    start_s = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=EXAMPLE, env=environment, stdout=subprocess.DEVNULL)
    cpu_s = peak_mb = float("nan")
    if sys.platform == "win32":
        process.wait()
    else:
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        cpu_s, peak_mb = used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    if process.returncode not in (0, 1, 3):
        sys.exit(f"{arguments} ended in an error")
    return cpu_s if cpu else time.perf_counter() - start_s, peak_mb


def main(options: argparse.Namespace, scratch: Path) -> None:
    # As after an installation, every module has its bytecode: the first round writes it, and is not counted.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment = {"PYTHONPYCACHEPREFIX": str(scratch / "bytecode"), **environment, "MPLBACKEND": "Agg"}
    scans = ["horizontal.csv", "vertical.csv"]
    labelled = ["H=horizontal.csv", "V=vertical.csv", "H,final=horizontal-finals.csv", "V,final=vertical-finals.csv"]
    if options.million:
        scans = [str(scratch / "million.csv")]
        labelled = [f"H={scans[0]}"]
        measure(["-c", MILLION, *scans], environment, cpu=False)
    evaluate = ["-m", "emcpost", "evaluate", *labelled, "--setup", "bench.toml"]
    commands = {
        "script": ["-c", BARE, "", *scans],
        "evaluate": evaluate,
        "script with a plot": ["-c", BARE, str(scratch / "plot.png"), *scans],
        "evaluate --out": [*evaluate, "--out", str(scratch / "out")],
    }
    rounds = [
        [measure(arguments, environment, options.cpu) for arguments in commands.values()]
        for _ in range(1 + options.rounds)
    ]
    # A machine's speed wanders, so each command is held against the script that ran just before it.
    for index, name in enumerate(commands):
        time_s, peak_mb = map(median, zip(*(each[index] for each in rounds[1:]), strict=True))
        ratio = f"{median(each[index][0] / each[index - 1][0] for each in rounds[1:]):7.2f} x" if index % 2 else ""
        print(f"{name:20}{time_s:6.2f} s{peak_mb:6.0f} MB{ratio}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million", action="store_true")
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--rounds", type=int, default=15)
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
