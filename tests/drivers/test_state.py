"""What an earlier user left set must not move a level, and must be there again afterwards."""

import logging
from dataclasses import replace

import pytest

from benchmarks.leftover_state import FAMILIES, run
from emcpost.drivers import FinalRequest, Scpi, SweepRequest, open_receiver
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InstrumentError
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Tone
from emcpost.units import LEVEL_UNITS

BAND_A, BAND_B = SweepRequest(59e3, 63e3, 200), SweepRequest(1e6, 1.45e6, 9e3)
ABOVE_1_GHZ = SweepRequest(2.43e9, 2.45e9, 1e6)
SCENE = Scene(
    "tones and pulses",
    (
        *(Tone(frequency_hz=each_hz, level=60.0) for each_hz in (60e3, 1.09e6, 30e6, 1.2e9, 2.44e9)),
        Pulses(frequency_hz=3.5e6, width_hz=150e3, level=40.0, repetition_hz=100.0),
    ),
)


@pytest.fixture
def left(simulator):
    """A simulator after these commands, with `.ask` to query it."""

    def start(model, *commands, scene=SCENE, **options):
        served = simulator(model, scene=scene, link="socket", **options)

        def ask(*queries):
            with VisaTransport(served.address) as transport:
                return [Scpi(transport).query(query) for query in queries]

        if commands:
            assert ask(";:".join([*commands, "SYST:ERR?"]))[0].lstrip("+").startswith("0")
        served.ask = ask
        return served

    return start


def top_dbuv(traces):
    return traces[0].level.max() + LEVEL_UNITS[traces[0].unit][1]


def blocking(traces):
    return {found.code for found in traces[0].notes if found.level == "blocks"}


@pytest.mark.parametrize("model", [model for models in FAMILIES.values() for model in models])
def test_random_leftovers_give_the_true_level_or_a_refusal(model):
    outcomes = [run(model, seed) for seed in (1, 4, 5)]
    assert not [outcome for outcome in outcomes if outcome.startswith("WRONG")]
    assert "true" in outcomes


def test_the_same_seed_leaves_the_same_state(simulator):
    first, again, other = (simulator("rs-fsw", leftovers=seed).left for seed in (7, 7, 8))
    assert first == again != other


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (
            "rs-esr",
            "SCAN:RANG:COUN 3;SCAN1:STAR 9000;SCAN1:STOP 150000;SCAN1:BAND:RES 200;SCAN1:TIME 0.05;FREQ:STOP 300000000;"
            "SWE:SPAC LOG;DET4 QPE;DISP:TRAC4:MODE MAXH;BAND:AUTO 1;DISP:TRAC:Y:RLEV:OFFS 10;INP:IMP 75",
        ),
        ("rs-fsv", "DISP:TRAC:X:SPAC LOG;DISP:TRAC:Y:RLEV:OFFS -20;FREQ:OFFS 5000;BAND:AUTO 1;INIT:CONT 1;DET1 RMS"),
        ("keysight-mxe", "CORR:SA:GAIN 20;SWE:TYPE:AUTO 1;BAND:TYPE DB6;EMC:STAN NONE;SWE:TIME:AUTO 1;TRAC1:TYPE MAXH"),
        ("rigol-dsa832", "DISP:WIN:TRAC:Y:RLEV:OFFS 30;INP:IMP 75;INIT:CONT 1"),
        ("siglent-plus", "UNIT:POW DBUV;SWE:MODE FFT;QPD:DWEL:TIME 0.02;FILT:TYPE GAUSS;FREQ:STOP 500000000"),
    ],
)
def test_the_next_user_finds_the_instrument_as_it_was(left, model, settings):
    commands = settings.split(";")
    served = left(model, *commands)
    with open_receiver(served.address, timeout_s=20) as receiver:
        assert top_dbuv(receiver.sweep(BAND_B)) == pytest.approx(60, abs=0.2)
        final = receiver.final(FinalRequest(3.5e6, 9e3))
        assert top_dbuv(final) == pytest.approx(SCENE.input_level(3.5e6, "quasi-peak"), abs=0.3)
    headers, values = zip(*map(str.split, commands), strict=True)
    assert served.ask(*(f"{header}?" for header in headers)) == list(values)


def test_a_generator_and_a_calibration_signal_stay_off(left):
    for served, query, off in (
        (left("siglent-plus", "OUTP ON"), "OUTP?", "0"),
        (left("rs-fsw", "DIAG:SERV:INP CAL"), "DIAG:SERV:INP?", "RF"),
    ):
        with open_receiver(served.address, timeout_s=20) as receiver:
            assert "state-changed" in {found.code for found in receiver.notes}
        assert served.ask(query) == [off]


def test_what_cannot_be_put_back_is_logged_and_the_link_still_closes(left, caplog):
    served = left("rs-fsw", "DISP:TRAC:Y:RLEV:OFFS 20")
    with caplog.at_level(logging.WARNING), open_receiver(served.address, timeout_s=20) as receiver:
        served.inject("ignored-setting", on="DISP:TRAC:Y:RLEV:OFFS", always=True)
    assert "OFFS 20" in caplog.text
    with pytest.raises(InstrumentError, match="closed"):
        receiver.transport.write(b"*IDN?\n")


def test_what_is_changed_at_the_panel_during_a_run_is_set_right_again(left):
    served = left("keysight-xseries")
    with open_receiver(served.address, timeout_s=20) as receiver:
        served.ask("CORR:SA:GAIN 20;:FEED:AREF REF50;*OPC?")
        assert top_dbuv(receiver.sweep(BAND_B)) == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize("place", ["", "SCAN1:", "SCAN2:"])
@pytest.mark.parametrize("cable", [1, 2])
def test_rf_inputs_that_differ_are_refused_until_one_is_named(left, place, cable):
    served = left("rs-esw", f"{place}INP:TYPE INPUT2", rf_input=cable)
    with open_receiver(served.address, timeout_s=20) as receiver:
        with pytest.raises(InstrumentError, match="RF input"):
            receiver.sweep(BAND_B)
        receiver.select_input(cable)
        for traces in (receiver.sweep(BAND_B), receiver.final(FinalRequest(1.09e6, 9e3))):
            assert top_dbuv(traces) == pytest.approx(60, abs=0.2)
            assert (traces[0].settings["RF input"], blocking(traces)) == (str(cable), set())
    assert served.ask(f"{place}INP:TYPE?") == ["INPUT2"]


def test_the_second_input_gives_no_pass_until_it_is_named(left):
    with open_receiver(left("keysight-mxe", "FEED:RF:PORT RFIN2").address, timeout_s=20) as receiver:
        assert blocking(receiver.sweep(BAND_B)) == {"rf-input-unnamed"}
        receiver.select_input(1)
        assert top_dbuv(receiver.sweep(BAND_B)) == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize(("model", "number"), [("rs-esrp", 2), ("rs-esr", 3), ("tinysa", 2)])
def test_an_input_that_the_model_lacks_is_refused(left, model, number):
    with open_receiver(left(model).address, timeout_s=20) as receiver, pytest.raises(InstrumentError, match="input"):
        receiver.select_input(number)


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw"])
def test_the_amns_high_pass_is_off_only_below_150_khz(left, model):
    served = left(model, "INP:LISN ENV216", "INP:LISN:FILT:HPAS ON")
    with open_receiver(served.address, timeout_s=20) as receiver:
        assert top_dbuv(receiver.sweep(BAND_A)) == pytest.approx(60, abs=0.2)
        receiver.sweep(BAND_B)
        assert served.ask("INP:LISN:FILT:HPAS?") == ["1"]
        assert top_dbuv(receiver.final(FinalRequest(60e3, 200))) == pytest.approx(60, abs=0.2)
    assert served.ask("INP:LISN:FILT:HPAS?") == ["1"]


def test_ac_coupling_is_left_alone_and_gives_no_pass_at_low_frequencies(left):
    with open_receiver(left("keysight-xseries", "INP:COUP AC").address, timeout_s=20) as receiver:
        assert blocking(receiver.sweep(BAND_B)) == {"input-ac-coupled"}
        assert blocking(receiver.final(FinalRequest(30e6, 120e3))) == set()


@pytest.mark.parametrize(("notches", "codes"), [([True, False], {"notch-filter-on"}), ([False, False], set())])
def test_the_esws_notch_filters_are_read_from_an_export(left, notches, codes):
    served = left("rs-esw")
    served.instrument.notches[:] = notches
    with open_receiver(served.address, timeout_s=20) as receiver:
        assert blocking(receiver.sweep(ABOVE_1_GHZ)) == blocking(receiver.final(FinalRequest(2.44e9, 1e6))) == codes
        assert blocking(receiver.sweep(BAND_B)) == set()


def test_a_trace_of_an_earlier_scan_is_blanked(left):
    served = left("rs-esr")
    with open_receiver(served.address, timeout_s=20) as receiver:
        receiver.sweep(SweepRequest(1e6, 1.009e6, 9e3, ("peak", "quasi-peak", "average")))
        receiver.sweep(BAND_B)
        assert served.instrument.active_traces() == [1]


@pytest.mark.parametrize(("model", "width"), [("siglent-ssa3000x", "3 dB"), ("siglent-plus", "6 dB")])
def test_only_the_newer_siglents_have_an_emi_filter_of_1_mhz(left, model, width):
    with open_receiver(left(model).address, timeout_s=20) as receiver:
        traces = receiver.sweep(SweepRequest(1.19e9, 1.21e9, 1e6))
    assert (top_dbuv(traces), traces[0].settings["filter"]) == (pytest.approx(60, abs=0.2), width)


@pytest.mark.parametrize("model", ["rigol-dsa800", "siglent-ssa3000x", "tinysa"])
@pytest.mark.parametrize(("level_dbuv", "overload"), [(80.0, None), (104.0, True)])
def test_without_an_overload_flag_a_sensitive_input_gets_the_attenuator_test(left, model, level_dbuv, overload):
    # The strong signal is outside the sweep, as a broadcast station would be.
    scene = Scene("two", (Tone(frequency_hz=1.09e6, level=60.0), Tone(frequency_hz=98e6, level=level_dbuv)))
    with open_receiver(left(model, scene=scene).address, timeout_s=20) as receiver:
        assert receiver.sweep(replace(BAND_B, attenuation_db=0))[0].overload is overload
        assert (receiver.final(FinalRequest(1.09e6, 9e3, ("peak",)))[0].overload, receiver.attenuation_db) == (
            overload,
            0,
        )
        traces = receiver.sweep(replace(BAND_B, attenuation_db=20))
    assert (top_dbuv(traces), traces[0].overload) == (pytest.approx(60, abs=0.3), None)
