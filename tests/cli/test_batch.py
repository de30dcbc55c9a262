import multiprocessing

import pandas as pd
import pytest

from emcpost.sessions.batch import Batch, run_batch

SETUP = '[measurement]\nmethod = "oats"\nlimit = "cispr32-b-3m"\n[[chain]]\nkind = "antenna"\nfactor = "{}"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Scans 3 dB and 1 dB under the limit and 1 dB over it, and a calibration that rises by 2 dB."""
    monkeypatch.chdir(tmp_path)
    for name, factor_db in (("old", 10), ("new", 12)):
        (tmp_path / f"{name}.csv").write_text(f"Frequency (MHz),AF (dB/m)\n30,{factor_db}\n1000,{factor_db}\n")
        (tmp_path / f"{name}.toml").write_text(SETUP.format(f"{name}.csv"))
    (tmp_path / "2025").mkdir()
    for name, reading in (("a.csv", 27), ("2025/=b.csv", 29), ("c.csv", 31)):
        rows = "".join(f"{tenths / 10},{reading if tenths == 1000 else 10}\n" for tenths in range(300, 10001))
        (tmp_path / name).write_text("Frequency (MHz),Quasi-peak (dBuV)\n" + rows)
    return tmp_path


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_corrected_calibration_shows_what_changed_and_a_bad_file_stops_nothing(cli, folder, jobs):
    (folder / "bad.csv").write_text("not a scan")
    outcome = cli(
        "batch", ".", "--setup", "new.toml", "--before", "old.toml", "--jobs", jobs, "--json", "--out", "s.csv"
    )
    rows = [
        [row[key] for key in ("file", "verdict_before", "verdict", "changed", "margin_db")]
        for row in outcome.json["files"]
    ]
    assert rows == [
        ["2025/=b.csv", "pass", "fail", True, -1],
        ["a.csv", "pass", "pass", False, 1],
        ["bad.csv", "error", "error", False, None],
        ["c.csv", "fail", "fail", False, -3],
    ]
    assert (outcome.code, outcome.json["counts"]) == (2, {"error": 1, "fail": 2, "inconclusive": 0, "pass": 1})
    assert pd.read_csv(folder / "s.csv")["headline"][1] == "PASS for unlabelled scans only"
    assert pd.read_csv(folder / "s.csv")["verdict"].tolist() == ["fail", "pass", "error", "fail"]


def test_the_summary_puts_changes_first(cli):
    outcome = cli("batch", ".", "--setup", "new.toml", "--before", "old.toml")
    assert outcome.out.splitlines()[1].split() == [
        "2025/=b.csv",
        "pass",
        "fail",
        "CHANGED",
        "+1.00",
        "-1.00",
        "100.0000",
    ]
    assert "Of 3: 2 fail, 1 pass; 1 changed. Rule: cispr." in outcome.out
    assert outcome.code == 1


def test_a_record_brings_its_own_set_up_and_verdict(cli):
    assert cli("evaluate", "2025/=b.csv", "--setup", "old.toml", "--record", "=b.emc").code == 0
    assert cli("batch", ".", "--pattern", "*.emc", "--out", "s.csv").code == 0
    assert pd.read_csv("s.csv")["file"].tolist() == ["'=b.emc"]
    (row,) = cli("batch", ".", "--pattern", "*.emc", "--setup", "new.toml", "--json").json["files"]
    assert (row["verdict_before"], row["verdict"], row["margin_before_db"], row["changed"]) == ("pass", "fail", 1, True)


def test_each_file_carries_its_findings(cli, folder):
    (folder / "a.csv").write_text("Frequency (MHz),Quasi-peak (dBuV)\n100,10\n")
    (row,) = cli("batch", ".", "--pattern", "a.csv", "--setup", "old.toml", "--json", "--out", "s.csv").json["files"]
    assert row["findings"] == cli("evaluate", "a.csv", "--setup", "old.toml", "--json").json["findings"]
    told = [each["code"] for each in row["findings"] if each["level"] != "note"]
    assert pd.read_csv("s.csv")["findings"][0].split() == told != []


def test_no_scan_hides_behind_a_link_or_a_capital(cli, folder):
    (folder / "day").mkdir()
    (folder / "a.csv").rename(folder / "day/A.CSV")
    try:
        for name, target in (("earlier", "../2025"), ("loop", "."), ("up", ".."), ("gone.csv", "nowhere")):
            (folder / "day" / name).symlink_to(target, target_is_directory=name != "gone.csv")
    except OSError:
        pytest.skip("Windows lets only some users make links")
    if not (folder / "day/earlier").is_symlink():
        pytest.skip("Wine makes no links")
    rows = cli("batch", "day", "--setup", "new.toml", "--pattern", "*.csv", "--json").json["files"]
    found = {row["file"]: row["verdict"] for row in rows}
    assert found == {"A.CSV": "pass", "earlier/=b.csv": "fail", "gone.csv": "error"}


def test_force_replaces_an_earlier_summary_and_never_an_input(cli, folder):
    line = "batch", ".", "--setup", "new.toml", "--before", "old.toml", "--force", "--out"
    for name in ("c.csv", "new.toml"):
        before = (folder / name).read_bytes()
        assert (cli(*line, name).code, (folder / name).read_bytes()) == (2, before)
    assert [cli(*line, "s.csv").code for _ in range(2)] == [1, 1]


def test_a_killed_worker_loses_no_file(folder, monkeypatch):
    monkeypatch.setattr("emcpost.sessions.batch._CHUNK", 1)
    files = [folder / "a.csv"] * 40

    def kill_once(seen=[]):  # noqa: B006
        if not seen:
            seen.append(True)
            multiprocessing.active_children()[0].kill()

    entries = run_batch(Batch(folder, folder / "old.toml"), files, 2, kill_once)
    assert [entry.verdict for entry in entries] == ["pass"] * 40


@pytest.mark.parametrize(
    "arguments",
    [
        "none --setup new.toml",
        ". --setup none.toml",
        ". --setup new.toml --out a.csv",
        ". --pattern *.dat",
        ". --pattern **.csv",
    ],
)
def test_refusals(cli, arguments):
    outcome = cli("batch", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
