"""The checks on a Touchstone file that any analyser saved, and the table of loss."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from emcpost.errors import InputError
from emcpost.formats.factors import read_factor_table
from emcpost.sessions.vna import Options, measure_amn, measure_cable, measure_preamplifier, measure_reflection
from emcpost.sessions.vna.checks import PartCheck
from emcpost.simulators.vna.bench import VnaBench

GRID_HZ = np.linspace(30e6, 1e9, 801)


@pytest.fixture
def save(tmp_path):
    def write(part, frequency_hz=GRID_HZ, keep=1, comment=""):
        s = VnaBench().truth(part, frequency_hz) * np.array(keep)
        skrf.Network(f=frequency_hz, f_unit="Hz", s=s, comments=comment).write_touchstone(tmp_path / part)
        return tmp_path / f"{part}.s{s.shape[1]}p"

    return write


def failing(result):
    return {check.name for check in result.checks if check.status in ("fail", "inconclusive")}


def test_a_saved_cable_is_checked_and_states_no_delay(save):
    sound, damaged = measure_cable(save("cable")), measure_cable(save("damaged-cable"))
    assert (sound.status, sound.delay_s, sound.kind) == ("pass", None, "cable")
    assert {warning.code for warning in sound.warnings} == {"vna-calibration-unknown", "vna-errors-assumed"}
    assert "notches" in failing(damaged)
    assert measure_cable(save("damaged-cable"), 30e6, 300e6).status == "pass"
    assert measure_cable(save("attenuator")).kind == "attenuator"


def test_checking_a_file_again_keeps_its_earlier_failure(save, tmp_path):
    loose = measure_cable(save("cable"))
    loose = replace(loose, checks=(PartCheck("repeatability", "fail", "a connection is loose"),))
    (file,) = loose.write(tmp_path / "loose.s2p")
    assert "fail: repeatability" in measure_cable(file).stated["caveats"]


def test_the_other_parts(save):
    assert measure_reflection(save("antenna"), "antenna").status == "pass"
    assert measure_preamplifier(save("preamplifier")).status == "pass"
    assert measure_preamplifier(save("preamplifier", keep=[[0, 0], [1, 0]])).status == "pass"
    grid_hz = np.geomspace(9e3, 30e6, 201)
    assert measure_amn(save("amn", grid_hz), 150e3, 30e6).division.factor_db[-1] == pytest.approx(10.1, abs=0.2)
    assert failing(measure_amn(save("damaged-amn", grid_hz), 150e3, 30e6)) == {"impedance"}


def test_what_a_file_lacks_is_never_a_pass(save):
    one_way = measure_cable(save("cable", keep=[[1, 0], [1, 0]]))
    assert {check.name: check.status for check in one_way.checks}["reciprocity"] == "skipped"
    raw = measure_cable(save("cable", comment="Correction: OFF"))
    assert (raw.status, raw.uncertainty) == ("inconclusive", {})
    with pytest.raises(InputError, match="S11"):
        measure_cable(save("cable", keep=[[0, 1], [1, 0]]))
    with pytest.raises(InputError, match="covers"):
        measure_cable(save("cable"), 1e6, 1e9)
    with pytest.raises(InputError, match="2-port"):
        measure_cable(save("antenna"))


def test_a_file_of_our_own_keeps_its_marks_and_its_uncertainty(rig, tmp_path):
    first = measure_cable(rig().vna, 30e6, 100e6, Options(points=21, uncertainty_s21_db=0.4))
    again = measure_cable(*first.write(tmp_path / "cable.s2p"))
    assert again.stated["simulated"] == "yes"
    assert again.uncertainty["uncertainty_s21_db"] >= first.uncertainty["uncertainty_s21_db"]


@pytest.mark.parametrize("notch_db", [0.0, 3.0])
def test_the_table_of_loss_is_short_and_keeps_a_notch(rig, tmp_path, notch_db):
    at = rig(length_m=10)
    at.bench.parts["cable"] = replace(at.bench.parts["cable"], notch_db=notch_db)
    table = read_factor_table(measure_cable(at.vna, 30e6, 1e9, Options(repeats=3)).write_table(tmp_path / "loss.csv"))
    true_db = -20 * np.log10(np.abs(at.bench.truth("cable", GRID_HZ)[:, 1, 0]))
    assert table.frequency_hz.size < 60
    assert np.abs(np.interp(GRID_HZ, table.frequency_hz, table.value_db) - true_db).max() < table.uncertainty_db.min()


def test_real_files(samples):
    pad = measure_cable(samples / "networks" / "attenuator_6db_db.s2p", stop_hz=1e9)
    assert (pad.status, pad.kind) == ("pass", "attenuator")
    assert measure_preamplifier(samples / "networks" / "transistor_bfu520_noise_block.s2p").status == "pass"
