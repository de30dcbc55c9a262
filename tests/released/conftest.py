import gc
import json
import runpy
import shlex
import shutil
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ANY_OF_TYPE = {"<text>": str, "<list>": list}


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs ``python -m emcpost`` with a command line, in this process."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["emcpost", *shlex.split(line)])
        capsys.readouterr()
        thresholds, code = gc.get_threshold(), 0
        try:
            runpy.run_module("emcpost", run_name="__main__")
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            gc.set_threshold(*thresholds)
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Works in a copy of the released examples."""
    with tarfile.open(HERE / "examples.tar.xz") as archive:
        for member in archive:
            path = tmp_path / member.name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a copy of the stored files."""
    folder = shutil.copytree(HERE.parent / "fixtures", tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder


def differences(today, then, where, tolerance):
    """Where today's answer lacks or contradicts the released one. What it adds is no difference."""
    if isinstance(then, dict) and isinstance(today, dict):
        found = [f"{where}.{key} is missing" for key in then if key not in today]
        for key in then.keys() & today.keys():
            found += differences(today[key], then[key], f"{where}.{key}", tolerance)
        return found
    if isinstance(then, list) and isinstance(today, list) and today:
        if then and isinstance(then[0], dict):
            nearest = (
                min((differences(each, row, f"{where}[]", tolerance) for each in today), key=len) for row in then
            )
            return [difference for found in nearest for difference in found]
        if len(then) == len(today):
            pairs = zip(today, then, strict=True)
            return [difference for pair in pairs for difference in differences(*pair, f"{where}[]", tolerance)]
    if isinstance(then, str) and then in ANY_OF_TYPE:
        same = isinstance(today, ANY_OF_TYPE[then])
    elif isinstance(then, float):
        same = today == pytest.approx(then, abs=tolerance, rel=1e-9)
    else:
        same = today == then
    return [] if same else [f"{where} was {then!r} and is {today!r}"]


@pytest.fixture(scope="session")
def released_figures():
    return json.loads((HERE / "figures.json").read_text(encoding="utf-8"))


@pytest.fixture
def as_released(request, released_figures):
    """Asserts that an answer holds all that the release answered in this test."""

    def check(answer, label="", *, tolerance=1e-4):
        name = f"{request.node.name} {label}".strip()
        assert differences(answer, released_figures[name], "answer", tolerance) == []

    return check
