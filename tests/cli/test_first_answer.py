"""From a limit alone: `evaluate` with flags, `init`, and the help that leads to them."""

import tomllib
from pathlib import Path

import pytest

import emcpost
from emcpost.cli.main import COMMANDS
from emcpost.compliance.limits import limit_ids
from emcpost.sessions.starter import starter_setup, starter_terms

FIRST = ("evaluate", "scan.csv", "--limit", "en55032-b-mains")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A peak scan at 20 dBuV with 30 dBuV at 1 MHz, where the average limit is 46; and the same with no headings."""
    monkeypatch.chdir(tmp_path)
    rows = [(khz, 30 if khz == 1000 else 20) for khz in range(150, 30001, 5)]
    Path("scan.csv").write_text("Frequency (kHz),Peak (dBuV)\n" + "".join(f"{f},{level}\n" for f, level in rows))
    Path("bare.csv").write_text("".join(f"{f},{level + 7},{level}\n" for f, level in rows))
    Path("lisn.csv").write_text("Frequency (MHz),Factor (dB)\n0.1,10\n30,10\n")


@pytest.mark.parametrize(
    ("flags", "level"),
    [
        ("--factor 10", 40),
        ("--factor lisn.csv --loss 1 --loss 2dB", 43),
        ("--factor 10 --gain 8 --loss 0.5", 32.5),
        ("--factors-applied", 30),
    ],
)
def test_a_limit_and_a_factor_give_a_verdict(cli, flags, level):
    result = cli(*FIRST, *flags.split(), "--json").json
    assert (result["verdict"], result["method"], result["rule"]) == ("pass", "amn", "cispr")
    assert (result["limit"], result["worst"]["limit"]) == ("cispr32-b-mains", 46)
    assert result["worst"]["level"] == pytest.approx(level)


def test_flags_say_what_a_file_does_not(cli):
    stated = ("--column", 3, "--frequency-unit", "kHz", "--unit", "dBuV", "--detector", "peak", "--json")
    assert cli("evaluate", "bare.csv", *FIRST[2:], "--factor", 10, *stated).json["worst"]["level"] == 40
    cli(*FIRST, "--factor", 10, "--save-setup", "bench.toml")
    assert cli("evaluate", "bare.csv", "--setup", "bench.toml", *stated).json["worst"]["level"] == 40


def test_the_saved_set_up_and_the_record_give_the_same_result(cli):
    first = cli(*FIRST, "--factor", "lisn.csv", "--save-setup", "new/bench.toml", "--record", "run.emc", "--json").json
    assert cli("evaluate", "scan.csv", "--setup", "new/bench.toml", "--json").json == first
    unsaved = cli(*FIRST, "--factor", "lisn.csv", "--record", "unsaved.emc", "--json").json
    Path("lisn.csv").unlink()
    assert cli("replay", "run.emc", "--json").json["emissions"] == first["emissions"]
    assert cli("replay", "unsaved.emc", "--json").json["emissions"] == unsaved["emissions"] == first["emissions"]


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("", "--factor"),
        ("--factor absent.csv", "absent.csv"),
        ("--factor 10 --factor=0.5", "more than once"),
        ("--factor 10 --limit cispr32-a-mains", "more than once"),
        ("--factor 10 --overload --no-overload", "more than once"),
        ("--factor nan", "factor"),
        ("--factor 10 --setup bench.toml", "--setup"),
        ("--factor 10 --method oats", "dBuV"),
        ("--factor 10 --save-setup scan.csv --force", ".toml"),
        ("--factor 10 --rule strict --save-setup bench.toml", "rule"),
    ],
)
def test_bad_flags_are_refused_and_write_nothing(cli, flags, word):
    refused = cli(*FIRST, *flags.split())
    assert (refused.code, word in refused.err, ", line" in refused.err) == (2, True, False)
    assert len(list(Path().iterdir())) == 3


def test_a_limit_beyond_one_method_is_not_narrowed_unasked(cli):
    Path("field.csv").write_text("Frequency (MHz),Peak (dBuV)\n1000,10\n2000,90\n3000,10\n")
    whole = ("evaluate", "field.csv", "--limit", "fcc15b-b-3m", "--factor", 25, "--json")
    assert [cli(*whole).json[key] for key in ("range_hz", "rule")] == [[30e6, 40e9], "simple"]
    part = cli(*whole, "--start", "1 GHz", "--stop", "6 GHz").json
    assert (part["method"], part["rule"]) == ("far", "cispr")


@pytest.mark.parametrize(
    ("words", "method", "ends", "rule", "positions"),
    [
        ("lisn", "amn", ["150 kHz", "30 MHz"], "cispr", ["L", "N"]),
        ("en55032-a-10m", "oats", ["30 MHz", "1 GHz"], "cispr", ["H", "V"]),
        ("EN 55032 class A ISN", "aan", ["150 kHz", "30 MHz"], "cispr", None),
        ("cispr32-b-1-6ghz", "far", ["1 GHz", "6 GHz"], "cispr", ["H", "V"]),
        ("cispr32-b-wired-current", "cp", ["150 kHz", "30 MHz"], "cispr", None),
        ("fcc15b-b-3m", "oats", ["30 MHz", "1 GHz"], "cispr", ["H", "V"]),
        ("cispr25-3-voltage", "amn", ["150 kHz", "108 MHz"], "simple", ["positive", "negative"]),
        ("vp --limit cispr11-g1-b-mains", "vp", ["150 kHz", "30 MHz"], "cispr", ["L", "N"]),
    ],
)
def test_init_writes_what_goes_with_the_limit(cli, words, method, ends, rule, positions):
    assert cli("init", *words.split()).code == 0
    keys = tomllib.loads(Path("bench.toml").read_text())["measurement"]
    assert [keys.get(key) for key in ("method", "range", "rule", "positions")] == [method, ends, rule, positions]


def test_every_shipped_limit_has_a_starter_that_fits_it():
    for name in limit_ids():
        setup = emcpost.load_setup(tomllib.loads(starter_setup(starter_terms(name), Path())))
        assert "limit-for-other-method" not in [finding.code for finding in setup.findings], name


def test_init_names_a_limit_file_from_the_set_up_and_refuses_unclear_words(cli):
    Path("own.csv").write_text("Frequency (MHz),Quasi-peak limit (dBuV)\n0.15,60\n30,60\n")
    assert cli("init", "own.csv", "--out", "sub/bench.toml").code == 0
    assert emcpost.load_setup("sub/bench.toml").limit.range_hz == (150e3, 30e6)
    assert "several" in cli("init", "EN 55032").err
    assert "'clamp'" in cli("init", "clanp").err


def test_help_names_every_command_and_cuts_no_line(cli):
    told = cli("--help").out
    assert all(f"\n  {name} " in told for name in COMMANDS)
    assert "...\n" not in (told + cli("limits", "--help").out).replace("[ARGS]...", "")


def test_a_value_given_twice_is_refused_unless_the_first_release_took_it(cli):
    assert "more than once" in cli("evaluate", "scan.csv", "--factor", 10, "--factor", 0.5).err
    twice = cli("limits", "show", "fcc15b-b-3m", "--distance", "10m", "--distance", "1m", "--json")
    assert twice.json["distance_m"] == 1
    assert "more than once" in cli("site", "theory", "--polarisation", "H", "--polarisation", "V").err
    assert cli("limits", "list", "--json", "--json").code == 0


@pytest.mark.parametrize("line", ["evaluate scan.csv", "batch .", "replay a.emc", "compare a b", "scan", "verify"])
def test_a_second_set_up_is_told_unless_it_is_the_same(cli, line):
    assert "more than once" in cli(*line.split(), "--setup", "a.toml", "--setup=b.toml").err
    assert "more than once" not in cli(*line.split(), "--setup", "a.toml", "--setup=a.toml").err


def test_a_loop_is_asked_for_the_unit_of_its_factor(cli):
    assert "--factor-unit" in cli("evaluate", "scan.csv", "--limit", "fcc15c-30m", "--factor", 20).err


def test_labels_say_it_for_one_file(cli):
    labels = "peak,frequency-unit:kHz,unit:dBuV"
    scans = (f"L,{labels},column:3=bare.csv", f"N,{labels},column:2=bare.csv")
    worst = cli("evaluate", *scans, *FIRST[2:], "--factor", 5, "--column", 9, "--json").json["worst"]
    assert (worst["position"], worst["level"]) == ("N", 42)
    assert "dBm" in cli("evaluate", "unit:dBm=scan.csv", *FIRST[2:], "--factor", 5).err


def test_an_unclear_factor_table_names_its_own_flag(cli):
    Path("both.csv").write_text("Frequency (MHz),Factor L (dB),Factor N (dB)\n0.1,10,11\n30,10,11\n")
    assert "--factor-column 3" in cli(*FIRST, "--factor", "both.csv").err
    result = cli(*FIRST, "--factor", "both.csv", "--factor-column", 3, "--u-lab", 4.4, "--json").json
    assert (result["worst"]["level"], result["worst"]["penalty_db"]) == (41, pytest.approx(4.4 - 3.4))
