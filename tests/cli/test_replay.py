import shutil

import pytest

from emcpost.sessions.record.reader import read_record

SETUP = """
[measurement]
method = "amn"
edition = "2003"
limit = "cispr32-b-mains"
range = ["1 MHz", "2 MHz"]
[[chain]]
kind = "amn"
factor = {factor}
"""


@pytest.fixture
def evaluate(cli, tmp_path, monkeypatch):
    """Readings of 30 dBuV, against an average limit of 46."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "bench.toml").write_text(SETUP.format(factor=10.0))
    rows = "".join(f"{frequency_hz},30\n" for frequency_hz in range(1_000_000, 2_000_001, 4000))
    (folder / "scan.csv").write_text("Frequency (Hz),Average (dBuV)\n" + rows)
    (folder / "peak.csv").write_text("Frequency (Hz),Peak (dBuV)\n" + rows)
    return lambda *more: cli("evaluate", "L=in/scan.csv", "L=in/peak.csv", "--setup", "in/bench.toml", *more)


def test_evaluate_writes_a_record_that_replays_alone(evaluate, cli, tmp_path):
    first = evaluate("--record", "runs/a.emc", "--json")
    assert (first.code, first.json["worst"]["margin_db"]) == (0, 6.0)
    originals = [(tmp_path / "in" / name).read_bytes() for name in ("scan.csv", "peak.csv")]
    assert [file.data for file in read_record("runs/a.emc").scan_files] == originals
    shutil.rmtree("in")
    again = cli("replay", "runs/a.emc", "--json")
    assert (again.code, again.json) == (0, first.json)


def test_replay_under_a_new_set_up(evaluate, cli, tmp_path):
    evaluate("--record", "a.emc")
    (tmp_path / "new.toml").write_text(SETUP.format(factor=17.0))
    outcome = cli("replay", "a.emc", "--setup", "new.toml")
    assert outcome.code == 1
    assert outcome.out.startswith("FAIL")
    assert "PASS under bench.toml" in outcome.out


def test_a_record_is_replaced_only_with_force(evaluate, cli, tmp_path):
    (tmp_path / "a.emc").write_text("precious")
    refused = evaluate("--record", "a.emc")
    assert (refused.code, refused.out, (tmp_path / "a.emc").read_text()) == (2, "", "precious")
    assert "--force" in refused.err
    assert evaluate("--record", "a.emc", "--force").code == cli("replay", "a.emc").code == 0


def test_a_scan_file_cannot_be_mistaken_for_the_record(evaluate, cli):
    assert "ends in .emc" in evaluate("--record", "in/scan.csv", "--force").err
    for name, cause in (("in/scan.csv", "is not a record"), ("none.emc", "no such file")):
        outcome = cli("replay", name, "--json")
        assert outcome.code == 2
        assert cause in outcome.json["error"]


def test_a_new_set_up_replaces_another_result_only_with_force(evaluate, cli, tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr("emcpost.report.outputs.write_outputs", lambda result, *_, **__: written.append(result))
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "result.json").write_text(evaluate("--record", "a.emc", "--json").out)
    (tmp_path / "new.toml").write_text(SETUP.format(factor=17.0))
    command = "replay", "a.emc", "--out", "run", "--setup"
    refused = cli(*command, "new.toml")
    assert (refused.code, "--force" in refused.err, written) == (2, True, [])
    assert cli(*command, "in/bench.toml").code == 0
    assert cli(*command, "new.toml", "--force").code == 1
    assert [result.verdict for result in written] == ["pass", "fail"]
