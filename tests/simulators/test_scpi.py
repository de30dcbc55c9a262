import random
import threading

import pytest

from emcpost.simulators.device import Conversation
from emcpost.simulators.models import MODELS


@pytest.fixture
def esr(session):
    return session("rs-esr")


@pytest.mark.parametrize(
    "command",
    [
        "FREQ:STAR 150e3",
        ":SENSe:FREQuency:STARt 150 kHz",
        "sens1:freq:start 0.15MHZ",
        "FREQ:STOP 1 GHz;STAR +1.5E+05",
        "FREQ:STOP 1 GHz;*CLS;STAR 150000",
        "BAND 9 kHz;:FREQ:STAR .00015 GHz",
    ],
)
def test_every_spelling_sets_the_same_value(esr, command):
    esr.write("FREQ:STAR 9 kHz")
    esr.write(command)
    assert (esr.query("FREQ:STAR?"), esr.error()) == ("150000", 0)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("FREQU:STAR 1", -113),
        ("NONSENSE?", -113),
        ("FREQ:STOP 1 GHz;FREQ:STAR 1", -113),
        ("*IDN", -113),
        ("SCAN11:STAR 1", -114),
        ("FREQ:STAR", -109),
        ("FREQ:STAR 1,2", -108),
        ("FREQ:STAR low", -104),
        ("FREQ:STAR 1 ms", -131),
        ("FREQ:STAR 1e999", -222),
        ("FREQ:STAR 8 GHz", -222),
        ("DET POSI", -141),
        ("@#!", -102),
    ],
)
def test_a_bad_command_queues_its_error_and_gives_no_reply(esr, command, code):
    esr.write(command)
    assert (esr.error(), esr.error(), esr.query("FREQ:STAR?")) == (code, 0, "150000")


def test_replies_are_short_forms_in_base_units_joined_by_semicolons(esr):
    esr.write("SCAN:TIME 10 MS;:DETector2 QPEak;:INP:GAIN:STAT ON;:CORR:TRAN:SEL 'a;b,''c'")
    assert esr.query("SCAN1:TIME?;:DET2?;:INP:GAIN:STAT?;:INP:ATT? MAX") == "0.01;QPE;1;75"
    assert esr.query("CORR:TRAN:SEL?") == "'a;b,''c'"


def test_the_status_byte_sums_up_the_queue_and_the_event_register(esr):
    esr.write("*ESE 1;*SRE 32;*OPC")
    assert esr.query("*STB?") == "96"
    assert esr.query("*ESR?;*STB?") == "1;0"
    esr.write("NONSENSE;:FREQ:STAR -1")
    assert esr.query("*STB?;*ESR?") == "4;48"
    assert esr.query("*CLS;*STB?") == "0"


def test_an_overload_reaches_the_status_byte_through_the_enabled_registers(esr):
    esr.sim.inject("overload")
    assert esr.query("STAT:QUES:ENAB 8;:INIT2;*STB?") == "8"
    assert esr.query("*CLS;*STB?;STAT:QUES:POW?") == "0;0"


def test_a_full_error_queue_ends_in_an_overflow(esr):
    esr.write(";".join(["NONSENSE"] * 100))
    assert list(iter(esr.error, 0)) == [-113] * 31 + [-350]


def test_reset_restores_the_settings_but_keeps_the_errors(esr):
    esr.write("INP:ATT 30;:NONSENSE;*RST")
    assert (esr.query("INP:ATT?"), esr.error()) == ("10", -113)


def test_operation_complete_waits_for_the_sweep_and_another_client_can_abort_it(session, connect):
    esr = session("rs-esr", time_scale=1)
    assert esr.query("SCAN1:TIME 10 s;:INIT2;*OPC;*ESR?;:STAT:OPER:COND?") == "0;8"
    esr.write("*OPC?")
    connect(esr.sim).write("ABOR")
    assert esr.read() == "1"
    assert esr.query("*ESR?;:STAT:OPER:COND?") == "1;0"
    assert esr.sim.busy_s < 1000


HEADERS = (
    "*RST INIT INIT2 INIT2:CONM INIT:CONT HOLD ABOR TRAC? TRAC:X? FREQ:STAR FREQ:STOP FREQ:SPAN FREQ:CENT FREQ:MODE "
    "BAND BAND:AUTO BAND? SWE:POIN SWE:TIME SWE:TIME? SWE:SPAC SCAN1:STAR SCAN1:STOP SCAN:RANG DET DET:REC DET:TRAC2 "
    "FORM DISP:TRAC1:MODE DISP:TRAC2:MODE TRAC1:MODE TRAC2:TYPE CALC:PSE MMEM:STOR:TRAC READ:SAN? FETC:SAN2? "
    "FREQ:CISP:BAND scan scanraw rbw calc trace attenuate sweeptime zero"
)
ARGUMENTS = "|0|1|-1|1e999|1e6|MIN|ON|OFF|TRACE1|TRACE2|SING|PHOL|SCAN|STAT|PLIST1|FINAL1|VIEW|BLAN|MAXH|LOG|QPE|A|'|,"
ARGUMENTS += "|REAL,32|INT,32|1,'a'|0 0 1 7|1M 2M 5 3|2M 1M|\xff\x00"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw", "keysight-mxe", "rigol-dsa800", "siglent-ssa3000x", "tinysa"])
def test_no_order_of_commands_breaks_a_model(model):
    device = MODELS[model].build(scene="conducted-quiet")
    conversation = Conversation(device, "vxi11", threading.Event())
    chance = random.Random(1)
    for _ in range(750):
        header, argument = chance.choice(HEADERS.split()), chance.choice(ARGUMENTS.split("|"))
        list(conversation.feed(f"{header} {argument}\r\n".encode("latin-1")))
    assert b"SIM" in b"".join(conversation.feed(b"version\r" if model == "tinysa" else b"*IDN?\n"))
