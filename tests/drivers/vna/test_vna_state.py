"""What an earlier user left on a network analyser, and what the next one finds."""

from contextlib import suppress

import pytest

from benchmarks.leftover_state_vna import FAMILIES, run
from emcpost.drivers.vna import Segment, open_vna
from emcpost.errors import InstrumentError
from emcpost.sessions.vna import Options, measure_preamplifier
from emcpost.sessions.vna.doctor import vna_steps

SWEEP = Segment(30e6, 1e9, 11)


def codes(vna):
    return {finding.code for finding in vna.notes}


@pytest.mark.parametrize("family", FAMILIES)
def test_leftover_state_gives_the_truth_or_a_refusal(family, caplog):
    models = FAMILIES[family]
    outcomes = [run(models[seed % len(models)], seed).partition(":")[0] for seed in range(6)]
    assert set(outcomes) <= {"true", "refused"}
    assert outcomes.count("true") >= 3
    assert not caplog.records


@pytest.mark.parametrize("model", ["keysight-pna", "rs-znb", "librevna"])
def test_confirmed_commands_are_not_noted_and_our_traces_go_again(simulator, model):
    served = simulator(model, confirmed_only=True)
    traces = served.instrument["traces"]
    with open_vna(served.address) as vna:
        vna.sweep(SWEEP)
    assert not codes(vna) & {"commands-unconfirmed", "state-unread"}
    assert served.instrument["traces"] == traces
    assert served.instrument.free_running


def test_what_an_analyser_does_not_tell_is_noted(simulator):
    with open_vna(simulator("rs-znl", confirmed_only=True).address) as vna:
        assert {"commands-unconfirmed", "state-unread"} <= codes(vna)


def test_a_further_model_of_a_dialect_is_marked_as_untried(simulator):
    served = simulator("keysight-pna")
    served.instrument.identity = served.instrument.identity.replace("N5227B", "E5080B")
    with open_vna(served.address) as vna:
        assert "vna-model-untried" in codes(vna)


def test_a_pna_gets_its_logarithmic_calibration_back(simulator):
    served = simulator("keysight-pna")
    served.instrument.calibrate_in_a_log_sweep()
    with open_vna(served.address) as vna:
        vna.sweep(SWEEP)
        assert (vna.correction.calibrated, "logarithmic" in vna.correction.detail) == (False, True)
    assert (served.instrument["spacing"], served.instrument.corrected) == ("LOG", True)


@pytest.mark.parametrize("range_hz", [(400e6, 500e6), (150e3, 10e6)])
def test_doctor_stays_inside_the_calibration(simulator, range_hz):
    with open_vna(simulator("keysight-pna", calibrated_hz=range_hz).address) as vna:
        for _, step in vna_steps(vna):
            step()
        assert vna.correction.calibrated


@pytest.mark.parametrize("error", [None, KeyboardInterrupt])
def test_a_nanovna_sweeps_what_its_screen_shows_again(simulator, error):
    served = simulator("nanovna")
    screen = served.instrument.screen
    with suppress(KeyboardInterrupt), open_vna(served.address) as vna:
        vna.sweep(SWEEP)
        if error:
            raise error
    assert (served.instrument.swept, served.instrument.screen, served.instrument.paused) == (screen, screen, False)


def test_the_original_nanovna_firmware(simulator):
    served = simulator("nanovna", original_firmware=True)
    with open_vna(served.address) as vna, vna.uncorrected():
        assert "cal'ed" not in served.instrument.flags
    assert "cal'ed" in served.instrument.flags
    served.instrument.delay_ps = 100.0
    with pytest.raises(InstrumentError, match="delay"):
        open_vna(served.address)


def test_a_librevna_needs_its_range_and_its_program(simulator):
    with open_vna(simulator("librevna").address) as vna, pytest.raises(InstrumentError, match="100 kHz"):
        vna.sweep(Segment(9e3, 30e6, 11))
    with pytest.raises(InstrumentError, match="1.6.1"):
        open_vna(simulator("librevna", version="1.6.0").address)


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [("keysight-pna", "slope", True), ("keysight-ena", "coupled", False), ("rs-znb", ("power offset", 1), 10.0)],
)
def test_no_leftover_adds_to_a_preamplifiers_drive(simulator, model, key, value):
    served = simulator(model, connected="preamplifier")
    served.instrument[key] = value
    with suppress(InstrumentError), open_vna(served.address) as vna:
        measure_preamplifier(vna, 30e6, 1e9, Options(points=11, repeats=2), gain_db=25)
    assert served.bench.strongest_dbm < -10
