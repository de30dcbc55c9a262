"""The unchanged drivers against the simulators, through pyvisa-py. The truth is the scene's."""

import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from emcpost.drivers import FinalRequest, Scpi, SweepRequest, open_receiver
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InstrumentError
from emcpost.simulators.models import MODELS
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Tone
from emcpost.units import LEVEL_UNITS

TONE_HZ, PULSES_HZ = 1.045e6, 3.5e6
SCENE = Scene(
    "a tone and pulses",
    (
        Tone(frequency_hz=TONE_HZ, level=60.0, offsets_db={"N": -6.0}),
        Pulses(frequency_hz=PULSES_HZ, width_hz=150e3, level=60.0, repetition_hz=100.0),
    ),
    positions=("L", "N"),
)
SWEEP = SweepRequest(1e6, 1.09e6, 9e3)
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs a pty")
SCPI_FAMILIES = ["rs-esr", "rs-fsw", "keysight-xseries", "rigol-dsa800", "siglent-ssa3000x"]
LINKED = [
    *((model, link) for model in SCPI_FAMILIES for link in ("socket", "vxi11")),
    ("rs-esr", "hislip"),
    ("keysight-xseries", "hislip"),
    pytest.param("tinysa", "pty", marks=POSIX),
    ("tinysa", "socket"),
]
VARIANTS = [
    "rs-esrp",
    "rs-esw",
    "rs-esu",
    "rs-fsv",
    "rs-fpl",
    "keysight-mxe",
    "keysight-pxe",
    "rigol-dsa832",
    "siglent-plus",
]


@pytest.fixture
def bench(simulator):
    """A simulator, and its driver. `left` are commands that the instrument's last user sent."""
    opened = []

    def connect(model, left=(), scene=SCENE, **options):
        served = simulator(model, scene=scene, **options)
        if left:
            with VisaTransport(served.address) as transport:
                scpi = Scpi(transport, compound=False)
                scpi.write(*left)
                scpi.check("while being left in a state")
        opened.append(open_receiver(served.address, timeout_s=20))
        return served, opened[-1]

    yield connect
    for receiver in opened:
        receiver.close()


def dbuv(trace):
    return trace.level + LEVEL_UNITS[trace.unit][1]


def cautions(trace):
    return {found.code for found in trace.notes if found.level == "caution"}


def assert_tone(trace, level_dbuv=60.0):
    assert dbuv(trace).max() == pytest.approx(level_dbuv, abs=0.2)
    assert trace.frequency_hz[trace.level.argmax()] == pytest.approx(TONE_HZ, abs=1e3)
    assert (trace.frequency_hz[0], trace.frequency_hz[-1]) == (SWEEP.start_hz, SWEEP.stop_hz)


@pytest.mark.parametrize(
    ("model", "link"),
    [*LINKED, *((model, MODELS[model].link) for model in VARIANTS), pytest.param("tinysa-ultra", "pty", marks=POSIX)],
)
def test_a_sweep_recovers_the_true_level(bench, model, link):
    _, receiver = bench(model, link=link)
    (trace,) = receiver.sweep(SWEEP)
    assert_tone(trace)
    assert (trace.detector, trace.trace_mode, trace.simulated, trace.final) == ("peak", "clear-write", True, False)
    assert trace.bandwidth_hz == (9e3 if receiver.capabilities.cispr_filters else 10e3)
    assert trace.overload is (False if receiver.capabilities.reports_overload else None)
    assert trace.settings["instrument"] == receiver.identity.text
    assert trace.is_swept != model.startswith(("rs-es", "tinysa"))
    assert trace.attenuation_db == receiver.attenuation_db
    if trace.is_swept:
        assert trace.video_bandwidth_hz >= 3 * 9e3
    time_s = trace.sweep_time_s or trace.measuring_time_s * trace.level.size
    assert time_s >= 0.9 * SWEEP.points * SWEEP.point_time_s


@pytest.mark.parametrize("model", [*SCPI_FAMILIES, "rs-esu"])
def test_finals_tell_the_detectors_apart(bench, model):
    served, receiver = bench(model)
    detectors = receiver.capabilities.detectors[::-1]
    assert "quasi-peak" in detectors
    for detector, trace in zip(detectors, receiver.final(FinalRequest(PULSES_HZ, 9e3, detectors)), strict=True):
        assert (trace.detector, trace.final, trace.frequency_hz.tolist()) == (detector, True, [PULSES_HZ])
        assert dbuv(trace)[0] == pytest.approx(served.scene.input_level(PULSES_HZ, detector, "L"), abs=0.3)
        assert (trace.measuring_time_s, trace.sweep_time_s, trace.scan_kind) == (1.0, None, None)
        assert trace.attenuation_db == receiver.attenuation_db
        assert cautions(trace) == set()


@pytest.mark.parametrize("time_domain", [False, True])
def test_a_receiver_scans_with_several_detectors(bench, time_domain):
    served, receiver = bench("rs-esr")
    request = SweepRequest(3.41e6, 3.6e6, 9e3, receiver.capabilities.detectors, time_domain=time_domain)
    for trace in receiver.sweep(request):
        assert trace.level == pytest.approx(served.scene.input_level(trace.frequency_hz, trace.detector, "L"), abs=0.5)


@pytest.mark.parametrize("model", ["rs-esr", "keysight-xseries", "rigol-dsa800", pytest.param("tinysa", marks=POSIX)])
def test_a_wide_span_has_every_harmonic_in_its_place(bench, model):
    comb = Scene("comb", (Tone(frequency_hz=48e6, level=60.0, harmonics=7, slope_db_per_decade=0.0),))
    (trace,) = bench(model, scene=comb, link="pty" if model == "tinysa" else "vxi11")[1].sweep(
        SweepRequest(30e6, 340e6, 120e3)
    )
    assert np.diff(trace.frequency_hz).max() <= 60e3 + 1
    loud_hz = trace.frequency_hz[dbuv(trace) > 59]
    assert np.unique(np.rint(loud_hz / 48e6)).tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert np.abs(loud_hz - 48e6 * np.rint(loud_hz / 48e6)).max() < 60e3


@pytest.mark.parametrize("model", ["rs-fsw", "keysight-xseries", "rigol-dsa800", "siglent-ssa3000x"])
def test_without_the_option_there_is_only_peak_behind_a_3_db_filter(bench, model):
    _, receiver = bench(model, emi_option=False)
    (trace,) = receiver.sweep(SWEEP)
    assert (receiver.capabilities.detectors, trace.bandwidth_hz) == (("peak",), 10e3)
    assert cautions(trace) == {"filter-3-db"}


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsv", "keysight-xseries", "siglent-ssa3000x"])
def test_the_confirmed_commands_are_enough_to_measure(bench, model):
    (trace,) = bench(model, confirmed_only=True, emi_option=model != "rs-fsv")[1].sweep(SWEEP)
    assert_tone(trace)
    assert "commands-unconfirmed" in {found.code for found in trace.notes}


def test_only_a_real_siglents_sweep_time_is_waited_out(bench, monkeypatch):
    _, receiver = bench("siglent-ssa3000x")
    slept = []
    monkeypatch.setattr("emcpost.drivers.analyser.time", SimpleNamespace(monotonic=lambda: 0.0, sleep=slept.append))
    receiver.final(FinalRequest(TONE_HZ, 9e3, dwell_s=5.0))
    assert not slept
    receiver.identity = replace(receiver.identity, simulated=False)
    receiver.final(FinalRequest(TONE_HZ, 9e3, dwell_s=5.0))
    assert slept == [pytest.approx(5.1)]


def test_the_tinysa_ultra_takes_its_ultra_mode(bench):
    served, receiver = bench("tinysa-ultra")
    (trace,) = receiver.sweep(SweepRequest(900e6, 901e6, 120e3))
    assert ("ultra on" in served.commands, served.refused) == (True, [])
    assert "ultra-mode-off" not in cautions(trace)


def test_the_rigol_socket_survives_when_only_confirmed_commands_exist(bench):
    served, receiver = bench("rigol-dsa800", link="socket", confirmed_only=True)
    assert_tone(receiver.sweep(SWEEP)[0])
    assert not [command for command in served.refused if "?" in command]


LEFT = {
    "rs-esr": [
        "INST REC",
        "SWE:SPAC LOG",
        "DISP:WIND:TRAC1:MODE VIEW",
        "DET1 NEG",
        "SCAN1:INP:ATT 30",
        "FORM ASC",
        "DISP:WIND:TRAC:Y:RLEV:OFFS -20",
    ],
    "rs-fsw": ["DISP:WIND:TRAC:Y:RLEV:OFFS -20", "BAND:VID 10", "DISP:TRAC:MODE MINH", "INP:ATT 30"],
    "keysight-xseries": ["CORR:SA:GAIN 20", "DISP:WIND:TRAC:Y:RLEV:OFFS -7", "TRAC1:UPD OFF", "POW:ATT 30"],
    "rigol-dsa800": ["DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS -20", "TRAC1:MODE VIEW", "FORM:BORD NORM", "POW:ATT 30"],
    "siglent-ssa3000x": [":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS -20", ":TRAC1:MODE MINH", ":FORM REAL", ":POW:ATT 30"],
}


@pytest.mark.parametrize("model", SCPI_FAMILIES)
def test_what_the_last_user_left_shifts_nothing_and_the_attenuation_stays(bench, model):
    served, receiver = bench(model, [*LEFT[model], ":FREQ:OFFS 20e3"])
    (trace,) = receiver.sweep(SWEEP)
    assert_tone(trace)
    assert (trace.attenuation_db, trace.settings["preamplifier"]) == (30, "off")
    assert {"level-offset-cleared", "state-unread"} & {found.code for found in trace.notes}
    parts = {part.lstrip(":") for message in served.commands for part in message.split(";")}
    assert not {"*RST", "SYST:PRES", "CONF:SAN"} & parts
    assert not [part for part in parts if "GAIN" in part and part.endswith(" ON")]


@pytest.mark.parametrize("model", SCPI_FAMILIES)
def test_factors_in_the_instrument_are_reported(bench, model):
    (trace,) = bench(model, transducer_db=10.0)[1].sweep(SWEEP)
    assert trace.factors_applied is True
    assert_tone(trace, 70.0)


@POSIX
def test_a_tinysa_loses_its_external_gain(bench):
    assert_tone(bench("tinysa", transducer_db=10.0)[1].sweep(SWEEP)[0])


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw", "keysight-xseries"])
def test_an_overload_is_flagged_until_there_is_attenuation_enough(bench, model):
    _, receiver = bench(model, scene=Scene("loud", (Tone(frequency_hz=TONE_HZ, level=115.0),)))
    assert receiver.sweep(replace(SWEEP, attenuation_db=10))[0].overload is True
    assert receiver.final(FinalRequest(TONE_HZ, 9e3))[0].overload is True
    receiver.sweep(replace(SWEEP, attenuation_db=40))
    (trace,) = receiver.sweep(SWEEP)
    assert (trace.overload, receiver.attenuation_db) == (False, 40)
    assert_tone(trace, 115.0)


@pytest.mark.parametrize("model", ["rs-esr", "rigol-dsa800", pytest.param("tinysa", marks=POSIX)])
def test_an_attenuation_that_is_refused_does_not_stick(bench, model):
    _, receiver = bench(model)
    with pytest.raises(InstrumentError, match="ATT 200|at most 31"):
        receiver.sweep(replace(SWEEP, attenuation_db=200))
    assert_tone(receiver.sweep(SWEEP)[0])


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw"])
def test_the_amn_line_is_switched(bench, model):
    served, receiver = bench(model, ["INP:LISN ENV216"])
    for line, level_dbuv in (("N", 54.0), ("L", 60.0)):
        receiver.select_line(line)
        (trace,) = receiver.sweep(SWEEP)
        assert trace.position == line
        assert_tone(trace, level_dbuv)
    served.inject("ignored-setting", on="INP:LISN:PHAS", always=True)
    with pytest.raises(InstrumentError, match="PHAS N but reads back L1"):
        receiver.select_line("N")


@pytest.mark.parametrize(("model", "link"), LINKED)
def test_each_fault_ends_in_recovery(bench, model, link):
    served, receiver = bench(model, link=link)
    receiver.sweep(SWEEP)
    for fault in ("late-reply", "dropped-connection", "cut-block", "lf-in-block", "no-terminator", "ignored-setting"):
        if (fault, link) == ("dropped-connection", "pty"):
            continue
        served.clear_faults()
        if fault == "ignored-setting":
            receiver.sweep(SweepRequest(30e6, 31e6, 120e3))  # so that there is something to change
        served.inject(fault)
        assert_tone(_briefly(receiver, SWEEP))
        assert served.faults_struck[-1] == fault or (fault, model) == ("lf-in-block", "siglent-ssa3000x")


@pytest.mark.parametrize(
    ("model", "link", "fault"),
    [
        *((model, link, "dropped-connection") for model in SCPI_FAMILIES for link in ("socket", "vxi11")),
        *((model, "socket", "ignored-setting") for model in (*SCPI_FAMILIES, "tinysa")),
        pytest.param("tinysa", "pty", "dropped-connection", marks=POSIX),
    ],
)
def test_a_lasting_fault_ends_in_an_error(bench, model, link, fault):
    served, receiver = bench(model, link=link)
    receiver.sweep(SweepRequest(30e6, 31e6, 120e3))
    served.inject(fault, always=True)
    receiver.transport.timeout_s = 0.3
    with pytest.raises(InstrumentError):
        receiver.sweep(SWEEP)


@pytest.mark.parametrize("model", [*SCPI_FAMILIES, pytest.param("tinysa", marks=POSIX)])
def test_an_overload_is_never_denied(bench, model):
    served, receiver = bench(model)
    served.inject("overload")
    assert receiver.sweep(SWEEP)[0].overload is (True if receiver.capabilities.reports_overload else None)


@pytest.mark.parametrize("model", SCPI_FAMILIES)
def test_a_sweep_that_did_not_start_gives_no_stale_trace(bench, model):
    served, receiver = bench(model)
    receiver.sweep(SweepRequest(2e6, 2.09e6, 9e3))
    served.inject("ignored-setting", on="INIT2:IMM" if model == "rs-esr" else "INIT:IMM", always=True)
    with pytest.raises(InstrumentError, match="did not sweep|another span"):
        receiver.sweep(SWEEP)


def test_a_short_final_is_lengthened_until_the_meter_settles(bench):
    served, receiver = bench("rs-esr")
    (trace,) = receiver.final(FinalRequest(PULSES_HZ, 9e3, dwell_s=0.1))
    assert trace.level[0] == pytest.approx(served.scene.input_level(PULSES_HZ, "quasi-peak", "L"), abs=0.3)
    assert (trace.notes[-1].code, trace.measuring_time_s) == ("dwell-lengthened", 1.0)


def test_a_transducer_break_is_explained(bench):
    served, receiver = bench("rs-esr")
    served.inject("transducer-break")
    with pytest.raises(InstrumentError, match="transducer break"):
        receiver.sweep(SWEEP)


@pytest.mark.parametrize("link", ["socket", "vxi11"])
@pytest.mark.parametrize("model", ["rs-esr", "keysight-xseries"])
def test_ctrl_c_aborts_the_sweep_and_frees_the_instrument(bench, model, link):
    served, receiver = bench(model, link=link, time_scale=1.0)

    def interrupt(exchange):
        if exchange.data == b"*STB?\n":
            raise KeyboardInterrupt

    receiver.transport.on_exchange = interrupt
    with pytest.raises(KeyboardInterrupt), receiver:
        receiver.sweep(replace(SWEEP, dwell_s=10.0))
    with open_receiver(served.address, timeout_s=20) as again:
        assert_tone(again.sweep(SWEEP)[0])
    assert "ABOR" in served.commands


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw", "keysight-xseries"])
def test_a_sweep_left_running_by_a_killed_program_is_stopped(simulator, model):
    served = simulator(model, scene=SCENE, time_scale=1.0)
    with VisaTransport(served.address, timeout_s=20) as transport:
        start = ["INST REC", "SCAN1:TIME 1", "INIT2:CONT OFF", "INIT2"] if model == "rs-esr" else []
        scpi = Scpi(transport)
        scpi.write(*start or ["SWE:TIME 1000", "INIT:CONT OFF", "INIT"])
        scpi.check("at the start")
    with open_receiver(served.address, timeout_s=20) as receiver:
        (trace,) = receiver.sweep(SWEEP)
    assert_tone(trace)
    assert trace.settings["preamplifier"] == "off"


def _briefly(receiver, request):
    """A sweep whose timeout starts short and grows at each mishap, so that a loaded machine is not one."""
    transport = receiver.transport

    def grow(exchange):
        if exchange.data.startswith(b"starting again"):
            transport.timeout_s *= 10

    transport.timeout_s, transport.on_exchange = 0.15, grow
    (trace,) = receiver.sweep(request)
    transport.timeout_s, transport.on_exchange = 20, None
    return trace
