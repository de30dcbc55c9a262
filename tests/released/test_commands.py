"""The commands of the released manual."""

import csv
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import emcpost
from emcpost.simulators import Simulator

VNA = (
    "--vna --out --force --previous --name --calibrate --kit --allow-uncalibrated --points --repeats --power "
    "--bandwidth --uncertainty-reflection --visa-library --timeout --json --start --stop"
)
TWO_PORT = "--uncertainty-s21-db --uncertainty-s21-deg --max-drift"
DERIVE = "--out --plot --force --json --to"
RESULTS = "--limit --established --alternative --frequency-unit --sheet"
OPTIONS = {
    "demo": "--out --json",
    "init": "--edition --out --force",
    "evaluate": "--setup --out --record --force --json",
    "inspect": "--frequency-unit --column --sheet --json",
    "budget": "--at --position --sheet --monte-carlo --trials --seed --what-if --plot --force --list --json",
    "limits list": "--json",
    "limits show": "--plot --distance --force --json --detector --unit --frequency-unit --column --sheet",
    "limits convert": f"{DERIVE} --eut-size --budget",
    "limits model": f"{DERIVE} --eut-size --budget --distance-from --height-scan --table-height --items --seed",
    "limits reference": f"{DERIVE} {RESULTS} --one-sided --budget --established-budget --intrinsic "
    "--established-intrinsic --coverage-factor",
    "limits round-robin": f"{DERIVE} {RESULTS} --trend --drop-outliers --allow-few-laboratories --established-scu",
    "scan": "--setup --receiver --out --resume --force --visa-library --timeout --json",
    "replay": "--setup --out --force --json",
    "compare": "--setup --out --json",
    "batch": "--setup --before --pattern --jobs --out --force --json",
    "cable": f"{VNA} {TWO_PORT} --min-return-loss --max-notch",
    "reflection": VNA,
    "amn": f"{VNA} {TWO_PORT} --nominal",
    "doctor": "--out --force --timeout --visa-library --json",
    "simulate": "--port --link --scene --scan --position --product-off --seed --time-scale --fault --confirmed-only "
    "--no-emi-option --transducer-db --write-bench --force --list --json --unit --frequency-unit --connect "
    "--uncalibrated",
}
REPORT_FILES = {"result.json", "points.csv", "plot.png", "report.html", "report.pdf", "report.xlsx"}
RESULT_FIELDS = {
    *("schema", "verdict", "reasons", "warnings", "unit", "u_lab_max_db", "worst", "emissions", "remeasure", "method"),
    *("edition", "limit", "range_hz", "rule", "rule_text", "simulated", "version", "inputs"),
}
COLUMNS = [
    *("scan", "frequency_hz", "detector", "reading", "correction_db", "level", "limit_detector", "limit", "u_lab_db"),
    *("u_cispr_db", "penalty_db", "margin_db", "status"),
]
VNA_FIELDS = {
    *("status", "checks", "warnings", "part", "instrument", "calibration", "simulated", "points", "first_hz"),
    *("last_hz", "delay_s", "uncertainty_s21_db", "uncertainty_s21_deg", "uncertainty_reflection", "files", "setup"),
}
CONDUCTED = "evaluate L=line.csv N=neutral.csv"
RADIATED = "evaluate H=horizontal.csv V=vertical.csv H=horizontal-finals.csv V=vertical-finals.csv"
LABELLED_FINALS = "L,final=line-finals.csv N,final=neutral-finals.csv"

# name: the folder, the command, its exit code
COMMANDS = {
    "inspect": ("conducted", "inspect line.csv", 0),
    "inspect-column": ("conducted", "inspect line-finals.csv --column Average --frequency-unit MHz", 0),
    "inspect-factor": ("radiated", "inspect factor.csv", 0),
    "prescans": ("conducted", f"{CONDUCTED} --setup bench.toml", 3),
    "labelled-finals": ("conducted", f"{CONDUCTED} {LABELLED_FINALS} --setup bench.toml", 0),
    "wildcards": ("conducted", "evaluate L=line*.csv N=neutral*.csv --setup bench.toml", 0),
    "radiated": ("radiated", f"{RADIATED} --setup bench.toml", 1),
    "missing-file": ("conducted", "evaluate nowhere.csv --setup bench.toml", 2),
    "one-file-twice": ("conducted", "evaluate L=line.csv N=line.csv --setup bench.toml", 2),
    "contradicting-label": ("conducted", "evaluate L,qp=line.csv --setup bench.toml", 2),
    "budget-id": (".", "budget 2018-amn-150k", 0),
    "budget-list": (".", "budget --list", 0),
    "budget-at": ("radiated", 'budget bench.toml --at "500 MHz" --position H', 0),
    "budget-what-if": ("radiated", "budget bench.toml --what-if", 0),
    "budget-evidence": ("budgets", "budget chamber.toml", 0),
    "budget-free-standing": ("budgets", "budget immunity.toml", 0),
    "budget-table": ("budgets", "budget mains.csv", 0),
    "limits-list": (".", "limits list cispr32 b", 0),
    "limits-show": (".", "limits show cispr32-b-3m", 0),
    "limits-show-mains": (".", "limits show cispr32-b-mains", 0),
    "limits-distance": (".", 'limits show cispr32-b-3m --distance "5 m"', 0),
    "limits-convert": (".", 'limits convert cispr32-b-10m --to oats-3m --eut-size "30 cm" --budget 5.8', 0),
    "limits-reference": (
        "conversion",
        "limits reference reference.csv --limit cispr32-b-10m --to far-5m --one-sided --out far5.csv",
        0,
    ),
    "limits-round-robin": (
        "conversion",
        "limits round-robin round-robin.csv --established oats-10m --trend --drop-outliers --limit cispr32-b-10m "
        "--to cdne --out cdne.csv",
        0,
    ),
}


def files_in(folder):
    return {path.name for path in Path(folder).iterdir() if path.stat().st_size}


def read_rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", OPTIONS)
def test_options_are_accepted(command, name):
    # An unknown option is refused before --help is looked at. The two words stand for any values.
    assert command(f"{name} --no-such-option 1 1 --help").code == 2
    assert [option for option in OPTIONS[name].split() if command(f"{name} {option} 1 1 --help").code] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_command(examples, command, as_released, monkeypatch, name):
    folder, line, code = COMMANDS[name]
    monkeypatch.chdir(folder)
    ran = command(f"{line} --json")
    assert ran.code == code, ran.err
    as_released(ran.json)


@pytest.mark.parametrize("name", ["inspect", "prescans", "radiated", "missing-file", "budget-id", "limits-list"])
def test_the_exit_code_is_the_same_without_json(examples, command, monkeypatch, name):
    folder, line, code = COMMANDS[name]
    monkeypatch.chdir(folder)
    ran = command(line)
    assert ran.code == code
    assert ran.err if code == 2 else ran.out


def test_open_peaks_are_listed_for_measuring(examples, command, monkeypatch):
    monkeypatch.chdir("conducted")
    wanted = command(f"{CONDUCTED} --setup bench.toml --json").json["remeasure"]
    assert all(row.keys() >= {"frequency_hz", "position", "detector", "margin_db"} for row in wanted)
    near = {(row["position"], row["detector"]) for row in wanted if abs(row["frequency_hz"] - 3.5e6) < 50e3}
    assert near >= {("L", "quasi-peak"), ("L", "average"), ("N", "quasi-peak"), ("N", "average")}


def test_a_result_folder_and_a_record(examples, command, as_released, monkeypatch):
    monkeypatch.chdir("conducted")
    line = f"{CONDUCTED} L=line-finals.csv N=neutral-finals.csv --setup bench.toml --record run.emc"
    assert command(f"{line} --out results").code == 0
    assert files_in("results") >= REPORT_FILES
    as_released(json.loads(Path("results/result.json").read_text(encoding="utf-8")))
    assert list(read_rows("results/points.csv")[0])[:13] == COLUMNS
    assert command(line).code == 2
    as_released(command("replay run.emc --json").json)

    text = Path("bench.toml").read_text(encoding="utf-8")
    Path("corrected.toml").write_text(text.replace('"cable.csv"', "5.0"), encoding="utf-8")
    corrected = command("replay run.emc --setup corrected.toml --json")
    assert corrected.code == 1
    as_released(corrected.json, "corrected")
    as_released(command("compare results run.emc --setup corrected.toml --json").json, "compared")


def test_compare_two_scans(examples, command, as_released, monkeypatch):
    monkeypatch.chdir("conducted")
    ran = command("compare L=line.csv L=neutral.csv --setup bench.toml --out change --json")
    assert ran.code == 3
    assert files_in("change") >= {"compare.html", "compare.pdf", "compare.png", "compare.json"}
    as_released(ran.json)


def test_batch(examples, command, as_released):
    ran = command('batch conducted --setup conducted/bench.toml --pattern "*l.csv" --out summary.csv --json')
    assert ran.code == 3
    as_released(ran.json)
    (row,) = read_rows("summary.csv")
    assert row.keys() >= {
        *("file", "verdict", "verdict_before", "changed", "margin_db", "margin_before_db", "frequency_hz", "rule"),
        *("simulated", "reason", "warnings"),
    }


def test_every_limit_keeps_its_id(command, as_released):
    as_released({limit["name"]: True for limit in command("limits list --json").json["limits"]})


def test_every_budget_keeps_its_id(command, as_released):
    as_released({budget["id"]: True for budget in command("budget --list --json").json["budgets"]})


def test_plots_of_a_limit_and_a_budget(examples, command):
    assert command("limits show cispr32-b-3m --plot limit.png").code == 0
    assert command("limits show cispr32-b-3m --plot limit.png").code == 2
    assert command("budget radiated/bench.toml --plot u.png").code == 0
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in ("limit.png", "u.png"))


def test_monte_carlo(command):
    found = command("budget 2018-amn-150k --monte-carlo --trials 100000 --seed 1 --json").json["monte_carlo"]
    assert (found["trials"], found["seed"]) == (100_000, 1)
    assert (found["u_c_db"], found["interval_95_db"]) == pytest.approx((1.717, 3.334), abs=0.03)
    assert 0 < found["standard_error_db"] < 0.03


def test_a_converted_limit_serves_a_setup(examples, command, as_released):
    ran = command('limits convert cispr32-b-10m --to far-3m --eut-size "30 cm" --out far.csv --plot far.png --json')
    assert ran.code == 0
    as_released(ran.json)
    assert files_in(".") >= {"far.csv", "far.png"}
    setup = emcpost.load_setup({"measurement": {"method": "far", "limit": "far.csv"}})
    reading = emcpost.Trace([510e6], [30.0], "dBuV/m", "quasi-peak", final=True)
    assert emcpost.evaluate([reading], setup).worst["limit"] == pytest.approx(41.63, abs=0.01)


def test_the_dipole_model(examples, command):
    ran = command(
        'limits model cispr32-b-10m --to oats-5m --eut-size "45 cm" --distance-from face --height-scan "1 m" "3 m" '
        "--items 20 --out sac5.csv --json"
    )
    assert ran.code == 0, ran.err
    first = ran.json["factors"][0]
    assert first.keys() >= {"frequency_hz", "k_db", "u_alternative_db", "u_established_db", "tightening_db"}
    assert first["k_db"] == pytest.approx(-6, abs=2)  # half the distance
    assert "sac5.csv" in files_in(".")


@pytest.mark.parametrize(
    "method", ["amn", "delta-an", "vp", "aan", "cvp", "cp", "cp-cvp", "cdne", "clamp", "llas", "oats", "sac", "far"]
)
def test_init_writes_a_draft(tmp_path, command, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    assert command(f"init {method}").code == 0
    assert tomllib.loads(Path("bench.toml").read_text(encoding="utf-8"))["measurement"]["draft"] is True
    assert command(f"init {method}").code == 2
    assert command(f"init {method} --out bench.toml --force").code == 0


def test_demo(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = command("demo --out shown --json")
    assert (ran.code, ran.json["verdict"], ran.json["simulated"]) == (0, "pass", True)
    assert ran.json.keys() >= RESULT_FIELDS
    assert files_in("shown") >= REPORT_FILES


def test_a_live_scan_of_a_written_bench(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("simulate --scene conducted-fail --write-bench bench").code == 0
    assert files_in("bench") >= {"factor.csv", "cable.csv", "setup.toml"}
    Path("bench.toml").write_text(
        '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\nrange = ["600 kHz", "900 kHz"]\npositions = ["L"]\n'
        '[[chain]]\nkind = "amn"\nfactor = "bench/factor.csv"\n[[chain]]\nkind = "cable"\nloss = "bench/cable.csv"\n',
        encoding="utf-8",
    )
    with Simulator("rs-esr", scene="conducted-fail") as receiver:
        line = f"scan --setup bench.toml --receiver {receiver.address} --out run.emc --timeout 20 --json"
        ran = command(line)
        assert command(line).code == 2
    assert (ran.code, ran.json["verdict"], ran.json["simulated"]) == (1, "fail", True)
    assert ran.json.keys() >= RESULT_FIELDS
    worst = ran.json["worst"]
    assert (worst["position"], worst["limit_detector"], worst["limit"]) == ("L", "average", 46)
    assert worst["frequency_hz"] == pytest.approx(742e3, abs=2.5e3)
    assert worst["level"] == pytest.approx(61, abs=0.5)
    assert files_in("run") >= REPORT_FILES
    replayed = command("replay run.emc --json")
    assert (replayed.code, replayed.json["worst"]) == (1, pytest.approx(worst))


def test_doctor(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Simulator("rs-esr") as receiver:
        ran = command(f"doctor {receiver.address} --out esr.txt --json")
    assert (ran.code, ran.json["ok"]) == (0, True)
    assert ran.json.keys() >= {"identity", "driver", "notes", "transcript", "steps"}
    assert all(step.keys() >= {"name", "status", "detail", "seconds"} for step in ran.json["steps"])
    assert "*IDN?" in Path("esr.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("part", "line", "code", "written"),
    [
        ("cable", 'cable --start "30 MHz" --stop "200 MHz" --out part.s2p', 0, {"part.s2p"}),
        ("damaged-cable", 'cable --start "30 MHz" --stop "1 GHz" --repeats 2 --out part.s2p', 1, {"part.s2p"}),
        ("antenna", 'reflection antenna --start "30 MHz" --stop "1 GHz" --out part.s1p', 0, {"part.s1p"}),
        ("amn", "amn --out part.s1p", 0, {"part.s1p", "part.csv"}),
    ],
    ids=["cable", "damaged-cable", "reflection", "amn"],
)
def test_measuring_the_bench(tmp_path, command, monkeypatch, part, line, code, written):
    monkeypatch.chdir(tmp_path)
    with Simulator("keysight-pna", connected=part) as vna:
        ran = command(f"{line} --vna {vna.address} --json")
    assert (ran.code, ran.json["status"], ran.json["simulated"]) == (code, ["pass", "fail"][code], True)
    assert ran.json.keys() >= VNA_FIELDS
    assert all(check.keys() >= {"name", "status", "detail"} for check in ran.json["checks"])
    assert files_in(".") >= {*written, "part.png"}


def test_simulate_prints_its_address_and_serves(tmp_path):
    from emcpost.drivers import open_receiver

    line = [sys.executable, "-m", "emcpost", "simulate", "rs-esr", "--scene", "conducted-fail", "--json"]
    environment = {**os.environ, "PYTHONPATH": str(Path(emcpost.__file__).parents[1])}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(line, cwd=tmp_path, env=environment, **pipes) as server:
        try:
            served = json.loads(server.stdout.readline())
            with open_receiver(served["address"]) as receiver:
                assert receiver.identity.simulated
        finally:
            server.terminate()
    assert (served["model"], served["files"]) == ("rs-esr", [])
