"""Each driver against replies written by hand, for what a real instrument might do and no simulator does."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from emcpost.drivers import FinalRequest, SweepRequest
from emcpost.drivers.identity import parse_version
from emcpost.drivers.tinysa import TinySa
from emcpost.errors import InstrumentError

LEVELS = [31.25, 40.17, 29.9, 33.3]
SCAN = SweepRequest(1e6, 1.01e6, 9e3, step_hz=4e3)
RS_STATE = {
    "INP:ATT": "10",
    "INP:GAIN:STAT": "0",
    "CALC:UNIT:POW": "DBUV",
    "STAT:QUES:POW": "0",
    "STAT:QUES:POW:COND": "0",
    "CORR:TRAN:ACT": "''",
    "SCAN:RANG:COUN": "1",
    "SCAN1:INP:ATT": "10",
    "SCAN1:INP:GAIN:STAT": "0",
    "SCAN1:INP:GAIN:AUTO": "1",
    "SCAN1:STEP": "9000",
    "DISP:WIND:TRAC:Y:RLEV:OFFS": "0",
}


@pytest.fixture
def esr(parroted, block):
    def make(state=(), replies=(), refused=()):
        replies = {"TRAC? TRACE1": block(LEVELS), "TRAC? SING": "50", **dict(replies)}
        return parroted("Rohde&Schwarz,ESR-7,1316.3003K07/101234,3.48", {**RS_STATE, **dict(state)}, replies, refused)

    return make


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
def test_a_scan_in_either_byte_order_ends_on_the_stop(esr, block, dtype):
    (trace,) = esr(replies={"TRAC? TRACE1": block(LEVELS, dtype)})[0].sweep(SCAN)
    assert trace.frequency_hz.tolist() == [1e6, 1.004e6, 1.008e6, 1.01e6]
    assert trace.level == pytest.approx(LEVELS)
    assert (trace.unit, trace.overload, trace.factors_applied, trace.simulated) == ("dBuV", False, False, False)
    assert {(found.code, found.level) for found in trace.notes} == {
        ("state-unread", "note"),
        ("commands-unconfirmed", "note"),
    }


def test_levels_that_fit_both_byte_orders_are_read_again_as_text(esr, block):
    ambiguous = np.frombuffer(b"\x42\x10\x10\x41" * 4, "<f4")
    replies = {"TRAC? TRACE1": lambda state: "1,2,3,4" if state["FORM"] == "ASC" else block(ambiguous)}
    assert esr(replies=replies)[0].sweep(SCAN)[0].level.tolist() == [1, 2, 3, 4]


def test_levels_that_fit_no_axis_are_refused(esr, block):
    receiver, _ = esr(replies={"TRAC? TRACE1": block(LEVELS[:3])}, refused=["MMEM"])
    with pytest.raises(InstrumentError, match="3 levels of unknown frequencies"):
        receiver.sweep(SCAN)


def test_the_file_export_supplies_an_axis_that_cannot_be_rebuilt(esr, block):
    text = b"Type;ESR;\r\nValues;3;\r\n1000000;31.25;\r\n1005000;40.17;\r\n1010000;29.9;\r\n"
    replies = {"TRAC? TRACE1": block(LEVELS[:3]), "MMEM:DATA? 'emcpost.dat'": block(list(text), "u1")}
    (trace,) = esr(replies=replies)[0].sweep(SCAN)
    assert trace.frequency_hz.tolist() == [1e6, 1.005e6, 1.01e6]
    assert trace.notes[-1].code == "frequencies-exported"


def test_the_range_takes_the_highest_attenuation_of_the_table_and_loses_auto_ranging(esr):
    receiver, parrot = esr({"SCAN:RANG:COUN": "2", "SCAN2:INP:ATT": "30", "SCAN1:INP:GAIN:STAT": "1"})
    assert receiver.sweep(SCAN)[0].attenuation_db == 30
    assert [parrot.state[f"SCAN1:INP:{name}"] for name in ("ATT:AUTO", "GAIN:AUTO", "GAIN:STAT")] == ["0"] * 3


def test_a_change_of_mode_does_not_make_the_input_more_sensitive(esr):
    def to_receiver(state):
        state.update({"INST:SEL": "REC", "INP:ATT": "0", "INP:GAIN:STAT": "1"})

    receiver, _ = esr({"INP:ATT": "40"}, {"INST:SEL REC": to_receiver})
    (trace,) = receiver.final(FinalRequest(1e6, 9e3))
    assert (trace.attenuation_db, trace.settings["preamplifier"]) == (40, "off")


@pytest.mark.parametrize(("latched", "overload"), [(1, True), (2, False), (4, True), (8, True), (256, True)])
def test_underload_is_not_overload(esr, latched, overload):
    assert esr({"STAT:QUES:POW": str(latched)})[0].sweep(SCAN)[0].overload is overload


@pytest.mark.parametrize(
    ("state", "refused", "unit", "applied"),
    [
        ({"CORR:TRAN:ACT": "'ENV216'"}, [], "dBuV", True),
        ({"CORR:TSET": "1"}, [], "dBuV", True),
        ({"CALC:UNIT:POW": "DBUV_M"}, [], "dBuV/m", True),
        ({"CALC:UNIT:POW": "WATT"}, [], "dBuV", False),
        ({}, ["CORR"], "dBuV", None),
    ],
)
def test_unit_and_factors(esr, state, refused, unit, applied):
    (trace,) = esr(state, refused=refused)[0].sweep(SCAN)
    assert (trace.unit, trace.factors_applied) == (unit, applied)


@pytest.mark.parametrize("order", [("POS", "QPE", "CAV"), ("CAV", "POS", "QPE"), ("POS", "CAV", "QPE")])
def test_finals_are_right_wherever_the_cispr_average_falls_in_the_reply(esr, order):
    level = {"POS": "60", "QPE": "52", "CAV": "31"}
    replies = {"TRAC? SING": lambda state: ",".join(level[name] for name in order if name in state["DET:REC"])}
    traces = esr(replies=replies)[0].final(FinalRequest(1e6, 9e3, ("average", "peak", "quasi-peak")))
    assert [(t.detector, t.level[0], t.final) for t in traces] == [
        ("average", 31, True),
        ("peak", 60, True),
        ("quasi-peak", 52, True),
    ]


def test_an_unknown_unit_gives_no_level(esr):
    with pytest.raises(InstrumentError, match="unit of its levels"):
        esr(refused=["CALC:UNIT"])[0].sweep(SCAN)


def test_only_a_changeover_of_transducers_stops_a_scan(esr):
    polls = iter(["0", "32"])
    receiver, _ = esr({"STAT:QUES:TRAN:COND": "3"}, {"*STB?": lambda state: next(polls)})
    assert receiver.sweep(SCAN)[0].level == pytest.approx(LEVELS)


def test_a_spare_trace_that_cannot_be_blanked_gets_the_peak_detector(esr):
    receiver, parrot = esr({"DET5": "QPE"}, refused=["DISP:WIND:TRAC5:MODE BLAN"])
    receiver.sweep(SCAN)
    assert parrot.state["DET5"] == "POS"


def test_a_receiver_may_not_shorten_the_dwell(esr):
    with pytest.raises(InstrumentError, match="SWE:TIME 1 but reads back 0.01"):
        esr(replies={"SWE:TIME?": "0.01"})[0].final(FinalRequest(1e6, 9e3))


def test_a_linear_average_stands_in_with_a_note(esr):
    (trace,) = esr(refused=["DET1 CAV"])[0].final(FinalRequest(1e6, 9e3, ("average",)))
    assert (trace.notes[-1].code, trace.notes[-1].level) == ("linear-average", "caution")


@pytest.fixture
def rigol(parroted, block, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)

    def make(level_dbm=-60.5, replies=(), **more):
        state = {
            "SENS:POW:RF:ATT": "10",
            "SENS:POW:RF:GAIN:STAT": "0",
            "UNIT:POW": "DBM",
            "SENS:SWE:TIME": "0.01",
            "DISP:WIN:TRAC:Y:SCAL:RLEV": "-20",
            "DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS": "20",
            **{"INIT:CONT": "1", "TRAC1:MODE": "WRIT", "TRIG:SEQ:SOUR": "IMM", "INP:IMP": "50"},
            **{"SENS:FREQ:OFFS": "0", "SENS:CORR:CSET:ALL:STAT": "0"},
        }
        replies = {"TRAC:DATA? TRACE1": block([level_dbm] * 601), **dict(replies)}
        return parroted("Rigol Technologies,DSA815,DSA8A1,00.01.19.00.02", state, replies, **more)

    return make


def test_only_confirmed_queries_reach_the_rigol_socket(rigol):
    receiver, parrot = rigol()
    (trace,) = receiver.sweep(SCAN)
    headers = """SYST:ERR *OPC INIT:CONT UNIT:POW TRAC1:MODE SENS:FREQ:STAR SENS:FREQ:STOP SENS:BAND:RES SENS:BAND:VID
        SENS:POW:RF:ATT SENS:POW:RF:GAIN:STAT DISP:WIN:TRAC:Y:SCAL:RLEV SENS:DET SENS:SWE:TIME FORM:TRAC:DATA
        TRAC:DATA DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS SENS:CORR:CSET:ALL:STAT SENS:FREQ:OFFS INP:IMP TRIG:SEQ:SOUR
        SENS:BAND:EMIF:STAT"""
    assert {command.partition("?")[0] for command in parrot.commands if "?" in command} <= set(headers.split())
    assert (trace.overload, trace.factors_applied) == (None, False)
    assert parrot.state["DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS"] == "0"


def test_a_rigol_that_answers_at_once_is_asked_until_its_sweep_ends(rigol):
    answers = [";0", "0", "1"]
    receiver, parrot = rigol(replies={"*OPC?": lambda state: answers.pop(0)})
    receiver.sweep(SCAN)
    last = parrot.commands.index("TRAC:DATA? TRACE1")
    assert parrot.commands[last - 4 : last] == ["INIT:IMM", "*OPC?", "*OPC?", "*OPC?"]


def test_an_offset_is_zeroed_aloud(rigol):
    assert rigol(kind="message")[0].sweep(SCAN)[0].notes[0].code == "level-offset-cleared"


def test_a_leftover_that_will_not_go_is_an_error(rigol):
    with pytest.raises(InstrumentError, match="reads back LOG"):
        rigol(replies={"DISP:WIN:TRAC:X:SCAL:SPAC?": "LOG"}, kind="message")[0].sweep(SCAN)


def test_a_silently_ignored_detector_is_no_capability(rigol):
    assert rigol(replies={"SENS:DET?": "POS"})[0].capabilities.detectors == ("peak",)


def test_a_level_above_the_reference_is_swept_again_or_marked(rigol):
    (trace,) = rigol(-15)[0].sweep(replace(SCAN, attenuation_db=30))  # which needs no attenuator test
    assert (trace.settings["reference level"], trace.overload) == ("-5 dBm", None)
    assert rigol(-15, {"DISP:WIN:TRAC:Y:SCAL:RLEV?": "-20"})[0].sweep(SCAN)[0].overload is True


def test_keysight_pairs_keep_every_hertz(parroted, block):
    frequency_hz = np.linspace(999e6 + 1, 1e9 + 1, 101)
    state = {"POW:ATT": "10", "UNIT:POW": "DBM", "SWE:TIME": "1", "DISP:WIND:TRAC:Y:RLEV": "0", "CORR:SA:GAIN": "0"}
    state |= {"STAT:QUES:INT": "16", "STAT:QUES:INT:COND": "8", "CORR:CSET:ALL:STAT": "1"}
    replies = {"FETC:SAN1?": block(np.column_stack([frequency_hz, np.full(101, -70.0)]), "<f8")}
    receiver, parrot = parroted("Keysight Technologies,N9030B,MY1,A.25", state, replies, ["POW:GAIN"])
    (trace,) = receiver.sweep(SweepRequest(999e6 + 1, 1e9 + 1, 120e3))
    assert trace.frequency_hz.tolist() == frequency_hz.tolist()
    assert (trace.overload, trace.factors_applied) == (True, True)
    assert trace.notes[0].code == "state-unread"
    assert [each.code for each in trace.notes if each.level == "blocks"] == ["sweep-uncalibrated"]
    assert not {"CONF:SAN", "*RST"} & set(parrot.commands)
    with pytest.raises(InstrumentError, match="no preamplifier"):
        receiver.sweep(SweepRequest(999e6 + 1, 1e9 + 1, 120e3, preamplifier=True))


def test_a_siglent_without_an_error_queue_still_measures(parroted, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    state = {"POW:ATT": "20", "POW:GAIN": "0", "UNIT:POW": "DBM", "SWE:TIME": "0", "DISP:WIND:TRAC:Y:RLEV": "0"}
    receiver, parrot = parroted("Siglent Technologies,SSA3021X,1,1", state, {"TRAC:DATA? 1": "-70.5," * 751 + "\0"})
    receiver.transport.answer = lambda message: None if message == "SYST:ERR?" else parrot(message)
    (trace,) = receiver.sweep(SCAN)
    assert trace.level.tolist() == [-70.5] * 751
    assert trace.notes[0].code == "no-error-queue"


def test_a_tinysa_is_sampled_until_the_time_is_up_by_the_clock(answering, monkeypatch):
    clock, values = SimpleNamespace(now_s=0.0), {"attenuate": "  12", "zero": "174dBm", "rbw": "10kHz"}

    def answer(command):
        name, *arguments = command.split()
        reply = f"usage: {name}\r\n{values[name]}\r\n".encode() if name in values and not arguments else b""
        if name == "scanraw":
            clock.now_s += 0.001
            first = b"x\r\n" if clock.now_s < 0.0015 else b"x\x00\x01"  # a pulse, caught only once
            reply = b"{" + first + b"x}\n" * (int(arguments[2]) - 2) + b"x\x00\x0c}"
        return command.encode() + b"\r\n" + reply + b"ch> "

    monkeypatch.setattr("emcpost.drivers.tinysa.time", SimpleNamespace(monotonic=lambda: clock.now_s))
    link = answering(answer, "serial")
    with TinySa(link, parse_version(["tinySA4_v1.4-143"])) as receiver:
        (trace,) = receiver.sweep(SweepRequest(1e6, 1.009e6, 9e3, dwell_s=0.0005))
        assert trace.frequency_hz.tolist() == [1e6, 1.0045e6, 1.009e6]
        assert trace.level.tolist() == [0x0A0D / 32 - 174, 0x0A7D / 32 - 174, 0x0C00 / 32 - 174]
        assert (trace.unit, trace.bandwidth_hz, trace.overload) == ("dBm", 10e3, None)
        clock.now_s = 0.0
        (trace,) = receiver.final(FinalRequest(1e6, 9e3, ("peak",), dwell_s=0.01))
        assert trace.measuring_time_s == pytest.approx(clock.now_s) == pytest.approx(0.01)
        with pytest.raises(InstrumentError, match="only from 100 kHz"):
            receiver.sweep(SweepRequest(9e3, 10e3, 200))
    assert link.sent.index("attenuate 13") < link.sent.index("attenuate 12")
    assert link.sent[-1] == "resume"


def test_a_detector_that_cannot_be_read_back_gives_no_level(esr):
    receiver, _ = esr(refused=["DET1 ", "DET1?"])
    with pytest.raises(InstrumentError, match="refused DET1 POS"):
        receiver.sweep(SCAN)
