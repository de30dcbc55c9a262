import tomllib
from dataclasses import replace

import numpy as np
import pytest

import emcpost
from emcpost.errors import InputError
from emcpost.sessions.vna import Options, measure_amn, measure_reflection
from emcpost.sessions.vna.amn import division_factor_db, largest_output_reflection
from emcpost.simulators.vna.bench import VnaBench

BAND_HZ = 150e3, 1e6  # where the inductor counts
QUICK = Options(repeats=3, points=101)


def true_factor_db(frequency_hz):
    """The simulated AMN as a ladder, walked from 1 V across the receiver back to the EUT port."""
    jw, neper = 2j * np.pi * frequency_hz, 10 / 8.685889638
    volts, amps = np.cosh(neper) + 51 * np.sinh(neper) / 50, np.sinh(neper) / 51 + np.cosh(neper) / 50
    volts = volts + amps / (jw * 2e-6)
    amps = amps + volts * (1 / (5 + jw * 51.5e-6) + jw * 5e-12)
    return 20 * np.log10(np.abs(volts + amps * jw * 20e-9))


def test_the_division_factor_is_a_ratio_of_voltages_and_not_s21():
    frequency_hz = np.geomspace(9e3, 30e6, 40)
    s = VnaBench().truth("amn", frequency_hz)
    assert division_factor_db(s) == pytest.approx(true_factor_db(frequency_hz), abs=1e-6)
    assert -20 * np.log10(np.abs(s[0, 1, 0])) > true_factor_db(frequency_hz)[0] + 10


def test_the_largest_output_reflection_is_that_of_the_worst_product():
    s = VnaBench().truth("amn", [9e3, 150e3, 30e6])
    product = np.exp(2j * np.pi * np.arange(20000) / 20000)[:, None]
    output = s[:, 1, 1] + s[:, 1, 0] ** 2 * product / (1 - s[:, 0, 0] * product)
    assert largest_output_reflection(s) == pytest.approx(np.abs(output).max(axis=0), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "calibrate", "start_hz"),
    [("rs-znl", False, 9e3), ("nanovna", False, 150e3), ("nanovna", True, 150e3)],
)
def test_the_files_give_a_set_up_the_true_factor_and_a_smaller_u_lab(rig, tmp_path, model, calibrate, start_hz):
    at = rig(model)
    result = measure_amn(at.vna, start_hz, 30e6, replace(QUICK, calibrate=calibrate), on_prompt=at.obey)
    assert result.status == "pass"
    assert all("unplug the AMN from the mains" in prompt.text for prompt in at.prompts if prompt.part == "amn")
    path, _ = result.write(tmp_path / "amn L.s1p")
    truth = at.bench.truth("amn", result.network.f)[:, :1, :1]
    assert np.abs(result.network.s - truth).max() <= result.uncertainty["uncertainty_reflection"]

    head = '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\nrange = ["150 kHz", "2 MHz"]\n'
    (tmp_path / "bench.toml").write_text(head + result.setup_text(path), encoding="utf-8")
    frequency_hz = np.arange(150e3, 2e6 + 1, 4e3)
    scan = emcpost.Trace(frequency_hz, 30 - true_factor_db(frequency_hz), "dBuV", "peak")
    setup = emcpost.load_setup(tmp_path / "bench.toml")
    after = emcpost.evaluate([scan], setup)
    before = emcpost.evaluate(
        [scan], emcpost.load_setup({**tomllib.loads(head), "chain": [{"kind": "amn", "factor": 10}]})
    )
    factor_row = next(row for row in setup.chain.at(frequency_hz).rows if row.symbol == "F")
    assert np.all(
        np.abs(setup.chain.at(frequency_hz).correction_db - true_factor_db(frequency_hz)) <= factor_row.plus_db
    )
    assert after.verdict == "pass"
    assert after.points["u_lab_db"].max() < before.points["u_lab_db"].max()
    assert [text for text in setup.chain.findings if "simulated" not in text and "caveats" not in text] == []


@pytest.mark.parametrize(
    ("inductance_h", "nominal", "status"),
    [(25e-6, None, "fail"), (38e-6, None, "inconclusive"), (50e-6, "5uH+1ohm", "fail"), (50e-6, "50 µH", "pass")],
)
def test_the_impedance_against_its_tolerance(rig, inductance_h, nominal, status):
    at = rig(connected="amn")
    at.bench.parts["amn"] = replace(at.bench.parts["amn"], inductance_h=inductance_h)
    result = measure_amn(at.vna, *BAND_HZ, QUICK, nominal=nominal)
    assert (result.checks[-1].name, result.checks[-1].status, result.status) == ("impedance", status, status)


def test_an_amn_connected_backwards_fails(rig):
    at = rig()
    at.bench.connect("amn", 2)
    assert measure_amn(at.vna, *BAND_HZ, QUICK).status == "fail"


def test_a_burnt_attenuator_shows_against_last_years_factor(rig, tmp_path):
    at = rig(connected="amn")
    files = measure_amn(at.vna, *BAND_HZ, QUICK).write(tmp_path / "2025.s1p")
    at.bench.parts["amn"] = replace(at.bench.parts["amn"], attenuator_db=11.5)
    checks = measure_amn(at.vna, *BAND_HZ, QUICK, previous=files).checks
    assert [(check.name, check.status) for check in checks[-2:]] == [
        ("drift of reflection", "pass"),
        ("drift of factor", "fail"),
    ]
    assert "up 1.5" in checks[-1].detail


def test_no_factor_is_written_without_a_calibration(rig, tmp_path):
    result = measure_amn(rig(connected="amn", calibrated=False).vna, *BAND_HZ, replace(QUICK, allow_uncalibrated=True))
    assert result.write(tmp_path / "amn.s1p") == [tmp_path / "amn.s1p"]


@pytest.mark.parametrize(
    ("part", "band_hz", "caution"),
    [
        ("antenna", (30e6, 1e9), "radiates"),
        ("receiver", (100e6, 1e9), "input limit"),
        ("amn-output", (5e6, 30e6), "mains"),
    ],
)
@pytest.mark.parametrize("calibrate", [False, True])
def test_reflections_hold_the_truth(rig, calibrate, part, band_hz, caution):
    at = rig(calibrated=not calibrate)
    options = replace(QUICK, calibrate=calibrate)
    result = measure_reflection(at.vna, part, *band_hz, options, on_prompt=at.obey)
    assert result.status == "pass"
    assert caution in at.prompts[0].text
    assert [prompt.part for prompt in at.prompts] == ([part, "short", "open", "load", part] if calibrate else [part])
    error = np.abs(result.network.s - at.bench.truth(part, result.network.f))
    assert error.max() <= result.uncertainty["uncertainty_reflection"]


def test_a_reflection_behind_a_long_cable_gets_the_points_for_it(rig):
    at = rig(connected="antenna")
    at.bench.parts["antenna"] = replace(at.bench.parts["short"], reflection=0.3, offset_s=41e-9)
    frequency_hz = measure_reflection(at.vna, "antenna", 30e6, 1e9, replace(QUICK, points=81)).network.f
    assert 360 * np.diff(frequency_hz).max() * 82e-9 < 90


def test_a_reflection_that_has_drifted_or_is_active(rig, tmp_path):
    at = rig(connected="receiver")
    (path,) = measure_reflection(at.vna, "receiver", 30e6, 1e9, QUICK).write(tmp_path / "2025.s1p")
    assert measure_reflection(at.vna, "receiver", 30e6, 1e9, QUICK, previous=path).status == "pass"
    at.bench.parts["receiver"] = replace(at.bench.parts["open"], reflection=1.1)
    result = measure_reflection(at.vna, "receiver", 30e6, 1e9, QUICK, previous=path)
    assert result.stated["checks"] == "fail: passivity, drift of reflection"
    with pytest.raises(InputError, match="amn-output"):
        measure_reflection(at.vna, "amn", 30e6, 1e9)


def test_a_factor_table_tells_a_set_up_how_it_was_measured(rig, conducted, sweep, tmp_path):
    _, table = measure_amn(rig(connected="damaged-amn").vna, *BAND_HZ, QUICK).write(tmp_path / "bad.s1p")
    setup = conducted(measurement={"range": ["150 kHz", "1 MHz"]}, chain=[{"kind": "amn", "factor": str(table)}])
    result = emcpost.evaluate(sweep(band_hz=BAND_HZ, step_hz=4e3), setup)
    assert result.simulated
    for words in ("comes from a simulated analyser", "did not pass its checks", "errors are emcpost's assumption"):
        assert any("bad.csv" in text and words in text for text in result.warnings)
    assert any("assumed by emcpost" in row.origin for row in setup.budget_at(1e6).rows)


@pytest.mark.parametrize(("start_hz", "is_told"), [(150e3, False), (2e6, True)])
def test_a_narrowed_range_is_told(rig, start_hz, is_told):
    at = rig("rs-znl")
    result = measure_amn(at.vna, start_hz, 30e6, QUICK, on_prompt=at.obey)
    assert ("amn-range-partial" in {each.code for each in result.warnings}) == is_told
