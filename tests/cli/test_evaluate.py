import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from emcpost.uncertainty.methods import list_methods

SETUP = """\
[measurement]
method = "oats"
limit = "cispr32-b-3m"
[[chain]]
kind = "antenna"
factor = 10
"""


def scan_text(heading="Peak (dBuV)", at_100_mhz=10):
    return f"Frequency (MHz),{heading}\n" + "".join(
        f"{mhz},{at_100_mhz if mhz == 100 else 10}\n" for mhz in range(30, 1001)
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench.toml").write_text(SETUP)
    (tmp_path / "quiet.csv").write_text(scan_text())
    (tmp_path / "peak.csv").write_text(scan_text(at_100_mhz=35))
    (tmp_path / "qp.csv").write_text(scan_text("Quasi-peak (dBuV)", 35))
    (tmp_path / "finals.csv").write_text("Frequency (MHz),Level (dBuV)\n100,25\n")
    return tmp_path


@pytest.mark.parametrize(
    ("scan", "verdict", "code"), [("quiet.csv", "pass", 0), ("qp.csv", "fail", 1), ("peak.csv", "inconclusive", 3)]
)
def test_exit_codes_summary_and_json(cli, scan, verdict, code):
    text = cli("evaluate", scan, "--setup", "bench.toml")
    assert (text.code, text.out.split()[0]) == (code, verdict.upper())
    assert "rule cispr" in text.out
    as_json = cli("evaluate", scan, "--setup", "bench.toml", "--json")
    assert (as_json.code, as_json.json["verdict"], as_json.err) == (code, verdict, "")
    assert {"schema", "reasons", "warnings", "unit", "u_lab_max_db", "worst", "emissions"} <= as_json.json.keys()


def test_the_files_agree_with_what_is_printed(cli, folder):
    printed = cli("evaluate", "peak.csv", "--setup", "bench.toml", "--json", "--out", "new/results").json
    assert json.loads((folder / "new/results/result.json").read_text()) == printed
    points = pd.read_csv(folder / "new/results/points.csv")
    worst = points.loc[points["margin_db"].idxmin()].to_dict()
    assert len(points) == 971
    assert worst == pytest.approx({key: printed["worst"][key] for key in worst})
    assert (folder / "new/results/plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("scans", "code"),
    [
        ("peak.csv qp=finals.csv", 0),
        ("H=peak.csv V=quiet.csv H,qp=finals.csv", 0),
        ("H=peak.csv V=quiet.csv V,qp=finals.csv", 3),
        ("quiet.csv ambient=qp.csv", 0),
        ("final=quiet.csv", 3),
        ("q*t.csv", 0),
        ("pos=quiet.csv neg=qp.csv", 1),
        ("H=quiet.csv V=quiet.csv", 2),
        ("qp=peak.csv", 2),
        ("peak.csv finals.csv", 2),
    ],
)
def test_labels_say_what_a_file_does_not(cli, scans, code):
    assert cli("evaluate", *scans.split(), "--setup", "bench.toml").code == code


def test_a_file_s_name_stays_text(cli, folder):
    name = "=[bold]$x_{$ eut.csv"
    (folder / name).write_text(scan_text("Sample (dBuV)"))
    assert name in cli("evaluate", name, "--setup", "bench.toml", "--out", "out").out
    assert pd.read_csv(folder / "out/points.csv")["scan"][0].startswith("'" + name)


@pytest.mark.parametrize(
    "arguments",
    [
        "evaluate none.csv --setup bench.toml",
        "evaluate quiet.csv",
        "evaluate quiet.csv --setup quiet.csv",
        "evaluate quiet.csv --setup bench.toml --out qp.csv",
        "evalute",
    ],
)
def test_an_error_exits_2_with_no_verdict(cli, arguments):
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("Error: ")
    assert cli(*arguments.split(), "--json").json.keys() == {"schema", "error"}


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, MemoryError, EOFError])
def test_nothing_unexpected_exits_1(cli, monkeypatch, error):
    def broken(*arguments):
        raise error

    monkeypatch.delenv("EMCPOST_DEBUG")
    monkeypatch.setattr("emcpost.evaluation.evaluate.evaluate", broken)
    outcome = cli("evaluate", "quiet.csv", "--setup", "bench.toml")
    assert outcome.code == 2
    assert "Traceback" not in outcome.err


def test_help_imports_nothing_heavy():
    script = "import sys; from emcpost.cli.main import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "emcpost.cli.evaluate" in loaded
    assert not {"pandas", "scipy", "skrf", "matplotlib", "pyvisa", "pint", "pydantic", "flask", "tomlkit"} & set(loaded)


def test_an_ordinary_evaluation_imports_only_what_it_needs():
    example = Path(__file__).parents[2] / "examples" / "radiated"
    scans = [f"H={example / 'horizontal.csv'}", f"H,final={example / 'horizontal-finals.csv'}"]
    script = "import sys; from emcpost.cli.main import run; run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "evaluate", *scans, "--setup", str(example / "bench.toml")]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert words[0] == "FAIL"
    assert "numpy" in words
    assert not {"pandas", "pint", "scipy", "skrf", "matplotlib", "pyvisa", "flask", "openpyxl"} & set(words)


@pytest.mark.parametrize(
    ("edition", "method"),
    [(edition, method) for edition in ("2003", "2018") for method in list_methods(edition)],
    ids=lambda value: getattr(value, "id", value),
)
def test_every_method_goes_from_init_to_verdict(cli, folder, edition, method):
    assert cli("init", method.id, "--edition", edition, "--out", "new.toml").code == 0
    start_hz, stop_hz = (9e3, 30e6) if method.range_hz[1] <= 30e6 else (30e6, 1e9)
    frequencies_hz = [start_hz * (stop_hz / start_hz) ** (index / 400) for index in range(401)]

    positions = tomllib.loads((folder / "new.toml").read_text())["measurement"].get("positions", [""])

    def verdict(level):
        for offset_db, position in enumerate(positions):
            rows = "".join(f"{hz:.1f},{level + offset_db}\n" for hz in frequencies_hz)
            detector = "Peak" if level < 0 else "Quasi-peak"
            (folder / f"eut{position}.csv").write_text(f"Frequency (Hz),{detector} (dBuV)\n" + rows)
        scans = [f"{position}=eut{position}.csv" for position in positions]
        return cli("evaluate", *scans, "--setup", "new.toml", "--json").json["verdict"]

    assert (verdict(-10), verdict(110)) == ("inconclusive", "fail")
    (folder / "new.toml").write_text((folder / "new.toml").read_text().replace("draft = true", ""))
    assert verdict(-10) == "pass"


def test_init_overwrites_nothing_unasked(cli, folder):
    assert (cli("init").code, (folder / "bench.toml").read_text()) == (2, SETUP)
    assert cli("init", "--force").code == 0
    assert 'method = "amn"' in (folder / "bench.toml").read_text()
