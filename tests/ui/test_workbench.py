"""The workbench without a browser: what it does to files, and that its figures are the command line's."""

import shlex
import time
from pathlib import Path

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.formats.output import refuse_existing
from emcpost.ui import jobs
from emcpost.ui.views import describe_error

SETUP = """\
# Our mains bench
[measurement]
method = "amn"
Limit = "cispr32-b-mains"  # as the customer asked

[[chain]]
kind = "amn"
factor = 10  # from the label
"""


def write_scan(name, peaks=(), count=6000):
    """At 15 dBuV; `peaks` are indices and levels."""
    frequency_hz, level = np.linspace(150e3, 30e6, count).round(), np.full(count, 15.0)
    for index, value in peaks:
        level[index] = value
    rows = np.column_stack([frequency_hz, level])
    np.savetxt(name, rows, "%.0f,%.2f", header="Frequency (Hz),Peak (dBuV)", comments="")
    return frequency_hz


@pytest.fixture
def bench(api):
    Path("bench.toml").write_text(SETUP)
    write_scan("scan.csv", [(200, 30)])
    api("take", names=["scan.csv"])
    return api


def test_a_change_keeps_the_comments_and_gives_the_command_lines_result(bench, cli):
    bench.set("measurement", "limit", to="cispr32-a-mains")
    shown = bench.set("chain", 0, "factor", to=12.5)
    assert Path("bench.toml").read_text() == SETUP.replace("32-b", "32-a").replace("= 10 ", "= 12.5 ")
    assert shown["result"]["worst"]["level"] == 42.5
    told = cli(*shlex.split(shown["command"])[1:], "--json").json
    assert all(shown["result"][key] == told[key] for key in told.keys() - {"findings"})


def test_bad_input_gets_the_command_lines_message_and_is_kept_but_not_saved(bench, cli):
    shown = bench.set("chain", 0, "factor", to=-3)
    assert (shown["result"], shown["setup"]["is_unsaved"], Path("bench.toml").read_text()) == (None, True, SETUP)
    assert bench("look")["setup"]["keys"]["chain"][0]["factor"] == -3
    assert "error" in bench("write_report", name="run")
    Path("typed.toml").write_text(shown["setup"]["text"])
    told = cli("evaluate", "scan.csv", "--setup", "typed.toml", "--json").json["error"]
    assert shown["setup"]["error"]["text"] == told.replace("typed.toml", "bench.toml")
    assert bench("undo")["result"]["verdict"] == "pass"


def test_files_that_change_elsewhere_are_followed_and_never_overwritten(bench):
    before = bench("look")["setup"]
    Path("bench.toml").write_text(SETUP.replace("= 10 ", "= 11 "))
    write_scan("scan.csv", [(200, 131)])
    assert "error" in bench("set_setup_text", text=before["text"] + "# mine", sha256=before["sha256"])
    assert bench("look")["result"]["worst"]["level"] == 142


def test_a_set_up_typed_on_windows_can_be_edited(bench):
    Path("cal").mkdir()
    Path("cal/new.csv").write_text("Frequency (MHz),Factor (dB)\n0.1,9\n30,9\n")
    Path("bench.toml").write_bytes(SETUP.replace("10", '"cal\\new.csv"').replace("\n", "\r\n").encode("utf-16"))
    assert bench.set("chain", 1, to={"kind": "cable", "loss": 1})["result"]["worst"]["level"] == 40
    assert "# from the label" in Path("bench.toml").read_text()


def test_a_set_up_in_a_code_page_is_used_but_not_rewritten(bench):
    saved = f"# Стенд\n{SETUP}".encode("cp1251")
    Path("bench.toml").write_bytes(saved)
    assert "UTF-8" in bench.set("chain", 0, "factor", to=9)["error"]["text"]
    assert (bench("look")["result"]["verdict"], Path("bench.toml").read_bytes()) == ("pass", saved)


def test_another_kind_of_limit_takes_no_figure_over(bench):
    assert bench("choose_limit", name="cispr32-a-mains")["setup"]["keys"]["chain"][0]["factor"] == 10
    setup = bench("choose_limit", name="cispr32-b-3m")["setup"]
    assert (setup["keys"]["chain"], setup["loaded"]) == ([{"kind": "antenna"}], None)
    assert setup["keys"]["measurement"]["positions"] == ["H", "V"]


def test_typed_finals_are_checked_and_leave_with_their_scan(bench):
    write_scan("high.csv", [(200, 40)])
    bench("put_away", name="scan.csv")
    (asked,) = bench("take", names=["high.csv"])["result"]["remeasure"]

    def typed(reading):
        final = {"frequency": asked["frequency_hz"], "detector": asked["detector"], "reading": reading}
        return bench("add_finals", readings=[final], unit="dBuV")

    assert all("error" in typed(reading) for reading in ("3o", "nan", ""))
    assert typed("33,5")["result"]["verdict"] == "pass"
    assert bench("put_away", name="high.csv")["scans"] == []

    bench("take", names=["high.csv"])
    assert typed("33.5")["result"]["verdict"] == "pass"
    write_scan("high.csv", [(200, 41), (3000, 5)])  # the next product, saved under the same name
    shown = bench("look")
    assert ([scan["name"] for scan in shown["scans"]], shown["result"]["verdict"]) == (["high.csv"], "inconclusive")


def test_a_report_is_offered_only_for_the_result_that_it_shows(bench, cli):
    shown = bench("write_report", name="run")
    assert "run/report.pdf" in shown["report"]["files"]
    assert cli("replay", "run.emc", "--json").json["emissions"] == shown["result"]["emissions"]
    assert "already exists" in bench("write_report", name="run")["error"]["text"]
    assert bench.set("chain", 0, "factor", to=8)["report"] is None
    assert bench("compare_with", name="run.emc")["change"]["emissions"][0]["change_db"] == -2
    assert bench("take", names=["run.emc"])["result"]["emissions"] == shown["result"]["emissions"]


def test_no_peak_is_lost_at_any_zoom(bench):
    peaks = [(index, 20.0 + number) for number, index in enumerate(range(7, 200_000, 19_997))]
    frequency_hz = write_scan("scan.csv", peaks, 200_000)

    def drawn(view_hz):
        curve = bench("saved_spectrum", view_hz=view_hz)["curves"][0]
        return dict(zip(curve["frequency_hz"], curve["level"], strict=True))

    whole, near = drawn(None), drawn([frequency_hz[99_900], frequency_hz[100_100]])
    assert len(whole) < 10_000
    assert [whole[frequency_hz[index]] for index, _ in peaks] == [level + 10 for _, level in peaks]
    assert set(frequency_hz[99_900:100_101]) <= near.keys()


def test_the_budget_is_the_command_lines(bench, cli):
    shown = bench("budget", at="1 MHz")
    told = cli(*shlex.split(shown["command"])[1:], "--json").json
    assert (shown["rows"], shown["what_if"]) == (told["rows"], told["what_if"])
    bench.set("measurement", "u_lab", to=4.1)
    assert [bench("budget")[key] for key in ("u_lab_db", "what_if")] == [pytest.approx(4.1), []]


def start_chamber(api):
    form = {"simulated": True, "receiver": "rs-esr", "positioner": "ets-emcenter", "scene": "chamber-fail"}
    assert api("start_scan", form={**form, "name": "run", "scene_setup": False, "review": False}) == {}
    return api.watch("live", lambda job: job["question"])["question"]


def wait_until(is_so):
    deadline_s = time.monotonic() + 60
    while not is_so():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def test_no_motion_starts_while_the_page_is_gone(api, server, chamber, monkeypatch):
    question = start_chamber(api)
    job = server.jobs.last["live"]
    mechanics = job._simulator.positioner.mechanics
    place = (mechanics.azimuth_deg, mechanics.height_m, mechanics.polarisation)
    assert question["motion"]
    assert (
        "running" in api("start_scan", form={"name": "other", "receiver": "rs-esr", "simulated": True})["error"]["text"]
    )
    api("leave")
    api("answer", question=question["id"])
    wait_until(lambda: job.control.is_held)
    monkeypatch.setattr(jobs, "_PAUSE_AFTER_S", 0.0)
    wait_until(lambda: job.control.is_paused)
    monkeypatch.setattr(jobs, "_PAUSE_AFTER_S", 60.0)
    assert api.watch("live", lambda job: True)["is_paused"]  # coming back is not enough
    assert (mechanics.azimuth_deg, mechanics.height_m, mechanics.polarisation) == place
    api("pause", paused=False)
    api.watch("live", lambda job: job.get("progress", {}).get("azimuth_deg"))
    api("stop")
    api.watch("live", lambda job: job["status"] == "stopped")


def test_an_answer_is_for_one_question_only(api, chamber):
    question = start_chamber(api)
    api("answer", question=question["id"] - 1)
    assert api.watch("live", lambda job: True)["question"] == question


def test_no_error_advises_a_flag_that_the_workbench_lacks(tmp_path):
    (tmp_path / "result.json").touch()
    with pytest.raises(InputError) as refused:
        refuse_existing(tmp_path / "result.json")
    assert describe_error(refused.value)["text"].endswith("Choose another name.")
