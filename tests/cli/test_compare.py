import json
import shutil
from pathlib import Path

import pypdf
import pytest

from emcpost.cli.main import run

SETUP = '[measurement]\nmethod = "oats"\nlimit = "cispr32-b-3m"\n[[chain]]\nkind = "antenna"\nfactor = 10\n'
RECORD = Path(__file__).parents[1] / "fixtures" / "format-1.emc"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two scans, and the result folder of the first. Its line is named as a formula begins."""
    folder = tmp_path_factory.mktemp("runs")
    (folder / "bench.toml").write_text(SETUP)
    for name, reading in (("old.csv", 35), ("new.csv", 27)):
        rows = "".join(f"{tenths / 10},{reading if tenths == 1000 else 10}\n" for tenths in range(300, 10001))
        (folder / name).write_text("Frequency (MHz),Quasi-peak (dBuV)\n" + rows)
    arguments = [f"+={folder / 'old.csv'}", "--setup", str(folder / "bench.toml"), "--out", str(folder / "old")]
    assert run(["evaluate", *arguments]) == 1
    return folder


@pytest.fixture(autouse=True)
def folder(made, tmp_path, monkeypatch):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_table_and_the_exit_code_of_the_second_run(cli):
    fixed = cli("compare", "old.csv", "new.csv", "--setup", "bench.toml")
    assert fixed.code == 0
    assert "PASS for unlabelled scans only  new.csv: cispr32-b-3m, rule cispr" in fixed.out
    assert "100.000 - QP 45.00 QP -5.00 fail 37.00 QP +3.00 pass -8.00" in " ".join(fixed.out.split())
    assert cli("compare", "new.csv", "old.csv", "--setup", "bench.toml").code == 1


def test_a_folder_gives_what_its_scan_gives(cli):
    of_folder, of_scan = (
        cli("compare", "+=new.csv", each, "--setup", "bench.toml", "--json").json for each in ("old", "+=old.csv")
    )
    assert of_folder["emissions"] == of_scan["emissions"]
    assert (of_folder["emissions"][0]["position"], of_folder["emissions"][0]["change_db"]) == ("+", 8)
    assert (len(of_folder["warnings"]), of_scan["warnings"]) == (1, [])
    assert [each["code"] for each in of_folder["findings"]] == ["not-judged-again"]
    assert of_folder["after"]["findings"] == of_scan["after"]["findings"] != []


def test_the_files(cli, folder):
    printed = cli("compare", "old", "+=new.csv", "--setup", "bench.toml", "--out", "change", "--json").json
    assert json.loads((folder / "change/compare.json").read_text()) == printed
    text = " ".join(pypdf.PdfReader(folder / "change/compare.pdf").pages[0].extract_text().split())
    assert all(words in text for words in ("FAIL before, PASS after", "37.00 QP +3.00 pass -8.00"))
    assert printed["warnings"][0] in text
    page = (folder / "change/compare.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Before, +, quasi-peak", "After, +, quasi-peak", "Limit, quasi-peak"))
    assert (folder / "change/compare.png").read_bytes().startswith(b"\x89PNG")


def test_a_record_against_itself(cli):
    change = cli("compare", RECORD, RECORD, "--json").json
    assert change["simulated"]
    assert {row["change_db"] for row in change["emissions"]} == {0}


@pytest.mark.parametrize(
    ("argument", "words"), [("none", "no such file"), ("new.csv", "give --setup"), (".", "no result.json")]
)
def test_what_is_no_run(cli, argument, words):
    outcome = cli("compare", "old", argument)
    assert (outcome.code, outcome.out, words in outcome.err) == (2, "", True)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("result.json", "{", "["),
        ("result.json", '"schema": 1', '"schema": 99'),
        ("result.json", '"margin_db": -5.0', '"margin_db": "x"'),
        ("points.csv", "margin_db", "margin"),
        ("points.csv", ",fail", ",bad"),
        ("points.csv", ",-5,", ",5,"),
    ],
)
def test_a_damaged_folder(cli, folder, name, old, new):
    path = folder / "old" / name
    path.write_text(path.read_text().replace(old, new))
    outcome = cli("compare", "old", "old")
    assert (outcome.code, name in outcome.err) == (2, True)


def test_a_stored_result_folder_of_format_1_opens(cli):
    """A reading of 27 dBuV through a factor of 10 dB, against 40 dBuV/m."""
    folder = RECORD.with_name("result-format-1")
    before = cli("compare", folder, folder, "--json").json["before"]
    assert (before["verdict"], before["worst"]["level"], before["worst"]["margin_db"]) == ("pass", 37, 3)
    assert [(each["level"], each["text"]) for each in before["findings"]] == [
        ("caution", warning) for warning in before["warnings"]
    ]
