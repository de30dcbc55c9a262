"""``limits list``, ``show``, ``convert`` and ``model``."""

import math
from pathlib import Path

import numpy as np
import pytest

import emcpost
from emcpost.compliance.limits import built_in_limit, limit_ids
from emcpost.report.limit_plot import conversion_figure, limit_figure
from emcpost.sessions.limits.annex_b import convert_by_tables
from emcpost.sessions.limits.methods import parse_test_method
from emcpost.setup.limits import find_limit

FIXTURE = Path(__file__).parents[1] / "fixtures" / "derived-limit-format-1.csv"
CONVERT = ("limits", "convert", "cispr32-b-10m", "--eut-size", "30 cm")
OWN_LIMIT = """# port: enclosure (OATS/SAC)
# distance_m: 10
detector,unit,start_hz,stop_hz,start_level,stop_level,interpolation,status,sources
quasi-peak,dBuV/m,20000000,115000000,40,40,log,unconfirmed,=a guess
quasi-peak,dBuV/m,115000000,300000000,33,33,log,one source,a book
quasi-peak,dBuV/m,400000000,2000000000,45,45,log,one source,a book
"""
BENCH = """[measurement]
method = "far"
edition = "2003"
limit = "cispr32-b-far-3m"
distance = "3 m"

[[chain]]
kind = "antenna"
factor = 10

[budget]
template = "2003-lpda-h-3m"

[budget.rows.extra]
plus_minus = "extra.csv"
distribution = "normal-k2"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def levels(file, *frequencies_mhz):
    return find_limit(str(file)).level("quasi-peak", np.array(frequencies_mhz) * 1e6)


def judged(limit_file, level_at_510_mhz):
    measurement = {"method": "far", "edition": "2003", "limit": str(limit_file), "distance": "3 m", "rule": "simple"}
    setup = emcpost.load_setup({"measurement": measurement, "chain": [{"kind": "antenna", "factor": 10}]})
    frequency_hz = np.arange(30e6, 1000.01e6, 50e3)
    reading = np.where(frequency_hz == 510e6, level_at_510_mhz - 10, 0.0)
    trace = emcpost.Trace(frequency_hz, reading, unit="dBuV", detector="quasi-peak", bandwidth_hz=120e3)
    return emcpost.evaluate([trace], setup)


def test_list_has_every_limit_and_narrows_by_words(cli):
    assert [each["name"] for each in cli("limits", "list", "--json").json["limits"]] == limit_ids()
    text = cli("limits", "list", "CISPR32", "(far)").out
    assert "cispr32-b-10m" not in text
    assert "unconfirmed" in next(line for line in text.splitlines() if line.startswith("cispr32-b-far-10m"))


def test_show_gives_the_segments_and_a_plot(cli):
    shown = cli("limits", "show", "cispr32-b-mains", "--plot", "mains.png", "--json").json
    first = shown["segments"][0]
    assert (first["start_hz"], first["start_level"], first["stop_level"]) == (150e3, 66, 56)
    assert Path("mains.png").read_bytes().startswith(b"\x89PNG")
    assert "already exists" in cli("limits", "show", "cispr32-b-mains", "--plot", "mains.png").err
    assert "unconfirmed figures" in cli("limits", "show", "cispr32-b-far-10m").out
    assert "cispr32-b-10m" in cli("limits", "show", "cispr32-b10m").err


def test_show_moves_a_limit_only_on_request_and_says_so(cli):
    shown = cli("limits", "show", "cispr32-b-10m", "--distance", "5 m", "--json").json
    assert shown["segments"][0]["start_level"] == pytest.approx(36.02, abs=0.005)
    assert "scaled to 5 m" in shown["name"]
    assert shown["findings"][0]["code"] == "limit-scaled"
    assert "cispr32-b-3m" in cli("limits", "show", "cispr32-b-10m", "--distance", "3 m").err


def test_show_takes_what_a_file_does_not_state(cli):
    Path("$own^$.csv").write_text("30,40\n230,40\n230,47\n1000,47\n")
    flags = "--frequency-unit", "mhz", "--unit", "dBuV/m", "--detector", "QP", "--plot", "own.svg"
    shown = cli("limits", "show", "$own^$.csv", *flags, "--json").json
    assert (shown["range_hz"], shown["detectors"]) == ([30e6, 1e9], ["quasi-peak"])


def test_a_limit_file_is_not_written_without_its_plot(cli):
    assert cli(*CONVERT, "--to", "far-3m", "--out", "far.csv", "--plot", "far.csv/far.png").code == 2
    assert not Path("far.csv").is_file()


def test_a_plot_has_upright_steps_and_leaves_gaps_open():
    Path("own.csv").write_text(OWN_LIMIT)
    frequency_hz, level = limit_figure(find_limit("own.csv")).axes[0].lines[0].get_data()
    assert set(level[np.abs(frequency_hz - 115e6) < 1]) == {40, 33}
    assert np.isnan(level[(frequency_hz > 300e6) & (frequency_hz < 400e6)]).all()
    assert np.isnan(level).sum() >= 2


def test_the_conversion_plot_has_the_established_converted_and_tightened_lines():
    derived = convert_by_tables(built_in_limit("cispr32-b-10m"), parse_test_method("sac-3m"), 0.3)
    at_190_mhz = [np.interp(190e6, *line.get_data()) for line in conversion_figure(derived).axes[0].lines]
    assert at_190_mhz == pytest.approx([30, 39.16, 37.7], abs=0.03)


def test_class_b_in_the_fully_anechoic_room(cli):
    assert cli(*CONVERT, "--to", "far-3m", "--out", "far.csv", "--plot", "far.png").code == 0
    tightening_db = math.hypot(5.0446, 2 * 2.03) - math.hypot(5.0460, 2 * 1.91)
    assert levels("far.csv", 990, 1000) == pytest.approx(37 + 4.50 - tightening_db, abs=0.002)
    assert levels("far.csv", 510) == pytest.approx(37 + 4.63)
    assert levels("far.csv", 229.999, 230, 230.001) == pytest.approx([34.85, 34.85, 41.85], abs=0.001)
    limit = find_limit("far.csv")
    assert (limit.distance_m, limit.stated["port"], limit.stated["standard"]) == (3, "enclosure (FAR)", "CISPR 32")
    for words in (
        "cispr32-b-10m",
        "30 cm cube",
        "B.4",
        "table B.1",
        "k = 2",
        "without cables",
        "990 MHz",
        "precedence",
    ):
        assert words in limit.stated["derivation"]
    assert Path("far.csv").read_text().startswith("# format: 1\n")


def test_class_b_on_the_3_m_site(cli):
    cli(*CONVERT, "--to", "oats-3m", "--out", "oats.csv")
    # Tables B.6, B.5 and B.3, and U_lab of CISPR 16-4-2:2003, table A.4, at 3 m and at 10 m.
    tightening_db = math.hypot(4.9472, 2 * 2.43) - math.hypot(4.9364, 2 * 1.20)
    assert levels("oats.csv", 190) == pytest.approx(30 + 9.16 - tightening_db, abs=0.002)
    assert round(levels("oats.csv", 190)[0], 1) == 37.7
    assert find_limit("oats.csv").stated["port"] == "enclosure (OATS/SAC)"


@pytest.mark.parametrize("fresh", [True, False])
def test_evaluate_takes_a_derived_limit_of_today_or_of_format_1(cli, fresh):
    cli(*CONVERT, "--to", "far-3m", "--out", "far.csv")
    file = "far.csv" if fresh else FIXTURE
    assert judged(file, 41.7).verdict == "fail"
    result = judged(file, 41.6)
    assert result.verdict == "pass"
    assert any(each.code == "limit-derived" for each in result.findings)


def test_a_size_between_cubes_takes_the_larger_and_warns_of_table_b3(cli):
    done = cli("limits", "convert", "cispr32-b-10m", "--to", "far-3m", "--eut-size", "310 mm", "--json").json
    assert done["factors"][0]["k_db"] == -6.26
    assert any("B.3" in line for line in done["limit"]["derivation"] if line.startswith("Warning"))
    assert all(warning[0].islower() and not warning.endswith(".") for warning in done["warnings"])


def test_unconfirmed_is_told_in_any_letter_case():
    Path("own.csv").write_text(OWN_LIMIT.replace("unconfirmed", "Unconfirmed figure").replace("_m: 10", "_m: 3"))
    assert any(each.code == "limit-unconfirmed" for each in judged("own.csv", 20).findings)
    assert "(unconfirmed)" in limit_figure(find_limit("own.csv")).axes[0].get_title()


def test_a_users_limit_keeps_its_steps_gaps_and_status(cli):
    Path("own.csv").write_text(OWN_LIMIT)
    done = cli("limits", "convert", "own.csv", "--to", "far-3m", "--eut-size", "30 cm", "--out", "far.csv")
    assert "covers only 30 MHz to 1 GHz" in done.out
    assert levels("far.csv", 114.999, 115, 350) == pytest.approx([46.1, 39.1, np.nan], abs=0.001, nan_ok=True)
    segments = find_limit("far.csv").segments
    assert {each.status for each in segments if each.stop_hz <= 115e6} == {"unconfirmed"}
    assert {(each.status, each.sources) for each in segments if each.stop_hz > 115e6} == {("one source", "a book")}
    assert ",=a guess" not in Path("far.csv").read_text()


def test_a_laboratorys_own_u_lab_tightens_the_limit(cli):
    cli(*CONVERT, "--to", "far-3m", "--budget", "7 dB", "--out", "far.csv")
    tightening_db = math.hypot(7, 2 * 1.91) - math.hypot(5.0460, 2 * 1.91)
    assert levels("far.csv", 510) == pytest.approx(41.63 - tightening_db, abs=0.002)


def test_a_set_ups_budget_counts_even_between_the_frequencies_of_the_tables(cli):
    Path("bench.toml").write_text(BENCH)
    Path("extra.csv").write_text("MHz,dB\n30,0\n515,0\n519,6\n521,6\n525,0\n1000,0\n")
    factors = cli(*CONVERT, "--to", "far-3m", "--budget", "bench.toml", "--json").json["factors"]
    u_db = {row["frequency_hz"]: row["u_alternative_db"] for row in factors}
    assert u_db[490e6] == pytest.approx(math.hypot(5.1854, 2 * 1.88), abs=0.001)
    assert u_db[510e6] == pytest.approx(math.hypot(5.1854, 6, 2 * 1.91), abs=0.001)
    assert u_db[530e6] == pytest.approx(math.hypot(5.1854, 6, 2 * 1.93), abs=0.001)
    assert "is for far-3m" in cli(*CONVERT, "--to", "oats-3m", "--budget", "bench.toml").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("convert cispr32-b-3m --to far-3m --eut-size 30cm", "only a field strength at 10 m"),
        ("convert cispr32-b-far-10m --to far-3m --eut-size 30cm", "only a field strength at 10 m"),
        ("convert cispr32-b-mains --to far-3m --eut-size 30cm", "only a field strength at 10 m"),
        ("convert cispr32-b-10m --to far-3m --eut-size 121cm", "up to 120 cm"),
        ("convert cispr32-b-10m --to far-3m --eut-size 30", "with its unit"),
        ("convert cispr32-b-10m --to far-3m --eut-size 0", "above zero"),
        ("convert cispr32-b-10m --to far-5m --eut-size 30cm", "limits model"),
        ("convert cispr32-b-10m --to far --eut-size 30cm", "needs a distance"),
        ("convert cispr32-b-10m --to far-3m --eut-size 30cm --budget 0", "cannot be a U_lab"),
        ("convert cispr32-b-10m --to far-3m --eut-size 30cm --budget nan", "neither U_lab"),
        ("convert cispr32-b-10m --to far-3m --eut-size 30cm --plot far.doc", "must end in"),
        ("model --distance-from face cispr32-b-3m --to far-5m --eut-size 30cm", "only a field strength at 10 m"),
        ("model --distance-from face cispr32-b-10m --to cdne --eut-size 30cm", "cannot simulate"),
        ("model --distance-from face cispr32-b-10m --to far-1m --eut-size 30cm", "--budget"),
        ("model --distance-from face cispr32-b-10m --to far-5m --eut-size 30cm --height-scan 1m 4m", "no height scan"),
    ],
)
def test_what_annex_b_does_not_cover_is_refused(cli, arguments, words):
    done = cli("limits", *arguments.split(), "--out", "far.csv")
    assert (done.code, words in done.err) == (2, True), done.err
    assert not Path("far.csv").exists()


def test_a_derived_limit_is_not_converted_again(cli):
    assert "already a derived" in cli("limits", "convert", FIXTURE, "--to", "far-3m", "--eut-size", "30 cm").err


def test_a_file_is_replaced_only_with_force_and_an_input_never(cli):
    Path("far.csv").write_text(OWN_LIMIT)
    assert cli(*CONVERT, "--to", "far-3m", "--out", "far.csv").code == 2
    assert cli("limits", "convert", "far.csv", *CONVERT[3:], "--to", "far-3m", "--out", "far.csv", "--force").code == 2
    assert Path("far.csv").read_text() == OWN_LIMIT
    assert cli(*CONVERT, "--to", "far-3m", "--out", "far.csv", "--force").code == 0
    assert levels("far.csv", 510) == pytest.approx(41.63)


def test_the_model_of_the_established_site_itself_changes_nothing(cli):
    Path("own.csv").write_text(OWN_LIMIT.split("quasi-peak,dBuV/m,115")[0])
    flags = "--eut-size", "45 cm", "--distance-from", "face", "--items", "20", "--out"
    assert cli("limits", "model", "own.csv", "--to", "oats-10m", *flags, "same.csv").code == 0
    assert levels("same.csv", 30, 70, 115) == pytest.approx(40)
    cli("limits", "model", "own.csv", "--to", "oats-10m", "--height-scan", "1 m", "1.5 m", *flags, "short.csv")
    assert np.all(levels("short.csv", 30, 70, 115) < 40)
    for words in ("seed 0", "face of the cube", "1 m to 1.5 m", "45 cm cube", "simulated", "fewer than the 1000"):
        assert words in find_limit("short.csv").stated["derivation"]
