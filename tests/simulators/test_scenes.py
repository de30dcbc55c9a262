import tomllib

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.simulators import load_scene
from emcpost.trace import Trace

MAINS_HZ = [150e3, 500e3, 5e6, 5e6 + 1, 30e6]
# CISPR 32 class B: the range, the bandwidth, and the limits against frequency.
LIMITS = {
    "conducted": (
        (150e3, 30e6 - 1, 9e3),
        {
            "quasi-peak": lambda hz: np.interp(np.log(hz), np.log(MAINS_HZ), [66, 56, 56, 60, 60]),
            "average": lambda hz: np.interp(np.log(hz), np.log(MAINS_HZ), [56, 46, 46, 50, 50]),
        },
    ),
    "radiated": ((30e6, 1e9 - 1, 120e3), {"quasi-peak": lambda hz: np.where(hz <= 230e6, 40, 47)}),
}


def margins_db(name, position, detector=None):
    scene = load_scene(name)
    (start_hz, stop_hz, bandwidth_hz), limits = LIMITS[name.split("-")[0]]
    points_hz = np.append(np.arange(start_hz, stop_hz, bandwidth_hz), scene.emissions_hz)
    return [
        np.min(limit(points_hz) - scene.true_level(points_hz, detector or own, position))
        for own, limit in limits.items()
    ]


@pytest.mark.parametrize("kind", LIMITS)
def test_the_ready_made_scenes_are_what_their_names_say_in_every_position(kind):
    for position in load_scene(f"{kind}-pass").positions:
        assert min(margins_db(f"{kind}-quiet", position, "peak")) > 5
        assert min(margins_db(f"{kind}-pass", position)) > 3
        assert max(margins_db(f"{kind}-pass", position, "peak")) < -0.9
        assert max(margins_db(f"{kind}-fail", position)) < -4.9


def test_the_default_scene_has_a_signal_in_every_band(simulated_receiver):
    counts, _ = np.histogram(simulated_receiver.scene.emissions_hz, [9e3, 150e3, 30e6, 300e6, 1e9, 6e9, 18e9])
    assert counts.all()


def test_positions_and_the_product_switch():
    scene = load_scene("radiated-quiet")
    assert [scene.true_level(48e6, position=each) for each in ("V", "h 90", None)] == pytest.approx([34, 31, 34])
    assert scene.true_level([48e6, 101.3e6], product_on=False) == pytest.approx([-200, 31])


def test_a_scene_file_adds_to_its_base(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('base = "conducted-quiet"\n[bench]\nfactor = 20\n[[tone]]\nfrequency = "15 MHz"\nlevel = 70\n')
    scene = load_scene(path)
    assert scene.true_level([212e3, 15e6]) == pytest.approx([46, 70])
    assert scene.input_level(15e6) == pytest.approx(70 - 20 - 0.25, abs=0.08)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[tones]]", "Did you mean 'tone'"),
        ("[[tone]]\nlevel = 1", "tone: the key 'frequency' is missing"),
        ("[[tone]]\nfrequency = 1e6\nlevel = nan", "tone: level: nan is not a number"),
        ("[[tone]]\nfrequency = 1e6\nlevel = 1\nduty = 0.5", "'repetition' is missing"),
        ("[[tone]]\nfrequency = 0\nlevel = 1", "frequency"),
        ("positions = ['L']\n[[tone]]\nfrequency = 1e6\nlevel = 1\noffsets = {X = 1}", "no position 'X'"),
        ("[bench]\nfactor = [[2, 1], [1, 1]]", "must rise"),
        ("tone = 3", "not a list"),
        ("unit = 'dBm'", "dBuV or dBuV/m"),
    ],
)
def test_a_bad_scene_file_names_the_file_and_the_key(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"(?s)bad.toml.*{message}"):
        load_scene(tmp_path / "bad.toml")


def test_the_written_bench_is_the_scenes_and_is_not_overwritten(tmp_path):
    scene = load_scene("radiated-pass")
    factor, cable, setup = scene.write_bench(tmp_path)
    tables = [np.loadtxt(path, delimiter=",", skiprows=1) for path in (factor, cable)]
    correction_db = sum(np.interp(375e6, *table.T) for table in tables)
    assert scene.input_level(375e6) + correction_db == pytest.approx(40, abs=0.18)
    assert tomllib.loads(setup.read_text())["measurement"]["limit"] == "cispr32-b-3m"
    with pytest.raises(InputError, match="already exists"):
        scene.write_bench(tmp_path)


SAVED_HZ = np.arange(150e3, 190e3, 4e3)
SAVED = np.array([30, 31, 55, 33, 34, 35, 36, 37, 38, 39.0])
SCAN = "FREQ:STOP 186 kHz;:SCAN1:STEP {};:DET {};:INIT2;:TRAC? TRACE1"


def test_a_saved_scan_comes_back_exactly_and_a_coarser_grid_keeps_its_peak(session):
    esr = session("rs-esr", scan=Trace(SAVED_HZ[::-1], SAVED[::-1] - 106.9897, "dBm", "peak"))
    assert esr.query_ascii_values(SCAN.format(4e3, "POS")) == pytest.approx(SAVED, abs=1e-4)
    assert max(esr.query_ascii_values(SCAN.format(18e3, "POS"))) == pytest.approx(55, abs=1e-4)


def test_a_saved_scan_is_never_served_lower_than_is_known(session):
    finals = Trace([158e3], [50.0], "dBuV", "quasi-peak", final=True)
    esr = session("rs-esr", scan=[Trace(SAVED_HZ, SAVED, "dBuV", "peak"), finals])
    single = "DET:REC POS,QPE,AVER;:FREQ:CENT {};:INIT;:TRAC? SING"
    assert esr.query_ascii_values(single.format(158e3)) == [55, 50, 50]
    assert esr.query_ascii_values(single.format(182e3)) == [38, 38, 38]
    assert esr.query_ascii_values(single.format(1e6)) == [9.91e37] * 3


def test_a_hole_a_missing_peak_trace_and_an_overload_stay_what_they_were(session):
    points_hz = np.array([150e3, 154e3, 158e3, 400e3, 404e3])
    esr = session("rs-esr", scan=Trace(points_hz, np.full(5, 30.0), "dBuV", "average", overload=True))
    assert esr.query_ascii_values("DET:REC POS,AVER;:FREQ:CENT 154e3;:INIT;:TRAC? SING") == [9.91e37, 30]
    assert esr.query("STAT:QUES:POW?") == "1"
    assert esr.query_ascii_values("FREQ:CENT 300e3;:INIT;:TRAC? SING") == [9.91e37] * 2


def test_a_saved_scan_needs_a_unit_and_warns_of_factors(simulator):
    with pytest.raises(InputError, match="level unit"):
        simulator("rs-esr", scan=Trace(SAVED_HZ, SAVED))
    assert "transducer factor" in simulator("rs-esr", scan=Trace(SAVED_HZ, SAVED, "dBuV/m", "peak")).scene.notes[0]
