import itertools
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import emcpost
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.record.reader import read_record
from emcpost.simulators import Simulator
from emcpost.simulators.fixtures import short_sleeps, simulator  # noqa: F401
from emcpost.simulators.scenes.bench import Bench
from emcpost.simulators.scenes.scene import Scene

# From 0.5 to 5 MHz the limits are 56 dBuV quasi-peak and 46 average. This edition's budget brings no penalty.
MAINS = """
[measurement]
method = "amn"
edition = "2003"
limit = "cispr32-b-mains"
range = {range}
positions = {positions}
{measurement}
{chain}
[live]
{live}
"""
AMN = '[[chain]]\nkind = "amn"\nfactor = 10.0'


@dataclass
class Rig:
    """A simulator with a person who does as prompted."""

    served: Simulator
    setup_path: Path
    path: Path
    prompts: list = field(default_factory=list)
    progress: list = field(default_factory=list)

    def scan(self, before_sweep=None, **options):
        def obey(prompt):
            self.prompts.append(prompt)
            self.served.product_on = prompt.product_on
            if prompt.position:
                self.served.position = prompt.position

        def watch(progress):
            self.progress.append(progress)
            if before_sweep:
                before_sweep(progress)

        options = {"on_prompt": obey, "on_progress": watch, "timeout_s": 20, **options}
        return run_scan(emcpost.load_setup(self.setup_path), self.served.address, self.path, **options)

    @staticmethod
    def before(purpose, number, action):
        """For `scan`: acts once, before that sweep of the purpose."""
        seen = []

        def before_sweep(progress):
            seen.append(progress.purpose)
            if progress.purpose == purpose and seen.count(purpose) == number:
                action()

        return before_sweep

    def emit(self, *sources):
        self.served.instrument.front_end.scene = _scene(sources)

    def sweeps(self, purpose=None):
        return [sweep for sweep in read_record(self.path).sweeps if purpose in (None, sweep.purpose)]


def _scene(sources):
    return Scene("test", tuple(sources), Bench(factor_db=((0.0, 10.0),)))


@pytest.fixture(scope="session")
def levels():
    """A result's findings, as the level of each code."""
    return lambda result: {finding.code: finding.level for finding in result.findings}


@pytest.fixture
def rig(simulator, short_sleeps, tmp_path):  # noqa: F811
    """Sources behind a transducer of 10 dB, by default from 1 to 2 MHz against the mains limits."""
    numbers = itertools.count()

    def make(*sources, model="rs-esr", text=None, band=("1 MHz", "2 MHz"), positions=(), **more):
        keys = {name: more.pop(name, default) for name, default in (("live", ""), ("measurement", ""), ("chain", AMN))}
        path = tmp_path / f"run{next(numbers)}.emc"
        text = text or MAINS.format(range=list(band), positions=list(positions), **keys)
        path.with_suffix(".toml").write_text(text, encoding="utf-8")
        return Rig(simulator(model, **{"scene": _scene(sources), **more}), path.with_suffix(".toml"), path)

    return make
