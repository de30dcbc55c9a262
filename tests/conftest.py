import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import emcpost
from benchmarks.browser import NO_BROWSER, chromium, find_chromium
from emcpost.cli.main import run

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of real files, which is not part of the repository."""
    folder = os.environ.get("EMCPOST_SAMPLES")
    if not folder or not Path(folder, "manifest.csv").is_file():
        pytest.skip("EMCPOST_SAMPLES does not name the folder of real sample files")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright.sync_api")
    if not find_chromium():
        pytest.skip(NO_BROWSER)
    with chromium() as launched:
        yield launched


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command line in this process. An unexpected exception is raised, not turned into exit code 2."""
    monkeypatch.setenv("EMCPOST_DEBUG", "1")

    def call(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


def _merged(base, changes):
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


@pytest.fixture(scope="session")
def radiated():
    """Makes a 3 m class B set-up: 40 dBuV/m to 230 MHz, then 47. The antenna adds 10 dB; no penalty."""
    base = {
        "measurement": {"method": "oats", "edition": "2003", "limit": "cispr32-b-3m", "distance": "3 m"},
        "chain": [{"kind": "antenna", "factor": 10.0}],
    }
    return lambda **changes: emcpost.load_setup(_merged(base, changes))


@pytest.fixture(scope="session")
def conducted():
    """Makes a class B mains set-up: at 0.5 to 5 MHz, 56 dBuV quasi-peak and 46 average. Likewise 10 dB, no penalty."""
    base = {
        "measurement": {"method": "amn", "edition": "2003", "limit": "cispr32-b-mains"},
        "chain": [{"kind": "amn", "factor": 10.0}],
    }
    return lambda **changes: emcpost.load_setup(_merged(base, changes))


@pytest.fixture(scope="session")
def sweep():
    """Makes a trace of readings for those set-ups. `levels` maps frequencies on the grid to corrected levels."""

    def make(detector="peak", levels=None, *, band_hz=(30e6, 1e9), step_hz=50e3, floor=20.0, **stated):
        frequency_hz = np.arange(band_hz[0], band_hz[1] + 1, step_hz)
        level = np.full(frequency_hz.shape, floor)
        for at_hz, value in (levels or {}).items():
            (index,) = np.flatnonzero(frequency_hz == at_hz)
            level[index] = value
        return emcpost.Trace(frequency_hz, level - 10.0, "dBuV", detector, **stated)

    return make


@pytest.fixture(scope="session")
def finals():
    """Likewise, readings at single frequencies."""

    def make(detector, levels, **stated):
        return emcpost.Trace(list(levels), np.array(list(levels.values())) - 10.0, "dBuV", detector, **stated)

    return make
