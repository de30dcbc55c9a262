"""The plan, and the steps for lines, transducers and the ambient."""

import tomllib

import pytest

from emcpost.drivers import Scpi
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InputError
from emcpost.sessions.live.plan import plan_steps
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.replay import replay
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Tone

AMN = '[[chain]]\nkind = "amn"\nfactor = 10.0'
ONLY_ON_N = Tone(frequency_hz=1.45e6, level=50.0, offsets_db={"L": -8.0})
TWO_ANTENNAS = """
[measurement]
method = "sac"
edition = "2003"
limit = "cispr32-b-3m"
distance = "3 m"
range = ["190 MHz", "210 MHz"]
positions = ["H", "V"]
[[chain]]
kind = "antenna"
name = "bicone"
factor = 10.0
range = ["30 MHz", "200 MHz"]
[[chain]]
kind = "antenna"
name = "log-periodic"
factor = 14.0
range = ["200 MHz", "1 GHz"]
"""


def stretches(setup):
    (step,) = plan_steps(setup)
    return [(s.band, s.start_hz, s.stop_hz, s.bandwidth_hz, s.step_hz, s.dwell_s) for s in step.stretches]


def choose_amn(bench):
    with VisaTransport(bench.served.address) as transport:
        Scpi(transport).query("INP:LISN:TYPE ENV216;*OPC?")


def test_bands_follow_the_limit_and_the_overrides(conducted):
    live = {"dwell": "50 ms", "bands": {"a": {"step": "50 Hz", "dwell": "0.1 s"}}}
    assert stretches(conducted(measurement={"limit": "cispr15-mains"}, live=live)) == [
        ("A", 9e3, 150e3, 200.0, 50.0, 0.1),
        ("B", 150e3, 30e6, 9e3, 4500.0, 0.05),
    ]


def test_gaps_of_the_limit_and_what_is_outside_the_range_are_not_swept(conducted, tmp_path):
    limit = tmp_path / "limit.csv"
    limit.write_text(
        "detector,unit,start_hz,stop_hz,start_level,stop_level,interpolation\n"
        + "".join(f"peak,dBuV,{band},50,50,log\n" for band in ("150e3,300e3", "26e6,41e6", "76e6,108e6"))
    )
    setup = conducted(measurement={"limit": str(limit), "range": ["200 kHz", "40 MHz"], "rule": "simple"})
    assert [each[:4] for each in stretches(setup)] == [
        ("B", 200e3, 300e3, 9e3),
        ("B", 26e6, 30e6, 9e3),
        ("C", 30e6, 40e6, 120e3),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("dwel = 1", "Did you mean 'dwell'"),
        ('dwell = "0 s"', "live.dwell"),
        ('bands.F.step = "1 kHz"', "live.bands.F: is not a CISPR band"),
        ("attenuation = 30\nmax_attenuation = 20", "above max_attenuation"),
    ],
)
def test_bad_keys_are_refused(conducted, keys, message):
    with pytest.raises(InputError, match=message):
        conducted(live=tomllib.loads(keys))


def test_an_analyser_with_few_points_is_swept_in_segments_that_keep_the_step(rig):
    bench = rig(model="rigol-dsa800", band=("1 MHz", "7 MHz"))
    result = bench.scan()
    assert (result.verdict, len(bench.sweeps("prescan"))) == ("pass", 3)  # 1334 steps, 600 a sweep
    (series,) = result.series
    assert (series.frequency_hz[0], series.frequency_hz[-1]) == (1e6, 7e6)
    assert series.step_hz.max() <= 4500


def test_each_position_is_prompted_once_and_the_worst_decides(rig):
    bench = rig(ONLY_ON_N, positions=["L", "N"])
    result = bench.scan()
    assert [prompt.position for prompt in bench.prompts] == ["L", "N"]
    assert (result.verdict, result.worst["position"]) == ("fail", "N")
    levels = {each.position: each.level.max() for each in result.series if each.detector == "average"}
    assert levels == pytest.approx({"N": 50.0, "L": 42.0}, abs=0.3)
    left_s = [progress.left_s for progress in bench.progress if progress.purpose == "prescan"]
    assert left_s == pytest.approx([2 * 224 * 0.02, 224 * 0.02])


def test_an_instrument_with_an_amn_switches_the_lines_itself(rig, levels):
    bench = rig(scene=Scene("mains", (ONLY_ON_N,), positions=("L", "N")), positions=["l", "N"])
    choose_amn(bench)
    result = bench.scan(on_prompt=None)
    tops = {each.position: each.reading.max() for each in result.series if each.swept.any()}
    assert tops == pytest.approx({"l": 42.0, "N": 50.0}, abs=0.3)
    assert "lines-switched" in levels(result)


def test_unless_the_set_up_forbids_it(rig):
    bench = rig(positions=["L", "N"], live="switch_lines = false")
    choose_amn(bench)
    bench.scan()
    assert len(bench.prompts) == 2
    assert not any("LISN:PHAS" in command for command in bench.served.commands)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"positions": ["L", "N"]}, "change between the positions L, N, and there is no terminal"),
        ({"live": "ambient = true"}, "switch the product off and on"),
        ({"text": TWO_ANTENNAS.replace(', "V"', "")}, "change parts of the chain"),
        ({"positions": ["L"], "live": "switch_lines = true"}, "controls no AMN"),
    ],
)
def test_what_needs_a_person_is_refused_before_any_sweep(rig, keys, message):
    bench = rig(**keys)
    with pytest.raises(InputError, match=message):
        bench.scan(on_prompt=None)
    assert bench.served.busy_s == 0
    assert not bench.path.exists()


def test_a_short_table_or_a_missing_u_cispr_is_refused_before_connecting(rig, tmp_path):
    (tmp_path / "amn.csv").write_text("Frequency (MHz),Factor (dB)\n0.15,10\n1.9,10\n")
    short = rig(chain='[[chain]]\nkind = "amn"\nfactor = "amn.csv"')
    own_budget = '[[chain]]\nkind = "antenna"\nfactor = 1\n[budget.rows.x]\nplus_minus = 1\ndistribution = "normal-k2"'
    high = rig(text=TWO_ANTENNAS.split("range")[0].replace("b-3m", "b-1-6ghz") + own_budget)
    for bench, message in ((short, "amn.csv"), (high, "cispr")):
        with pytest.raises(InputError, match=message):
            bench.scan()
        assert bench.served.commands == []


def test_a_factor_in_the_instrument_is_refused_at_the_first_sweep(rig):
    bench = rig(transducer_db=10.0)
    with pytest.raises(InputError, match="twice"):
        bench.scan()
    assert len(bench.progress) == 1


def test_each_antenna_is_put_up_once_and_read_with_its_own_factor(rig):
    bench = rig(Tone(frequency_hz=200e6, level=35.0), Tone(frequency_hz=205e6, level=38.0), text=TWO_ANTENNAS)
    result = bench.scan()
    assert [("bicone" in each.text, "log-periodic" in each.text, each.position) for each in bench.prompts] == [
        (True, False, "H"),
        (False, False, "V"),
        (False, True, "H"),
        (False, False, "V"),
    ]
    # The simulated bench stays at 10 dB, so the upper antenna's factor makes its tone 4 dB too high.
    # The tone on the very edge is read with the lower one.
    finals = [each for each in result.series if each.detector == "quasi-peak" and each.position == "H"]
    assert [each.level[0] for each in finals] == pytest.approx([35.0, 42.0], abs=0.5)


def test_the_ambient_is_marked_and_never_subtracted(rig):
    station = Tone(frequency_hz=1.9e6, level=48.0, ambient=True)
    bench = rig(station, Tone(frequency_hz=1.45e6, level=44.0), live="ambient = true")
    result = bench.scan()
    assert [(each.text, each.product_on) for each in bench.prompts] == [
        ("Switch the product OFF.", False),
        ("Switch the product ON.", True),
    ]
    assert (result.verdict, result.worst["ambient"]) == ("inconclusive", True)
    assert result.worst["level"] == pytest.approx(48.0, abs=0.2)
    assert not any(row["ambient"] for row in result.emissions if abs(row["frequency_hz"] - 1.45e6) < 9e3)
    assert [trace.ambient for trace in replay(bench.path).traces].count(True) == 1


def test_a_set_up_without_a_file_cannot_be_recorded(conducted, tmp_path):

    with pytest.raises(InputError, match="from a file"):
        run_scan(conducted(), "unused", tmp_path / "run.emc")


def test_an_excluded_band_is_not_swept(rig):
    bench = rig(ONLY_ON_N, chain=AMN + '\n[[exclude]]\nrange = ["1.4 MHz", "1.5 MHz"]\nreason = "the carrier"')
    assert bench.scan().verdict == "pass"
    swept_hz = [(sweep.request["start_hz"], sweep.request["stop_hz"]) for sweep in bench.sweeps("prescan")]
    assert swept_hz == [pytest.approx((1e6, 1.4e6)), pytest.approx((1.5e6, 2e6))]


def test_each_operating_mode_is_prompted_and_has_its_own_finals(rig):
    bench = rig(positions=["N"], measurement='modes = ["idle", "full load"]')
    result = bench.scan(lambda progress: bench.emit(*[ONLY_ON_N] * (bench.prompts[-1].mode == "full load")))
    assert [prompt.mode for prompt in bench.prompts] == ["idle", "full load"]
    assert (result.verdict, result.worst["mode"], result.worst["detector"]) == ("fail", "full load", "average")
