"""Times `emcpost --help` against importing numpy and typer: python benchmarks/startup_speed.py"""

import subprocess
import sys
from functools import partial

from timing import best_times_s

COMMANDS = {"import numpy, typer": ["-c", "import numpy, typer"], "emcpost --help": ["-m", "emcpost", "--help"]}

if __name__ == "__main__":
    run = partial(subprocess.run, check=True, capture_output=True)
    times_s = best_times_s({name: partial(run, [sys.executable, *words]) for name, words in COMMANDS.items()}, 15)
    for name, time_s in times_s.items():
        print(f"{name:22}{1e3 * time_s:6.0f} ms{time_s / times_s['import numpy, typer']:7.2f} x")
