"""A transcript, served as an instrument, gives a driver what the instrument gave it."""

from pathlib import Path

import pytest

from emcpost.drivers import FinalRequest, SweepRequest, open_receiver
from emcpost.errors import InputError, InstrumentError
from emcpost.sessions.doctor import diagnose
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.record.reader import read_record

FIXTURES = Path(__file__).parents[1] / "fixtures"


def details(diagnosis):
    return [
        (step.name, step.status, step.detail) for step in diagnosis.steps if step.name not in ("connect", "identify")
    ]


@pytest.fixture
def transcript(simulator, tmp_path):
    """Runs doctor on a simulator. Gives its diagnosis, and the file."""

    def make(model, **options):
        diagnosis = diagnose(simulator(model, **options).address, timeout_s=20)
        path = tmp_path / "doctor.txt"
        path.write_text(diagnosis.transcript(), encoding="utf-8")
        return diagnosis, path

    return make


@pytest.mark.parametrize(
    "model", ["rs-esr", "rs-fsw", "keysight-mxe", "rigol-dsa800", "siglent-plus", "tinysa", "keysight-ena", "nanovna"]
)
def test_doctor_finds_the_same_again(transcript, simulator, model):
    first, path = transcript(model, link="socket", leftovers=2)
    served = simulator("transcript", file=path)
    for _ in range(2):  # a second client starts from the top
        assert details(diagnose(served.address, timeout_s=20)) == details(first)
    assert served.refused == []


def test_a_failure_in_a_bug_report_comes_again(transcript, simulator):
    first, path = transcript("rs-esr", faults=["ignored-setting,always,on=SCAN1:BAND:RES"])
    again = diagnose(simulator("transcript", file=path).address, timeout_s=20)
    assert (again.ok, details(again)) == (False, details(first))


def test_a_real_instruments_transcript_is_marked_as_simulated(transcript, simulator):
    _, path = transcript("rs-fsw")
    path.write_text(path.read_text(encoding="utf-8").replace("/SIM001", "/101234"), encoding="utf-16", newline="\r\n")
    with open_receiver(simulator("transcript", file=path).address, timeout_s=20) as receiver:
        assert (receiver.identity.simulated, receiver.identity.serial) == (True, "0000.0000K00/SIM101234")


@pytest.mark.parametrize("model", ["rs-esr", "keysight-xseries", "tinysa"])
def test_a_measurement_that_was_not_recorded_gets_no_level(transcript, simulator, model):
    served = simulator("transcript", file=transcript(model, link="socket")[1])
    with open_receiver(served.address, timeout_s=20) as receiver:
        with pytest.raises(InstrumentError):
            receiver.sweep(SweepRequest(5e6, 6e6, 9e3))
        with pytest.raises(InstrumentError):
            receiver.final(FinalRequest(7e6, 9e3, ("peak",)))
    assert served.refused


def test_a_record_is_scanned_again(simulator, tmp_path):
    esr = simulator("rs-esr", scene="conducted-fail")
    esr.scene.write_bench(tmp_path)
    first = run_scan(tmp_path / "setup.toml", esr.address, tmp_path / "first.emc")
    served = simulator("transcript", file=tmp_path / "first.emc")
    again = run_scan(tmp_path / "setup.toml", served.address, tmp_path / "again.emc")
    assert again.verdict == "fail"
    assert [trace.level.tolist() for trace in again.traces] == [trace.level.tolist() for trace in first.traces]


def test_a_record_of_an_older_driver_serves_todays(simulator):
    first = read_record(FIXTURES / "format-1.emc").sweeps[0]
    served = simulator("transcript", file=FIXTURES / "format-1.emc")
    with open_receiver(served.address, timeout_s=20) as receiver:
        assert "quasi-peak" in receiver.capabilities.detectors
        (trace,) = receiver.sweep(SweepRequest(**first.request))
    assert trace.level.tolist() == first.traces[0].level.tolist()
    assert "BAND:AUTO?" in served.refused


def test_a_stored_transcript_of_format_2_still_gives_its_levels(simulator):
    served = simulator("transcript", file=FIXTURES / "doctor-format-2.txt")
    with open_receiver(served.address, timeout_s=20) as receiver:
        (trace,) = receiver.sweep(SweepRequest(100e3, 104e3, 200))
    assert (trace.level.size, trace.level.max()) == (41, pytest.approx(60, abs=0.05))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Frequency,Level\n1,2\n",
        "Transcript format: 3\n10:00:00.000 > *IDN?\n10:00:00.001 < A,B,C,D\n",
        "10:00:00.000 > *IDN?\n10:00:00.001 < A,B,\nC,D\n",
        "SQLite format 3\0 and no more",
    ],
)
def test_what_is_no_transcript_is_refused(simulator, tmp_path, text):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with pytest.raises(InputError):
        simulator("transcript", file=tmp_path / "file")
