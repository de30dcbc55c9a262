import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from emcpost.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of real files, which is not part of the repository."""
    folder = os.environ.get("EMCPOST_SAMPLES")
    if not folder or not Path(folder, "manifest.csv").is_file():
        pytest.skip("EMCPOST_SAMPLES does not name the folder of real sample files")
    return Path(folder).resolve()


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
