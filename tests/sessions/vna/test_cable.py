from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import skrf

import emcpost
from emcpost.drivers.vna import Segment
from emcpost.errors import InputError, InstrumentError
from emcpost.formats.touchstone import read_network
from emcpost.sessions.vna import Options, measure_cable, measure_reflection

FAMILIES = ["keysight-pna", "keysight-ena", "copper-mountain", "rs-znb", "librevna", "nanovna"]
BAND_HZ = 30e6, 1e9
QUICK = Options(repeats=3, points=101)
CALIBRATE = replace(QUICK, calibrate=True)


def statuses(result):
    return {check.name: check.status for check in result.checks}


def codes(result):
    return {finding.code for finding in result.findings}


def assert_holds_the_truth(path, bench, part="cable"):
    file = read_network(path)
    s, truth, stated = file.network.s, bench.truth(part, file.network.f), file.stated
    ports = 2 if s[:, 1, 1].any() else 1
    for port in range(ports):
        ratio = s[:, 1 - port, port] / truth[:, 1 - port, port]
        assert np.abs(20 * np.log10(np.abs(ratio))).max() <= float(stated["uncertainty_s21_db"])
        assert np.abs(np.angle(ratio, deg=True)).max() <= float(stated["uncertainty_s21_deg"])
        assert np.abs(s - truth)[:, port, port].max() <= float(stated["uncertainty_reflection"])
    return file


def write_kit(bench, folder):
    frequency_hz = np.linspace(1e6, 2e9, 41)
    for name in ("short", "open", "load", "through"):
        skrf.Network(f=frequency_hz, f_unit="Hz", s=bench.truth(name, frequency_hz)).write_touchstone(folder / name)
    return folder


@pytest.mark.parametrize(
    ("model", "prompted"),
    [*((model, False) for model in (*FAMILIES, "rs-znl", "rs-zvl")), *((m, True) for m in FAMILIES)],
)
def test_simulator_to_touchstone_to_set_up_to_verdict(rig, radiated, tmp_path, model, prompted):
    length_m = 10.0 if model == "keysight-pna" and not prompted else 1.5
    at = rig(model, length_m=length_m, calibrated=not prompted)
    band_hz, options = ((600e6, 800e6), CALIBRATE) if prompted else (BAND_HZ, QUICK)
    result = measure_cable(at.vna, *band_hz, replace(options, points=41), on_prompt=at.obey if prompted else None)
    assert result.status == "pass"
    assert {warning.code for warning in result.warnings} - {"vna-one-way"} == {"vna-errors-assumed", "simulated"}
    (path,) = result.write(tmp_path / "cable.s2p")
    file = assert_holds_the_truth(path, at.bench)
    assert float(file.stated["delay_s"]) == pytest.approx(length_m / (0.66 * 299792458), rel=0.01)
    assert not [note for note in file.notes if "placeholder" not in note]

    chain = [{"kind": "antenna", "factor": 10.0}, {"kind": "cable", "network": path}]
    setup = radiated(measurement={"range": ["740 MHz", "760 MHz"]}, chain=chain)
    frequency_hz = np.arange(740e6, 760e6 + 1, 50e3)
    true_loss_db = -20 * np.log10(np.abs(at.bench.truth("cable", frequency_hz)[:, 1, 0]))
    for field_db, verdict in ((46.6, "pass"), (47.4, "fail")):  # the limit is 47, and the cable loses more than 0.4 dB
        field = np.where(frequency_hz == 750e6, field_db, 25.0)
        judged = emcpost.evaluate([emcpost.Trace(frequency_hz, field - 10 - true_loss_db, "dBuV", "quasi-peak")], setup)
        assert judged.verdict == verdict
        assert np.abs(judged.points["level"] - field).max() <= result.uncertainty["uncertainty_s21_db"]
        assert judged.simulated


@pytest.mark.parametrize("model", ["keysight-ena", "nanovna"])
def test_a_defined_kit_gives_the_phases_too(rig, tmp_path, model):
    at = rig(model)
    options = replace(CALIBRATE, points=41, kit=write_kit(at.bench, tmp_path))
    result = measure_cable(at.vna, 800e6, 1e9, options, on_prompt=at.obey)
    assert result.network.s == pytest.approx(at.bench.truth("cable", result.network.f), abs=0.002)
    assert result.uncertainty["uncertainty_s21_deg"] < 2.5
    standards = [
        (name, port) for port in (1, 2)[: 1 if model == "nanovna" else 2] for name in ("short", "open", "load")
    ]
    turn = [("cable", 2)] if model == "nanovna" else []
    assert [(p.part, p.port) for p in at.prompts] == [("cable", 1), *standards, ("through", 1), ("cable", 1), *turn]
    at.vna.sweep(Segment(*BAND_HZ, 11))
    assert at.vna.correction.calibrated, "its own correction is on again"


def test_the_complex_correction_from_measured_files_is_the_true_circuits(rig, radiated, tmp_path):
    at = rig(length_m=10)
    files = {"cable": measure_cable(at.vna, *BAND_HZ, QUICK).write(tmp_path / "cable.s2p")[0]}
    for part in ("antenna", "receiver"):
        result = measure_reflection(at.vna, part, *BAND_HZ, QUICK, on_prompt=at.obey)
        (files[part],) = result.write(tmp_path / f"{part}.s1p")
    setup = radiated(
        chain=[
            {"kind": "antenna", "factor": 0, "reflection": files["antenna"]},
            {"kind": "cable", "network": files["cable"]},
        ],
        receiver={"reflection": files["receiver"]},
        mismatch={"method": "complex"},
    )
    frequency_hz = np.linspace(*BAND_HZ, 3001)
    source, load = (at.bench.truth(part, frequency_hz)[:, 0, 0] for part in ("antenna", "receiver"))
    (s11, _), (s21, s22) = at.bench.truth("cable", frequency_hz).transpose(1, 2, 0)
    true_db = 20 * np.log10(np.abs(((1 - source * s11) * (1 - load * s22) - s21**2 * source * load) / s21))
    response = setup.chain.at(frequency_hz)
    rows = {row.symbol: row for row in response.rows}
    assert rows["dM"].distribution == "normal-k2"
    assert np.all(np.abs(response.correction_db - true_db) <= rows["dM"].plus_db)


@pytest.mark.parametrize(
    ("length_m", "band_hz"),
    [(0.3, BAND_HZ), (82.4, (30e6, 270e6)), (400, (1e6, 10e6)), (3, (9e3, 1e9)), (10, (9e3, 150e3))],
)
def test_the_points_suit_the_cable(rig, length_m, band_hz):
    at = rig()  # 82.4 m turns once a step at 101 points
    at.bench.parts["cable"] = replace(at.bench.parts["cable"], length_m=length_m, skin_db_m=0.1, dielectric_db_m=0.01)
    result = measure_cable(at.vna, *band_hz, QUICK)
    frequency_hz = result.network.f
    assert result.status == "pass"
    assert (frequency_hz[0], frequency_hz[-1]) == band_hz
    assert frequency_hz.size >= 101
    assert 360 * np.diff(frequency_hz).max() * length_m / (0.66 * 299792458) < 45
    middle_hz = (frequency_hz[1:] + frequency_hz[:-1]) / 2
    true_db = 20 * np.log10(np.abs(at.bench.truth("cable", middle_hz)[:, 1, 0]))
    assert np.interp(middle_hz, frequency_hz, result.network.s_db[:, 1, 0]) == pytest.approx(true_db, abs=0.04)


def test_a_noisy_sweep_widens_the_uncertainty_until_it_holds_the_truth(rig, tmp_path):
    at = rig(connected="attenuator")
    at.vna.configure(power_dbm=-30, bandwidth_hz=10e3)
    tight = Options(uncertainty_s21_db=0.03, uncertainty_s21_deg=0.2, uncertainty_reflection=0.008)
    result = measure_cable(at.vna, *BAND_HZ, tight)
    assert result.uncertainty["uncertainty_s21_db"] > 0.2
    assert "vna-errors-assumed" not in codes(result)
    assert_holds_the_truth(result.write(tmp_path / "pad.s2p")[0], at.bench, "attenuator")


def test_an_uncalibrated_analyser_is_refused_unless_allowed(rig, radiated, tmp_path):
    at = rig(calibrated=False)
    with pytest.raises(InstrumentError, match=r"(?s)not calibrated.*--calibrate"):
        measure_cable(at.vna, *BAND_HZ)
    with pytest.raises(InputError, match="needs someone"):
        measure_cable(at.vna, *BAND_HZ, CALIBRATE)
    result = measure_cable(at.vna, *BAND_HZ, replace(QUICK, allow_uncalibrated=True))
    assert result.status != "pass"
    (path,) = result.write(tmp_path / "raw.s2p")
    assert not [key for key in read_network(path).stated if "uncertainty" in key]
    setup = radiated(chain=[{"kind": "antenna", "factor": 10.0}, {"kind": "cable", "network": path}])
    assert any("not calibrated" in text for text in setup.chain.findings)


def test_a_calibration_that_does_not_reach_the_ends_is_refused(rig):
    with pytest.raises(InstrumentError, match="not calibrated for this sweep"):
        measure_cable(rig(calibrated_hz=(100e6, 1e9)).vna, *BAND_HZ)


def test_an_unknown_calibration_is_a_warning(rig):
    result = measure_cable(rig("rs-znl", confirmed_only=True).vna, *BAND_HZ, QUICK)
    assert (result.status, result.stated["calibration"]) == ("pass", "unknown")
    assert "vna-calibration-unknown" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("slips", "message"),
    [
        ({"open": "short"}, "not a short, an open and a load"),
        ({"open": "load", "load": "open"}, "not a short, an open and a load"),
        ({"load": "nothing"}, "not a short, an open and a load"),
        ({"through": "load"}, "through the through"),
        ({"cable": "nothing"}, "nothing passes"),
    ],
)
def test_a_wrong_standard_is_noticed(rig, slips, message):
    at = rig(calibrated=False)
    with pytest.raises(InputError, match=message):
        measure_cable(
            at.vna, 30e6, 100e6, CALIBRATE, on_prompt=lambda p: at.bench.connect(slips.get(p.part, p.part), p.port)
        )


def test_the_last_standard_is_not_taken_for_the_part(rig):
    at = rig()

    def forgetful(prompt):
        if len(at.prompts) < 2 or prompt.part not in ("cable", "antenna"):
            at.obey(prompt)

    with pytest.raises(InputError, match="through is still connected"):
        measure_cable(at.vna, 30e6, 100e6, CALIBRATE, on_prompt=forgetful)
    assert "cable-like-through" in codes(measure_cable(at.vna, 30e6, 100e6, QUICK))
    with pytest.raises(InputError, match="load is still connected"):
        measure_reflection(at.vna, "antenna", 30e6, 100e6, CALIBRATE, on_prompt=forgetful)


def test_a_one_path_analyser(rig, tmp_path):
    at = rig("nanovna")
    one_way = measure_cable(at.vna, *BAND_HZ, QUICK)
    assert statuses(one_way)["reciprocity"] == "skipped"
    assert "vna-one-way" in codes(one_way)
    turned = measure_cable(at.vna, *BAND_HZ, QUICK, on_prompt=at.obey)
    assert statuses(turned)["reciprocity"] == "pass"
    assert "vna-part-not-turned" not in codes(turned)
    assert_holds_the_truth(turned.write(tmp_path / "cable.s2p")[0], at.bench)
    idle = measure_cable(at.vna, *BAND_HZ, QUICK, on_prompt=lambda prompt: None)
    assert "vna-part-not-turned" in codes(idle)


def scaled(cable, factors):
    return SimpleNamespace(s=lambda frequency_hz: cable.s(frequency_hz) * np.array(factors))


@pytest.mark.parametrize(
    ("change", "failing"),
    [
        (lambda cable: replace(cable, notch_db=1.0, notch_hz=900e6), {"notches"}),
        (lambda cable: replace(cable, connectors_f=(0.2e-12, 1.8e-12)), {"return loss"}),
        (lambda cable: scaled(cable, [[1, 1.06], [1.06, 1]]), {"passivity"}),
        (lambda cable: scaled(cable, [[1, 0.95], [1, 1]]), {"reciprocity"}),
        (lambda cable: scaled(cable, [[1, np.exp(0.1j)], [1, 1]]), {"reciprocity"}),
    ],
)
def test_each_defect_fails_its_own_check(rig, change, failing):
    at = rig(length_m=5)
    at.bench.parts["cable"] = change(at.bench.parts["cable"])
    result = measure_cable(at.vna, *BAND_HZ, QUICK)
    assert {name for name, status in statuses(result).items() if status == "fail"} == failing
    assert result.stated["checks"] == f"fail: {', '.join(failing)}"


def test_a_loose_connection_shows_in_the_repeats(rig):
    at = rig()
    cable, random = at.bench.parts["cable"], np.random.default_rng(0)
    at.bench.parts["cable"] = SimpleNamespace(s=lambda frequency_hz: cable.s(frequency_hz) * random.uniform(0.7, 1))
    assert statuses(measure_cable(at.vna, *BAND_HZ))["repeatability"] == "fail"


@pytest.mark.parametrize(
    ("change", "check", "status"),
    [
        ({"skin_db_m": 0.425}, "drift of loss", "inconclusive"),
        ({"skin_db_m": 0.6}, "drift of loss", "fail"),
        ({"connectors_f": (0.9e-12, 0.15e-12)}, "drift of reflection", "fail"),
        ({"length_m": 2.2}, "drift of delay", "fail"),
    ],
)
def test_drift_since_last_year(rig, tmp_path, change, check, status):
    at = rig()
    (last_year,) = measure_cable(at.vna, *BAND_HZ, QUICK).write(tmp_path / "2025.s2p")
    at.bench.parts["cable"] = replace(at.bench.parts["cable"], **change)
    result = measure_cable(at.vna, *BAND_HZ, QUICK, previous=last_year)
    assert (statuses(result)[check], result.status) == (status, status)


def test_a_foreign_previous_file(rig, tmp_path):
    at = rig()
    frequency_hz = np.linspace(100e6, 3e9, 30)
    network = skrf.Network(f=frequency_hz, f_unit="Hz", s=at.bench.truth("cable", frequency_hz))
    network.renormalize(75)
    network.write_touchstone(tmp_path / "old")
    result = measure_cable(at.vna, *BAND_HZ, QUICK, previous=tmp_path / "old.s2p")
    assert (statuses(result)["drift of loss"], statuses(result)["drift of delay"]) == ("pass", "skipped")
    assert "drift-range-partial" in codes(result)
    with pytest.raises(InputError, match="fewer than two points"):
        measure_cable(at.vna, 1e6, 30e6, previous=tmp_path / "old.s2p")


@pytest.mark.parametrize(
    ("model", "given", "words"),
    [
        ("keysight-ena", {}, ["no source confirms", "only over its range", "emcpost's assumption"]),
        ("rs-znb", {f"uncertainty_{key}": 0.05 for key in ("reflection", "s21_db", "s21_deg")}, ["response"]),
    ],
)
def test_the_caveats_of_a_measurement_reach_the_set_up(rig, radiated, tmp_path, model, given, words):
    (path,) = measure_cable(rig(model).vna, 30e6, 60e6, Options(points=21, **given)).write(tmp_path / "cable.s2p")
    chain = [{"kind": "antenna", "factor": 10.0}, {"kind": "cable", "network": str(path)}]
    setup = radiated(measurement={"range": ["30 MHz", "60 MHz"]}, chain=chain)
    (caveats,) = (text for text in setup.findings if "with caveats:" in text)
    assert all(each in caveats for each in words)
    assert any("assumed by emcpost" in row.origin for row in setup.budget_at(40e6).rows) == (not given)
