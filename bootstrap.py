"""Installs emcpost into .venv beside this file, then runs the demo or the tests. It needs only Python 3.11.

python bootstrap.py demo [OPTIONS]
python bootstrap.py test [PYTEST OPTIONS]
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
JOBS = {
    "demo": (".", ["emcpost", "demo", "--out", "emcpost-demo"]),
    "test": (".[test]", ["pytest", "-q", "-n", "auto"]),
}


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("emcpost needs Python 3.11 or newer.")
    if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
        sys.exit(__doc__)
    requirement, command = JOBS[sys.argv[1]]
    if not PYTHON.exists() or subprocess.call([PYTHON, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        venv.create(ROOT / ".venv", with_pip=True)
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr, flush=True)
    options = ["--quiet", "--disable-pip-version-check", "--no-compile"]
    install = [PYTHON, "-m", "pip", "install", *options, "--editable", requirement]
    return subprocess.call(install, cwd=ROOT) or subprocess.call([PYTHON, "-m", *command, *sys.argv[2:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
