import pytest

from emcpost.drivers.catalogue import identify
from emcpost.drivers.identity import parse_idn
from emcpost.drivers.scpi import Scpi, Setting, SettingError
from emcpost.drivers.shell import Shell
from emcpost.drivers.transcript import Exchange
from emcpost.drivers.transport import LinkError
from emcpost.errors import InstrumentError

NO_ERROR = ("SYST:ERR?", b'+0,"No error"\n')
UNDEFINED = ("SYST:ERR?", b'-113,"Undefined header"\n')
IDN = b"Maker,Model,1,2\n"


@pytest.mark.parametrize(
    ("text", "model", "simulated"),
    [
        ("Rohde&Schwarz,ESR-7,1316.3003K07/SIM001,3.48", "ESR-7", True),
        ("Rohde&Schwarz,ESR-7,1316.3003K07/101234,3.48", "ESR-7", False),
        ("CMT, M5180, SIM1, 25.3.1/2", "M5180", True),
        ("SIMCO,SIM-1,77SIM,SIM", "SIM-1", False),
    ],
)
def test_identity(text, model, simulated):
    assert (parse_idn(text).model, parse_idn(text).simulated) == (model, simulated)


def test_a_group_of_settings_takes_two_round_trips(scripted):
    link = scripted(
        ("FREQ:STAR 999999999;:INIT:CONT OFF;:DET POS", None),
        NO_ERROR,
        ("FREQ:STAR?;:INIT:CONT?;:DET?", b"9.99999999E8;0;POSitive\n"),
    )
    settings = Setting("FREQ:STAR", 999_999_999.0), Setting("INIT:CONT", False), Setting("DET", "POS")
    assert Scpi(link).apply(*settings)["FREQ:STAR"] == "9.99999999E8"


def test_an_ignored_setting_is_sent_again_and_then_an_error(scripted):
    link = scripted(*[("DET QPE", None), NO_ERROR, ("DET?", b"POS\n")] * 2)
    with pytest.raises(SettingError, match="was sent DET QPE but reads back POS"):
        Scpi(link).apply(Setting("DET", "QPE"))


def test_a_refused_setting_is_named_and_never_queried(scripted):
    find_it = [("A 1;:B 2", None), UNDEFINED, NO_ERROR, ("A 1", None), NO_ERROR, ("B 2", None), UNDEFINED, NO_ERROR]
    with pytest.raises(SettingError, match="refused B 2: -113"):
        Scpi(scripted(*find_it * 2)).apply(Setting("A", 1), Setting("B", 2))


def test_after_a_timeout_no_stale_reply_answers_the_next_query(scripted):
    link = scripted(("A?", None), ("*IDN?", b"-10.5,-11.5,-12.5,-13.5\n" + IDN), ("B?", b"2\n"))
    scpi = Scpi(link)
    with pytest.raises(LinkError, match=r"at A\?"):
        scpi.query("A?")
    assert (scpi.query("B?"), link.reopened) == ("2", 1)


@pytest.mark.parametrize("kind", ["socket", "message"])
@pytest.mark.parametrize("ending", [b"", b"\n", b"\r\n"])
def test_a_block_is_read_by_count(scripted, kind, ending):
    reply = b"#14\n\n\r\n" + ending
    scpi = Scpi(scripted(("T?", reply), ("T?", reply), ("B?", b"2\n"), kind=kind))
    assert [scpi.query_block("T?"), scpi.query_block("T?"), scpi.query("B?")] == [b"\n\n\r\n", b"\n\n\r\n", "2"]


@pytest.mark.parametrize("kind", ["socket", "message"])
@pytest.mark.parametrize("reply", [b"#18abcd", b"#0ab\ncd\n", b"1,2,3\n"])
def test_a_bad_block_is_a_link_error(scripted, kind, reply):
    with pytest.raises(LinkError):
        Scpi(scripted(("T?", reply), kind=kind)).query_block("T?")


def test_an_unknown_query_is_probed_once_and_without_waiting(scripted):
    link = scripted(("*OPC?;:X?", b"1\n"), UNDEFINED, NO_ERROR)
    assert [Scpi.probe(scpi, "X?") for scpi in [Scpi(link)] * 2] == [None, None]
    assert link.reopened == 0


def test_a_late_reply_to_a_probe_is_not_taken_for_an_unknown_query(scripted):
    link = scripted(("X?", None), ("*IDN?", IDN), NO_ERROR, ("X?", b"10\n"), NO_ERROR)
    assert Scpi(link, compound=False).probe("X?") == "10"


def test_an_error_queue_that_never_empties(answering):
    with pytest.raises(InstrumentError, match="never empties"):
        Scpi(answering(lambda message: b'-300,"Broken"\n')).errors()


def test_a_sweep_that_never_ends(answering):
    with pytest.raises(LinkError, match="did not finish INIT"):
        Scpi(answering(lambda message: b"0\n" if "?" in message else None)).run("INIT", 0.01)


def test_a_telnet_greeting_is_explained(scripted):
    with pytest.raises(LinkError, match="5024"):
        Scpi(scripted(("*IDN?", b"Welcome to the SCPI instrument\n"))).identify()


def test_the_shell_skips_a_greeting_and_strips_echo_and_prompt(scripted):
    link = scripted(("version", b"Shell\r\nch> version\r\ntinySA4_v1.4\r\nHW Version:V0.4\r\nch> "), kind="serial")
    identity = Shell(link).identify()
    assert (identity.model, identity.firmware, identity.simulated) == ("tinySA Ultra", "tinySA4_v1.4", False)


def test_the_shell_reports_refusals(scripted):
    link = scripted(("foo 1", b"foo 1\r\nfoo?\r\nch> "), ("rbw 9999", b"rbw 9999\r\nusage: rbw\r\nch> "), kind="serial")
    with pytest.raises(InstrumentError, match="does not know"):
        Shell(link).write("foo 1")
    with pytest.raises(InstrumentError, match="usage: rbw"):
        Shell(link).write("rbw 9999")
    with pytest.raises(InstrumentError, match="as long as"):
        Shell(link).write("x" * 48)


def test_a_binary_shell_reply_may_hold_the_prompt(scripted):
    link = scripted(("scan", b"scan\r\nch> 1234ch> "), kind="serial")
    assert Shell(link).query_bytes("scan", lambda reply: len(reply) == 12) == b"ch> 1234"


def test_the_listener_hears_every_byte_and_shows_one_safe_line(scripted):
    reply = b"#3400" + bytes(range(200)) * 2
    link, heard = scripted(("T?", reply)), []
    link.on_exchange = heard.append
    Scpi(link).query_block("T?")
    assert [(exchange.kind, exchange.data) for exchange in heard] == [("sent", b"T?\n"), ("received", reply)]
    assert heard[1].text.isprintable()
    assert "405 bytes" in heard[1].text
    assert str(Exchange("sent", b"*IDN?\n")).endswith(" > *IDN?")


@pytest.mark.parametrize("stale", [b"-3.1,-2.7,-4.0,-3.3", b"3.1E1,2,4,3", b"#14a,b,", b"1"])
def test_a_reply_left_by_another_program_is_no_identity(scripted, stale):
    link = scripted(("*IDN?", stale + b"\n"), ("*IDN?", stale + b"\n3M,X,1\n"), ("*IDN?", b"3M,X,1\n"))
    assert identify(link).model == "X"


@pytest.mark.parametrize(("error", "is_retried"), [(b'-410,"Query INTERRUPTED"', True), (b'-221,"Conflict"', False)])
def test_only_a_query_error_is_worth_another_try(scripted, error, is_retried):
    with pytest.raises(InstrumentError) as raised:
        Scpi(scripted(("SYST:ERR?", error + b"\n"), ("SYST:ERR?", b"0\n"))).check("during the scan")
    assert isinstance(raised.value, LinkError) is is_retried
