import struct

import numpy as np
import pytest

from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Tone

NARROW = "FREQ:STAR 990 kHz;STOP 1010 kHz;:SCAN1:STAR 990 kHz;STEP 5 kHz"


def block(resource, query):
    return resource.query_binary_values(query, "B", container=bytes)


@pytest.mark.parametrize("model", ["rs-esr", "rs-esrp", "rs-esw", "rs-esu"])
def test_a_scan_reads_the_tone_in_little_endian(session, model):
    receiver = session(model)
    assert receiver.query("*IDN?").split(",")[2].split("/")[1].startswith("SIM")
    receiver.write(f"INST REC;:{NARROW};:FORM REAL,32;:INIT2:CONT OFF;IMM;*WAI")
    level = receiver.query_binary_values("TRAC? TRACE1", is_big_endian=False)
    assert level[1:4] == pytest.approx([60 - 6.0206 * (10 / 9) ** 2, 60, 60 - 6.0206 * (10 / 9) ** 2], abs=0.01)
    assert receiver.query_binary_values("CALC:UNIT:POW DBM;:TRAC? TRACE1")[2] == pytest.approx(-46.99, abs=0.01)
    assert receiver.sim.refused == []
    receiver.write("FORM:BORD SWAP")
    assert receiver.error() == -113


def test_the_scan_is_the_overlap_of_span_and_ranges_with_the_stop_appended(session):
    esr = session("rs-esr")
    esr.write("SCAN1:STAR 100;STOP 200;STEP 50;:SCAN2:STAR 200;STOP 900;STEP 100;:FREQ:STAR 120;STOP 450")
    assert esr.query_ascii_values("INIT2;:TRAC:X? TRACE1") == [150, 200, 300, 400, 450]
    assert esr.sim.busy_s == pytest.approx(2 * 1e-3 + 3 * 100e-6)
    esr.write("FREQ:STAR 1 MHz;:INIT2")
    assert esr.error() == -221


def test_a_time_domain_scan_chooses_its_own_step(session):
    esr = session("rs-esr")
    esr.write("FREQ:STAR 30 MHz;MODE TDOM;:SCAN:RANG:COUN 1;:SCAN1:STAR 30 MHz;STOP 1 GHz;STEP 120 kHz;BAND:RES 120e3")
    assert esr.query("SCAN1:STEP?") == "30000"
    assert len(esr.query_binary_values("FORM REAL,32;:INIT2;:TRAC? TRACE1")) == 32335
    assert esr.sim.busy_s < 0.1


def test_without_the_option_there_is_no_time_domain_scan(session):
    esr = session("rs-esr", emi_option=False)
    assert (esr.query("FREQ:MODE TDOM;MODE?;*OPT?"), esr.error()) == ("SCAN;0", -241)


@pytest.mark.parametrize(("model", "expected"), [("rs-esr", [60, 50, 40]), ("rs-esu", [60, 40, 50])])
def test_single_readings_come_in_the_models_own_order(session, tone, model, expected):
    receiver = session(model, scene=tone(1e6, 60.0, repetition_hz=1e3, duty=0.1))
    receiver.write("INIT:CONT OFF;:FREQ:CENT 1 MHz;:BAND 9 kHz;:SWE:TIME 1;:DET:REC CAV,RMS,POS;:INIT;*WAI")
    assert receiver.query_ascii_values("TRAC? SING") == pytest.approx(expected, abs=0.02)
    held = receiver.query_ascii_values("FREQ:CENT 2 MHz;:INIT;:TRAC? PHOLD")
    assert held[:2] == pytest.approx([60, 1e6], abs=0.02)


def test_only_an_active_trace_can_be_read_and_the_esu_has_three(session):
    esu = session("rs-esu")
    esu.write(f"{NARROW};:INIT2;:TRAC? TRACE2;:DISP:TRAC4:MODE WRIT;:TRAC:X? TRACE1")
    assert list(iter(esu.error, 0)) == [-221, -114, -113]


@pytest.mark.parametrize("command", ["TRIG:SOUR IMM", "TRAC:X? TRACE1", "INP:LISN ENV216", "CORR:TRAN:ACT?"])
def test_unconfirmed_commands_can_be_refused(session, command):
    esr = session("rs-esr", confirmed_only=True)
    esr.write(command)
    assert esr.error() == -113


def test_a_cispr_detector_ties_the_bandwidth_to_the_band_until_it_is_uncoupled(session):
    esr = session("rs-esr")
    assert esr.query("FREQ:CENT 30 MHz;:DET:REC QPE;:BAND 120 kHz;BAND?;:BAND:AUTO OFF;:BAND?") == "9000;120000"


def test_the_lisn_switches_the_line_only_when_one_is_chosen(session):
    scene = Scene("lines", (Tone(frequency_hz=1e6, level=60, offsets_db={"N": -7}),), positions=("L", "N"))
    esr = session("rs-esr", scene=scene)
    read = ";:FREQ:CENT 1 MHz;:INIT;:TRAC? SING"
    levels = [float(esr.query(each + read)) for each in ("INP:LISN:PHAS N", "INP:LISN ENV216", "INP:LISN:PHAS L1")]
    assert levels == pytest.approx([60, 53, 60], abs=0.05)
    esr.write("INP:LISN:PHAS L2")
    assert esr.error() == -221


def test_a_factor_left_on_is_switched_off_only_once_it_is_selected(session):
    esr = session("rs-esr", transducer_db=12.0)
    read = ";:FREQ:CENT 1 MHz;:INIT;:TRAC? SING"
    assert float(esr.query("CORR:TRAN:SEL 'typo';STAT OFF" + read)) == pytest.approx(72, abs=0.01)
    assert esr.query("CORR:TRAN:ACT?;CAT?") == "'SIM_FACTOR';'SIM_FACTOR,typo'"
    assert float(esr.query("CORR:TRAN:SEL 'SIM_FACTOR';STAT OFF" + read)) == pytest.approx(60, abs=0.01)


def test_an_overload_in_a_scan_is_latched_flagged_by_point_and_cured_by_auto_ranging(session, tone):
    esr = session("rs-esr", scene=tone(1e6, 110.0))
    assert esr.query(f"{NARROW};:INIT2;:STAT:QUES:POW:COND?;EVEN?") == "0;1"
    assert list(block(esr, "TRAC? STATUS")) == [0, 0, 4, 0, 0]
    assert esr.query("SCAN1:INP:ATT:AUTO ON;:INIT2;:STAT:QUES:POW?;:SCAN1:INP:ATT?") == "0;30"


def test_protection_keeps_10_db_and_far_too_much_attenuation_is_an_underload(session):
    esr = session("rs-esr")
    assert esr.query("INP:ATT 0;ATT:PROT ON;:INP:ATT?") == "10"
    assert esr.query("INP:ATT 60;:INIT;:STAT:QUES:POW?") == "2"


def test_the_scan_feed_has_the_documented_layout(session):
    esr = session("rs-esr")
    esr.write("TRAC:FEED:CONT ALW;:DISP:TRAC5:MODE WRIT;:FREQ:STOP 4546 kHz;:INIT2")
    first, last = block(esr, "TRAC? SCAN"), block(esr, "TRAC? SCAN")
    assert struct.unpack_from("<6I", first) == (1, 1000, 0x101, 0, 0, 0)
    assert struct.unpack_from("<2I", last) == (1 | 7 << 10, 100)
    assert len(last) == 24 + 100 * (2 * 4 + 1)
    assert np.frombuffer(last, "<f4", 100, 24) == pytest.approx(esr.query_ascii_values("TRAC? TRACE1")[1000:], abs=1e-4)
    esr.write("TRAC? SCAN")
    assert esr.error() == -221


def test_a_scan_halts_at_a_transducer_break_until_it_is_continued(session):
    esr = session("rs-esr", faults=["transducer-break"])
    assert esr.query(f"{NARROW};:INIT2;*OPC;*ESR?;:STAT:QUES:TRAN:COND?") == f"0;{1 | 1 << 14}"
    assert len(esr.query_ascii_values("TRAC? TRACE1")) == 2
    assert len(esr.query_ascii_values("INIT2:CONM;*WAI;:TRAC? TRACE1")) == 5


def test_peak_lists_are_triples(session, tone):
    esr = session("rs-esr", scene=tone(1.15e6, 60.0, harmonics=2))
    esr.write("FREQ:STOP 3 MHz;:SCAN1:STEP 5 kHz;:INIT2;:CALC:PSE:SUBR 2;IMM")
    for query in ("TRAC? PLIST1", "TRAC? FINAL1"):
        assert esr.query_ascii_values(query) == pytest.approx([1.15e6, 60, 0, 2.3e6, 53.98, 0], abs=0.01)


def test_the_export_carries_its_own_frequencies(session):
    esr = session("rs-esr")
    esr.write(f"{NARROW};:INIT2;:FORM:DEXP:DSEP COMM;:MMEM:STOR1:TRAC 1,'C:\\a.dat'")
    lines = block(esr, "MMEM:DATA? 'C:\\a.dat'").decode("latin-1").splitlines()
    assert {"Detector;MAX PEAK;", "y-Unit;dBµV;", "RBW;9000,000000;Hz"} <= set(lines)
    assert lines[-6] == "Values;5;"
    assert "." not in lines[-3]
    assert [float(cell) for cell in lines[-3].replace(",", ".").split(";")[:2]] == pytest.approx([1e6, 60], abs=0.01)
