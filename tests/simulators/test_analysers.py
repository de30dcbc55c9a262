import numpy as np
import pytest

AROUND_1_MHZ = ":INIT:CONT OFF;:FREQ:STAR 900 kHz;STOP 1100 kHz"
TONE_DBM = pytest.approx(60 - 106.99, abs=0.05)


@pytest.mark.parametrize("model", ["rs-fsw", "rs-fsv", "rs-fpl", "keysight-xseries", "keysight-mxe", "keysight-pxe"])
def test_a_single_sweep_holds_until_the_next(session, model):
    analyser = session(model)
    assert "SIM" in analyser.query("*IDN?").split(",")[2]
    level = analyser.query_ascii_values(f"{AROUND_1_MHZ};:INIT;*WAI;:TRAC? TRACE1")
    assert (np.argmax(level), max(level)) == (len(level) // 2, TONE_DBM)
    assert analyser.query_ascii_values("FREQ:CENT 5 MHz;:TRAC? TRACE1") == level
    assert max(analyser.query_ascii_values("INIT;:TRAC? TRACE1")) < -90


def test_a_trace_read_during_the_sweep_is_stale(session):
    fsw = session("rs-fsw", time_scale=1)
    assert max(fsw.query_ascii_values(f"{AROUND_1_MHZ};:SWE:TIME 10000;:INIT;:TRAC? TRACE1")) < -90


def test_a_sweep_too_fast_for_its_filter_reads_low_and_is_flagged(session):
    keysight = session("keysight-xseries")
    level = keysight.query_ascii_values(f"{AROUND_1_MHZ};:BAND 1 kHz;:SWE:TIME 50 ms;:INIT;:TRAC? TRACE1")
    # A Gaussian filter's sweep loss: (1 + (2 ln 2 / pi * span / (T B^2))^2)^(-1/4) in volts.
    assert max(level) + 20 * np.log10(1 + (2 * np.log(2) / np.pi * 4) ** 2) / 4 == TONE_DBM
    assert keysight.query("STAT:QUES:INT:COND?") == "8"


def test_maximum_hold_keeps_the_worse_position(session):
    fsw = session("rs-fsw", scene="conducted-fail", position="N")
    fsw.write("INIT:CONT OFF;:FREQ:STAR 700 kHz;STOP 800 kHz;:UNIT:POW DBUV;:DISP:TRAC:MODE MAXH")
    worse = max(fsw.query_ascii_values("INIT;:TRAC? TRACE1"))
    fsw.sim.position = "L"
    assert max(fsw.query_ascii_values("INIT:CONM;:TRAC? TRACE1")) == worse
    assert max(fsw.query_ascii_values("INIT;:TRAC? TRACE1")) == pytest.approx(worse - 2, abs=0.01)


def test_rs_cispr_filters_answer_puls_and_need_the_option(session):
    assert session("rs-fsw").query("BAND 9 kHz;BAND?;BAND:TYPE CISP;TYPE?;:BAND 9 kHz;BAND?") == "10000;PULS;9000"
    bare = session("rs-fsw", emi_option=False)
    assert bare.query("BAND:TYPE CISP;TYPE?;:DET QPE;DET?") == "NORM;APE"
    assert list(iter(bare.error, 0)) == [-241, -241]


def test_rs_flags_a_level_above_the_reference_and_the_fsw_protects_its_input(session, tone):
    assert session("rs-fpl").query(f"{AROUND_1_MHZ};:DISP:TRAC:Y:RLEV 50 dBuV;:INIT;:STAT:QUES:POW?") == "4"
    fsw = session("rs-fsw", scene=tone(1e6, 140.0))
    assert max(fsw.query_ascii_values(f"{AROUND_1_MHZ};:INIT;:TRAC? TRACE1")) < -90
    fsw.sim.product_on = False
    assert fsw.query("INIT;:STAT:QUES:POW:COND?;:INP:ATT:PROT:RES;:INIT;:STAT:QUES:POW:COND?") == "8;0"


def test_keysight_pairs_are_big_endian_until_swapped(session):
    keysight = session("keysight-mxe")
    pairs = keysight.query_binary_values(f"{AROUND_1_MHZ};:FORM REAL,64;:READ:SAN?", "d", is_big_endian=True)
    assert pairs[1000:1002] == [1e6, TONE_DBM]
    assert keysight.query_binary_values("FORM:BORD SWAP;:FETC:SAN1?", "d") == pairs
    assert keysight.query_binary_values("UNIT:POW DBUV;:FORM INT,32;:TRAC? TRACE1", "i")[500] / 1000 == TONE_DBM
    assert keysight.query("SYST:ERR?") == '+0,"No error"'


def test_keysight_cispr_preset_recouples_and_changes_the_unit(session):
    keysight = session("keysight-pxe")
    reply = keysight.query("BAND 1 MHz;:FREQ:CISP:BAND B;:BAND?;:SWE:POIN?;:UNIT:POW?;:FREQ:STAR?")
    assert reply == "9000;6635;DBUV;150000"
    assert keysight.query("CONF:SAN:NDEF;:SWE:POIN?;:CONF:SAN;:SWE:POIN?") == "6635;1001"


def test_keysight_corrections_each_shift_the_level(session):
    keysight = session("keysight-xseries", transducer_db=10.0)
    read = f";{AROUND_1_MHZ};:INIT;:TRAC? TRACE1"
    assert max(keysight.query_ascii_values("CORR:SA:GAIN 3;:DISP:WIND:TRAC:Y:RLEV:OFFS 1" + read)) - 8 == TONE_DBM
    assert max(keysight.query_ascii_values("CORR:CSET1 OFF" + read)) + 2 == TONE_DBM


@pytest.mark.parametrize(
    ("options", "errors"), [({"confirmed_only": True}, [-113]), ({"emi_option": False}, [-113, -224])]
)
def test_keysight_can_refuse_cispr_by_hand(session, options, errors):
    keysight = session("keysight-xseries", **options)
    keysight.write("EMC:STAN CISP;:DET:TRAC1 QPE")
    assert list(iter(keysight.error, 0)) == errors


def test_keysight_renames_its_filters_at_6_db_and_takes_narrow_ones_by_fft(session):
    keysight = session("keysight-xseries")
    assert keysight.query("BAND:TYPE DB6;:BAND 9 kHz;BAND?;:BAND 10 kHz;BAND?") == "8730;9570"
    assert keysight.query("BAND:TYPE DB3;:BAND 200;:SWE:TIME 5;TIME?;TYPE?;TYPE SWE;TIME?") == "0.012;FFT;5"


def test_rigol_rounds_clamps_and_ignores_without_an_error(session):
    rigol = session("rigol-dsa800")
    assert rigol.query("SENS:BAND:RES 9000;RES?;:SENS:POW:RF:ATT 50;ATT?;:SENS:DET QPE;DET?") == "3000;30;POS"
    assert rigol.query("BAND:EMIF:STAT ON;:BAND 9000;BAND?;:DET QPE;DET?") == "9000;QPE"
    assert rigol.error() == 0
    rigol.write("SWE:POIN 1001;:DISP:WIND:TRAC:Y:SCAL:RLEV 0;:DISP:WIN:TRAC:Y:SCAL:RLEV 0")
    assert list(iter(rigol.error, 0)) == [-113, -113]


def test_rigol_puts_a_nine_digit_header_on_text_and_binary(session):
    rigol = session("rigol-dsa800")
    text = rigol.query(f"{AROUND_1_MHZ};:INIT;:TRAC:DATA? TRACE1")
    assert text.startswith("#9000009014 -")
    rigol.write("FORM:TRAC:DATA REAL,32;:TRAC:DATA? TRACE1")
    reply = rigol.read_bytes(11 + 2404 + 1)
    assert reply[:11] == b"#9000002404"
    assert np.frombuffer(reply[11:-1], "<f4") == pytest.approx(np.array(text[11:].split(","), dtype=float), abs=1e-3)
    rigol.sim.instrument.pass_fail = True
    assert len(set(rigol.query_binary_values("TRAC? TRACE2"))) == 1


def test_one_unanswered_query_kills_rigols_raw_port_until_a_power_cycle(session, connect):
    rigol = session("rigol-dsa800", link="socket")
    rigol.write("SWE:POIN?\n*IDN?")
    while "*IDN?" not in rigol.sim.commands:
        pass
    rigol.sim.power_cycle()
    assert rigol.query("POW:ATT?") == "10"  # and not the identity


def test_siglent_text_has_a_trailing_comma_and_a_quick_automatic_sweep_time(session):
    siglent = session("siglent-ssa3000x")
    assert siglent.query("*IDN?").endswith("\0")
    *level, rest = siglent.query(f"{AROUND_1_MHZ};:BWID 100;:SWE:MODE SWE;:INIT:IMM;:TRAC:DATA? 1").split(",")
    assert (len(level), rest, float(level[375])) == (751, "", TONE_DBM)
    assert siglent.sim.busy_s > 10
    assert siglent.query(":FORM?;:SWE:TIME?;TIME 7.5;TIME?") == "ASCii;0.001;7.5"


def test_siglent_may_not_wait_for_operation_complete(session):
    siglent = session("siglent-ssa3000x", confirmed_only=True, time_scale=1)
    assert siglent.query(":SWE:TIME 1000;:INIT;*OPC?;:STAT:OPER:COND?") == "1;8"
