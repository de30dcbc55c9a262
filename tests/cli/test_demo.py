import pytest

from emcpost.simulators import load_scene


def test_the_demo_recovers_the_scene_and_its_record_replays(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path, "--json")
    result = outcome.json
    assert (outcome.code, result["verdict"], result["simulated"]) == (0, "pass", True)
    assert {row["position"] for row in result["emissions"]} == {"L", "N"}
    assert len(result["warnings"]) <= 2
    worst = result["worst"]
    truth = load_scene("conducted-pass").true_level(worst["frequency_hz"], worst["detector"], worst["position"])
    assert worst["level"] == pytest.approx(truth, abs=0.2)
    assert (tmp_path / "report.html").is_file()
    assert cli("replay", tmp_path / "demo.emc", "--json").json == result


def test_without_a_folder_it_leaves_no_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("demo")
    assert (outcome.code, list(tmp_path.iterdir())) == (0, [])
    assert "PASS" in outcome.out
