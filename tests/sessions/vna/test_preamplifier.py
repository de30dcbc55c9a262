from dataclasses import replace

import numpy as np
import pytest

from emcpost.errors import InputError, InstrumentError
from emcpost.sessions.vna import Options, measure_preamplifier

BAND_HZ = 30e6, 1e9
QUICK = Options(repeats=3, points=51)


def gain_error_db(result, bench):
    return np.abs(
        20 * np.log10(np.abs(result.network.s[:, 1, 0]))
        - 20 * np.log10(np.abs(bench.truth("preamplifier", result.network.f)[:, 1, 0]))
    )


@pytest.mark.parametrize(("model", "calibrate"), [("keysight-pna", False), ("rs-znb", True), ("librevna", False)])
def test_the_power_is_down_before_anything_is_connected(rig, radiated, tmp_path, model, calibrate):
    at = rig(model)
    at.vna.configure(bandwidth_hz=100)
    powers_dbm = []

    def obey(prompt):
        powers_dbm.append(at.served.instrument["power"])
        at.obey(prompt)

    result = measure_preamplifier(at.vna, *BAND_HZ, replace(QUICK, calibrate=calibrate), gain_db=25, on_prompt=obey)
    at.vna.close()
    assert result.status == "pass"
    assert max(powers_dbm) == at.served.instrument["power"] == -35
    assert at.bench.strongest_dbm < -10
    assert gain_error_db(result, at.bench).max() <= result.uncertainty["uncertainty_s21_db"] < 0.4
    (path,) = result.write(tmp_path / "preamplifier.s2p")
    table = result.write_table(tmp_path / "gain.csv")
    for value in ({"network": path}, {"gain": str(table)}):
        setup = radiated(chain=[{"kind": "antenna", "factor": 10.0}, {"kind": "preamplifier", **value}])
        # 24 dB, with one pole at 2 GHz
        assert setup.chain.at(np.array([1e9])).correction_db == pytest.approx(10 - 24 + 10 * np.log10(1.25), abs=0.15)


@pytest.mark.parametrize(("model", "gain_db"), [("keysight-ena", 45), ("nanovna", 25)])
def test_a_source_that_cannot_go_low_enough_needs_an_attenuator(rig, model, gain_db):
    at = rig(model, connected="preamplifier")
    with pytest.raises(InstrumentError, match="--pad"):
        measure_preamplifier(at.vna, *BAND_HZ, QUICK, gain_db=gain_db)
    assert at.bench.strongest_dbm == -np.inf
    at.bench.pad_db = 35
    result = measure_preamplifier(at.vna, *BAND_HZ, QUICK, gain_db=gain_db, pad_db=35, on_prompt=at.obey)
    assert (result.status, result.network.s[:, 0, 0].any()) == ("pass", False)
    assert gain_error_db(result, at.bench).max() <= result.uncertainty["uncertainty_s21_db"]
    assert at.bench.strongest_dbm < -10


def test_a_gain_that_is_missing_or_understated_stops_the_sweeps(rig):
    at = rig(connected="preamplifier")
    for gain_db in (None, float("nan"), -20, 12):
        with pytest.raises(InputError, match="--gain"):
            measure_preamplifier(at.vna, *BAND_HZ, QUICK, gain_db=gain_db)
    assert sum("TRIG:SING" in command for command in at.served.commands) == 1


@pytest.mark.parametrize(
    ("change", "port", "failing"),
    [({"compression_dbm": -12}, 1, "linearity"), ({}, 2, "gain"), ({"gain_db": 22.5}, 1, "drift of gain")],
)
def test_each_defect_fails_its_check(rig, tmp_path, change, port, failing):
    at = rig(connected="preamplifier")
    (last_year,) = measure_preamplifier(at.vna, *BAND_HZ, QUICK, gain_db=25).write(tmp_path / "2025.s2p")
    at.bench.parts["preamplifier"] = replace(at.bench.parts["preamplifier"], **change)
    at.bench.connect("preamplifier", port)
    result = measure_preamplifier(at.vna, *BAND_HZ, QUICK, gain_db=25, previous=last_year)
    assert {check.name: check.status for check in result.checks}[failing] == "fail"
