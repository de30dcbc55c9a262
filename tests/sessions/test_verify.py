"""The system check, its log, and the scans that cite it."""

import json
import shutil
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import emcpost
from emcpost.drivers import open_receiver
from emcpost.errors import InputError, InstrumentError
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.verify import verify
from emcpost.simulators import Simulator, load_scene

COMBS = {
    "comb-conducted": {"comb": "200 kHz", "level": "70 dBuV"},
    "comb-radiated": {"comb": "30 MHz", "level": "70 dBuV/m"},
}
FAULTS = {
    "wrong-input": "verify-no-signal",
    "high-pass": "verify-level",
    "missing-preamplifier": "verify-level",
    "attenuator": "verify-level",
    "damaged-cable": "verify-level",
    "frequency-reference": "verify-frequency",
}
CONDUCTED = load_scene("comb-conducted")
# A pass on 2 March 2026, a fail on the 10th and a pass on the 11th.
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "system-checks-format-1.json"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bench(scene="comb-conducted", more=""):
    load_scene(scene).write_bench(".", overwrite=True)
    with Path("setup.toml").open("a", encoding="utf-8") as file:
        file.write(more)
    return emcpost.load_setup("setup.toml")


@contextmanager
def connected(model="rs-esr", scene="comb-conducted", **options):
    with Simulator(model, scene=scene, **options) as served, open_receiver(served.address) as receiver:
        yield served, receiver


def check(setup, model="rs-esr", scene="comb-conducted", fault=None, **keys):
    with connected(model, scene, bench_fault=fault) as (_, receiver):
        return verify(setup, receiver, **keys)


def comb(**changes):
    return replace(CONDUCTED, sources=(replace(CONDUCTED.sources[0], **changes),))


@pytest.mark.parametrize("scene", COMBS)
@pytest.mark.parametrize(
    "model", ["rs-esr", "rs-fsw", "keysight-xseries", "rigol-dsa800", "siglent-ssa3000x", "tinysa-ultra"]
)
def test_a_sound_bench_passes(model, scene):
    result = check(bench(scene), model, scene, **COMBS[scene])
    assert (result.status, result.codes) == ("pass", ())
    assert max(abs(row.level - 70) for row in result.levels) < 1


def test_both_ends_of_each_band_with_each_detector():
    result = check(bench("comb-radiated"), scene="comb-radiated", **COMBS["comb-radiated"])
    lines = [("C", 30), ("C", 90), ("C", 300), ("D", 300), ("D", 540), ("D", 990)]
    detectors = "peak", "quasi-peak", "average"
    assert [(row.band, row.frequency_hz / 1e6, row.detector) for row in result.levels] == [
        (*line, detector) for line in lines for detector in detectors
    ]


@pytest.mark.parametrize("scene", COMBS)
@pytest.mark.parametrize(("fault", "code"), FAULTS.items())
def test_each_fault_of_the_bench_fails(scene, fault, code):
    result = check(bench(scene), scene=scene, fault=fault, **COMBS[scene])
    assert (result.status, code in result.codes) == ("fail", True)


def test_the_tolerance_is_the_budget_less_its_pulse_rows():
    setup = emcpost.load_setup(
        {"measurement": {"method": "amn", "limit": "cispr32-b-mains"}, "chain": [{"kind": "amn", "factor": 10.0}]}
    )
    result = check(setup, uncertainty=0.5, **COMBS["comb-conducted"])
    u_lab_db, pulse_db = setup.budget_at(200e3).u_lab_db, 2 * 1.5 / np.sqrt(3)
    assert result.levels[0].tolerance_db == pytest.approx(np.sqrt(u_lab_db**2 - 2 * pulse_db**2 + 0.5**2))
    amn_ohm = 1 / (1 / 50 + 1 / (2j * np.pi * 200e3 * 50e-6))
    assert result.levels[0].expected == pytest.approx(70 + 20 * np.log10(abs(2 * amn_ohm / (amn_ohm + 50))))


def test_a_generator_in_the_antennas_place():
    setup, scene = bench("comb-radiated"), load_scene("comb-radiated")
    on_cable = replace(scene, bench=replace(scene.bench, factor_db=((0.0, 0.0),)))
    with connected(scene=on_cable) as (served, receiver):

        def tune(text, frequency_hz):
            tone = replace(scene.sources[0], frequency_hz=frequency_hz or 1e6, harmonics=1)
            served.instrument.front_end.scene = replace(on_cable, sources=(tone,))

        with pytest.raises(InputError, match="terminal"):
            verify(setup, receiver, level="-37 dBm")
        result = verify(setup, receiver, level="-37 dBm", on_prompt=tune)
    assert (result.status, result.unit) == ("pass", "dBuV")
    assert sorted({row.frequency_hz / 1e6 for row in result.levels}) == [31, 94, 290, 310, 540, 970]
    assert max(row.tolerance_db for row in result.levels) < 2
    assert "verify-without-transducer" in {finding.code for finding in result.findings}


@pytest.mark.parametrize("is_scan", [False, True])
def test_a_reference_file(is_scan):
    frequency_hz = np.arange(150e3, 30e6, 4e3) if is_scan else np.array([200e3, 1e6, 5e6, 30e6])
    rows = zip(frequency_hz, np.maximum(CONDUCTED.true_level(frequency_hz), 10), strict=True)
    text = "Frequency (Hz),Level (dBuV)\n" + "".join(f"{hertz:.0f},{level:.2f}\n" for hertz, level in rows)
    Path("comb.csv").write_text(text, encoding="utf-8")
    setup = bench(more='[verify]\nreference = "comb.csv"\n')
    assert [check(setup, fault=fault).status for fault in (None, "high-pass")] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("level", "keys", "code"),
    [(15.0, {"level": "17 dBuV"}, "verify-signal-weak"), (70.0, {}, "verify-no-baseline")],
)
def test_what_proves_nothing_is_inconclusive(level, keys, code):
    result = check(bench(), scene=comb(level=level), comb="200 kHz", **keys)
    assert (result.status, result.codes) == ("inconclusive", (code,))


def test_a_band_without_a_line_is_not_proved():
    result = check(bench("comb-radiated"), scene="comb-radiated", level="70 dBuV/m", frequencies=["60 MHz"])
    assert (result.status, result.codes) == ("inconclusive", ("verify-band-missed",))


def test_one_line_proves_only_its_own_frequency(sweep):
    setup = bench(more='[verify]\nlog = "checks.json"\n')
    result = check(setup, level="70 dBuV", frequencies=["1 MHz"])
    assert (result.status, result.range_hz) == ("pass", (1e6, 1e6))
    scan = sweep(band_hz=(150e3, 30e6), step_hz=2.5e3, measured_on=date.today(), simulated=True)
    assert "system-check-partial" in {warning.code for warning in emcpost.evaluate(scan, setup).warnings}


def test_drift_counts_from_the_baseline():
    setup = bench(more='[verify]\ncomb = "200 kHz"\nlog = "checks.json"\n')
    results = [check(setup, scene=comb(level=level)) for level in (70.0, 69.0, 68.0)]
    results += [check(setup, scene=comb(level=68.0), level="70 dBuV", comb="200 kHz")]  # another source, so its own
    assert [result.status for result in results] == ["inconclusive", "pass", "fail", "pass"]
    assert (results[2].levels[0].drift_db, results[2].levels[0].since_last_db) == pytest.approx((-2, -1), abs=0.05)
    check(setup, scene=comb(level=68.0), new_baseline=True)
    assert check(setup, scene=comb(level=68.0)).status == "pass"


@pytest.mark.parametrize(
    ("day", "verdict", "codes"),
    [
        (date(2026, 3, 1), "pass", {"system-check-missing"}),
        (date(2026, 3, 3), "pass", {"system-check", "system-check-failed-later"}),
        (date(2026, 3, 10), "inconclusive", {"system-check-failed"}),
        (date(2026, 3, 12), "pass", {"system-check"}),
        (date(2026, 3, 13), "pass", {"system-check", "system-check-stale"}),
        (None, "pass", {"system-check", "system-check-stale"}),
    ],
)
def test_a_scan_cites_the_check_of_its_day(conducted, sweep, day, verdict, codes):
    scan = sweep(band_hz=(150e3, 30e6), step_hz=2.5e3, measured_on=day, simulated=True)
    result = emcpost.evaluate(scan, conducted(verify={"log": str(FORMAT_1)}))
    assert result.verdict == verdict
    assert {finding.code for finding in result.findings if finding.code.startswith("system-check")} == codes


def cited(sweep, band_hz=(150e3, 30e6), **measurement):
    """The codes that today's scan gets from checks.json."""
    keys = {"method": "amn", "limit": "cispr32-b-mains", **measurement}
    setup = {"measurement": keys, "chain": [{"kind": "amn", "factor": 10.0}], "verify": {"log": "checks.json"}}
    scan = sweep(band_hz=band_hz, step_hz=2.5e3, measured_on=date.today(), simulated=True)
    findings = emcpost.evaluate(scan, emcpost.load_setup(setup)).findings
    return {each.code.removeprefix("system-check-") for each in findings if each.code.startswith("system-check-failed")}


@pytest.mark.parametrize(
    ("later", "stands"),
    [
        ({}, False),
        ({"comb": None, "frequencies": ["1 MHz"]}, True),
        ({"at": "cable", "level": "60 dBuV"}, True),
        ({"at": "cable", "level": "60 dBuV", "new_baseline": True}, True),
        ({"level": "70.5 dBuV"}, True),
        ({"level": "70.5 dBuV", "new_baseline": True}, False),
        ({"comb": "1 MHz", "new_baseline": True}, True),
        ({"position": "N"}, True),
    ],
)
def test_a_failure_stands_until_a_check_passes_where_it_failed(sweep, later, stands):
    setup, keys = bench(more='[verify]\nlog = "checks.json"\n'), {**COMBS["comb-conducted"], "position": "L"}
    assert check(setup, fault="high-pass", **keys).status == "fail"
    result = check(setup, **{**keys, **later})
    assert (result.status, "verify-failure-stands" in {each.code for each in result.findings}) == ("pass", stands)
    assert cited(sweep) == {"failed" if stands else "failed-that-day"}


@pytest.mark.parametrize(
    ("levels", "wider"),
    [([65.0], {"uncertainty": 6}), ([70.0, 68.0], {"max_drift": 5})],
    ids=["level", "drift"],
)
def test_a_wider_tolerance_clears_a_failure_only_once_the_bench_is_mended(sweep, levels, wider):
    setup = bench(more='[verify]\ncomb = "200 kHz"\nlevel = "70 dBuV"\nlog = "checks.json"\n')
    assert [check(setup, scene=comb(level=level)).status for level in levels][-1] == "fail"
    failed_log = Path("checks.json").read_bytes()

    again = check(setup, scene=comb(level=levels[-1]), **wider)
    assert (again.status, "verify-failure-stands" in {each.code for each in again.findings}) == ("pass", True)
    assert cited(sweep) == {"failed"}
    check(setup, scene=comb(level=levels[-1]), new_baseline=True, **wider)
    assert cited(sweep) == {"failed-that-day"}

    Path("checks.json").write_bytes(failed_log)
    check(setup, scene=comb(level=70.0), **wider)
    assert cited(sweep) == {"failed-that-day"}


def test_a_failure_is_cleared_band_by_band(sweep):
    def check_band(band=None, fault=None):
        text = Path("setup.toml").read_text(encoding="utf-8")
        narrowed = text.replace("[measurement]\n", f"[measurement]\nrange = {json.dumps(band)}\n") if band else text
        Path("band.toml").write_text(narrowed, encoding="utf-8")
        return check(emcpost.load_setup("band.toml"), fault=fault, **COMBS["comb-conducted"]).status

    bench(more='[verify]\nlog = "checks.json"\n')
    low, high = ["150 kHz", "2.4 MHz"], ["10 MHz", "30 MHz"]
    assert check_band(fault="attenuator") == "fail"
    assert cited(sweep, (150e3, 2e6), range=["150 kHz", "2 MHz"]) == {"failed"}
    assert check_band(low) == "pass"
    assert (cited(sweep), cited(sweep, (150e3, 2.4e6), range=low)) == ({"failed"}, {"failed-elsewhere"})
    assert (check_band(high), cited(sweep)) == ("pass", {"failed-that-day"})


def logging_bench(**part):
    chain = [{"kind": "amn", "factor": 10.0, "serial": "101", **part}]
    keys = {**COMBS["comb-conducted"], "log": "checks.json"}
    return emcpost.load_setup(
        {"measurement": {"method": "amn", "limit": "cispr32-b-mains"}, "chain": chain, "verify": keys}
    )


def told_of_checks(sweep, instrument, **part):
    scan = sweep(band_hz=(150e3, 30e6), step_hz=2.5e3, measured_on=date.today(), simulated=True, instrument=instrument)
    findings = emcpost.evaluate(scan, logging_bench(**part)).findings
    return {each.code for each in findings if each.code.startswith("system-check")}


@pytest.mark.parametrize(
    ("instrument", "part", "is_cited"),
    [
        (None, {}, True),
        ("R&S ESR 7", {"factor": 10.05}, True),
        ("Rohde&Schwarz,ESR-7,0000.0000K00/SIM001,9.99", {}, True),
        ("Rohde&Schwarz,ESR-7,0000.0000K00/SIM002,1.00", {}, False),
        ("N9038A", {}, False),
        (None, {"factor": 9.0}, False),
        (None, {"serial": "102"}, False),
    ],
)
def test_a_pass_speaks_only_for_its_own_bench(sweep, instrument, part, is_cited):
    assert check(logging_bench()).status == "pass"
    assert told_of_checks(sweep, instrument, **part) == {"system-check" if is_cited else "system-check-missing"}


def test_a_pass_with_another_receiver_clears_only_that_receiver(sweep):
    failed, passed = check(logging_bench(), fault="attenuator"), check(logging_bench(), "keysight-xseries")
    assert (failed.status, passed.status) == ("fail", "pass")

    def stands():
        receivers = failed.instrument, passed.instrument, None
        return ["system-check-failed" in told_of_checks(sweep, each) for each in receivers]

    assert stands() == [True, False, True]
    check(logging_bench(), "keysight-xseries", new_baseline=True)
    assert stands() == [True, False, False]


def test_a_pass_with_another_chain_clears_only_that_chain(sweep):
    assert [check(logging_bench(factor=each)).status for each in (4.0, 10.0)] == ["fail", "pass"]
    assert ["system-check-failed" in told_of_checks(sweep, None, factor=each) for each in (4.0, 10.0)] == [True, False]


def test_a_live_scan_names_its_receiver():
    setup = bench(more='[verify]\nlog = "checks.json"\n')
    check(setup, "keysight-xseries", **COMBS["comb-conducted"])
    with Simulator("rs-esr", scene="conducted-quiet") as served:
        codes = {each.code for each in run_scan(setup, served.address, "run.emc").findings}
    assert codes & {"system-check", "system-check-missing"} == {"system-check-missing"}


def test_a_given_key_replaces_only_itself_and_its_rivals():
    setup = bench(more='[verify]\ncomb = "200 kHz"\nlevel = "60 dBuV"\n')
    assert check(setup, level="70 dBuV").source == "a comb of 200 kHz at 70 dBuV"
    assert check(setup, frequencies=["1 MHz"]).source == "a generator at 60 dBuV"


@pytest.mark.parametrize(
    ("own", "given", "is_told"),
    [("checks.json", "other.json", True), ("checks.json", "sub/../checks.json", False), (None, "other.json", True)],
)
def test_a_failure_that_scans_will_not_see_says_so(own, given, is_told):
    Path("sub").mkdir()
    setup = bench(more=f'[verify]\nlog = "{own}"\n' if own else "")
    result = check(setup, fault="attenuator", log=given, **COMBS["comb-conducted"])
    assert ("verify-not-cited" in {each.code for each in result.findings}) == is_told


def test_a_reference_is_held_against_what_it_states():
    def status(stated):
        rows = "".join(f"{hertz:.0f},70\n" for hertz in (30e6, 90e6, 300e6, 540e6, 990e6))
        Path("comb.csv").write_text(f"# {stated}\nFrequency (Hz),Level (dBuV/m)\n{rows}", encoding="utf-8")
        return check(bench("comb-radiated"), scene="comb-radiated", reference="comb.csv", position="H").status

    assert [status(each) for each in ("Polarisation: H", "Overload: yes")] == ["pass", "inconclusive"]
    for stated in ("Polarisation: V", "Distance: 30 m", "Trace mode: Min hold"):
        with pytest.raises(InputError, match=r"comb\.csv"):
            status(stated)


def test_a_simulated_check_proves_no_real_bench(conducted, sweep):
    scan = sweep(band_hz=(150e3, 30e6), step_hz=2.5e3, measured_on=date(2026, 3, 11))
    result = emcpost.evaluate(scan, conducted(verify={"log": str(FORMAT_1)}))
    assert "system-check-missing" in {warning.code for warning in result.warnings}


def test_a_failed_check_stays_with_a_resumed_scan_and_its_replay(cli):
    setup = bench(more='[verify]\ncomb = "200 kHz"\nlevel = "70 dBuV"\nlog = "checks.json"\n')

    def interrupt(progress):
        if progress.done_s:
            raise KeyboardInterrupt

    with Simulator("rs-esr", scene="conducted-quiet") as served:
        with pytest.raises(KeyboardInterrupt):
            run_scan(setup, served.address, "run.emc", on_progress=interrupt)
        check(setup, fault="attenuator")
        result = run_scan(setup, served.address, "run.emc", resume=True)
    Path("checks.json").unlink()
    replayed = cli("replay", "run.emc", "--json").json
    assert result.verdict == replayed["verdict"] == "inconclusive"
    assert [each["code"] for each in replayed["findings"] if each["level"] == "blocks"] == ["system-check-failed"]
    bench()
    without_log = cli("replay", "run.emc", "--setup", "setup.toml", "--json").json
    assert [each["code"] for each in without_log["findings"] if each["level"] == "blocks"] == ["system-check-failed"]


def test_the_command(cli):
    bench()
    line = "verify", "--setup", "setup.toml", "--comb", "200 kHz", "--level", "70 dBuV", "--log", "checks.json"
    for fault, code in ((None, 0), ("damaged-cable", 1)):
        with Simulator("rs-esr", scene="comb-conducted", bench_fault=fault) as served:
            assert cli(*line, "--receiver", served.address).code == code
            done = cli(*line, "--receiver", served.address, "--json")
    assert (done.json["status"], done.json["levels"][-1]["drift_db"]) == ("fail", pytest.approx(-8, abs=0.2))
    assert len(json.loads(Path("checks.json").read_text(encoding="utf-8"))["checks"]) == 4


@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({}, "source"),
        ({"comb": "200 kHz", "level": "70"}, "unit"),
        ({"comb": "200 kHz", "level": "70 dBuV/m"}, "measures dBuV"),
        ({"comb": "10 kHz"}, "close"),
        ({"comb": "50 MHz"}, "no line"),
        ({"comb": "200 kHz", "reference": "cable.csv"}, "reference"),
        ({"comb": "200 kHz", "log": "cable.csv"}, "log"),
    ],
)
def test_a_slip_is_refused_before_anything_is_measured(keys, word):
    setup = bench()
    shutil.copy("cable.csv", "before.csv")
    with connected() as (served, receiver), pytest.raises(InputError, match=word):
        verify(setup, receiver, **keys)
    assert not served.busy_s
    assert Path("cable.csv").read_bytes() == Path("before.csv").read_bytes()


@pytest.mark.parametrize("step", ["sweep", "final"])
def test_a_reading_that_is_no_number_is_an_error_and_is_not_logged(step, monkeypatch):
    setup = bench()
    with connected() as (_, receiver):
        measure = getattr(receiver, step)

        def with_no_number(request):
            *sound, last = measure(request)
            return [*sound, replace(last, level=np.append(last.level[:-1], np.nan))]

        monkeypatch.setattr(receiver, step, with_no_number)
        with pytest.raises(InstrumentError, match="no level"):
            verify(setup, receiver, log="checks.json", **COMBS["comb-conducted"])
    assert not Path("checks.json").exists()
