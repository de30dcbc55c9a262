from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from emcpost.drivers import Capabilities, FinalRequest, Receiver, SweepRequest, register_receiver, registry
from emcpost.drivers.identity import parse_idn
from emcpost.drivers.transport import LinkError
from emcpost.errors import InputError, InstrumentError


class Flat(Receiver):
    overloads = ()
    failures = ()
    aborted = False

    @classmethod
    def matches(cls, identity):
        return identity.model == "ESR-7"

    def prepare(self):
        self.overloads, self.failures = list(self.overloads), list(self.failures)
        return Capabilities(("peak", "average"), 11)

    def take_sweep(self, request):
        if self.failures:
            raise self.failures.pop()
        frequency_hz = np.linspace(request.start_hz, request.stop_hz, request.points)
        overload = self.overloads.pop(0) if self.overloads else False
        return [self.make_trace(frequency_hz, np.zeros(request.points), "dBuV", *request.detectors, overload=overload)]

    def take_final(self, request):
        return [self.make_trace([request.frequency_hz], [0.0], "dBuV", "peak")]

    def abort(self):
        self.aborted = True


@pytest.fixture
def flat(answering):
    return Flat(answering(lambda message: None), parse_idn("Maker,Flat,1,1"))


@pytest.mark.parametrize("stop_hz", [1100, 1101, 1300, 2234.5])
def test_segments_cover_the_span_at_the_step(flat, stop_hz):
    request = SweepRequest(1000, stop_hz, 20, ("average", "PK"))
    assert all(segment.points <= 11 for segment in flat.split(request))
    average, peak = flat.sweep(request)
    assert (average.detector, peak.detector) == ("average", "peak")
    assert (peak.frequency_hz[0], peak.frequency_hz[-1]) == (1000, stop_hz)
    assert np.diff(peak.frequency_hz).max() <= 10 + 1e-9


@pytest.mark.parametrize(
    ("segments", "joined"),
    [
        ([False, True], [False] * 11 + [True] * 11),
        ([None, True], [False] * 11 + [True] * 11),
        ([False, None], None),
        ([None, None], None),
        ([False, False], False),
    ],
)
def test_joining_keeps_every_overload_and_every_doubt(flat, segments, joined):
    flat.overloads = segments
    assert np.asarray(flat.sweep(SweepRequest(1000, 1200, 20))[0].overload).tolist() == joined


def test_a_link_error_is_retried_but_not_for_ever(flat):
    flat.failures = [LinkError("late")] * 5
    with pytest.raises(LinkError):
        flat.sweep(SweepRequest(1000, 1100, 20))
    assert flat.sweep(SweepRequest(1000, 1100, 20))[0].level.size == 11


def test_an_interrupt_stops_the_sweep_and_closes_the_link(flat):
    flat.failures = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt), flat:
        flat.sweep(SweepRequest(1000, 1100, 20))
    assert flat.aborted
    assert flat.transport.closed


def test_what_it_cannot_do_is_refused(flat):
    with pytest.raises(InstrumentError, match="no quasi-peak detector"):
        flat.final(FinalRequest(1e6, 9e3))
    with pytest.raises(InstrumentError, match="did not return one trace for each of average"):
        flat.final(FinalRequest(1e6, 9e3, ("average",)))
    with pytest.raises(InstrumentError, match="no time-domain"):
        flat.sweep(SweepRequest(1000, 1100, 20, time_domain=True))
    with pytest.raises(InstrumentError, match="by hand"):
        flat.select_line("N")


def test_a_sweep_too_fast_for_a_weighting_detector_is_refused(flat):
    with pytest.raises(InputError, match="would read low"):
        SweepRequest(1000, 1100, 20, ("peak", "average"), dwell_s=0.5)
    assert flat.expected_time_s(SweepRequest(1000, 1100, 20, ("peak", "average"), dwell_s=2)) == 44


@pytest.mark.parametrize(
    "change",
    [{"stop_hz": 1e6}, {"bandwidth_hz": 0}, {"step_hz": np.nan}, {"detectors": ()}, {"attenuation_db": -10}],
)
def test_a_bad_request(change):
    with pytest.raises(InputError):
        SweepRequest(**{"start_hz": 1e6, "stop_hz": 2e6, "bandwidth_hz": 9e3, **change})


@pytest.mark.parametrize(
    ("identity", "driver"),
    [
        *((f"Rohde&Schwarz,{model}", "RsReceiver") for model in ("ESR-7", "ESRP3", "ESW-26", "ESU26", "ESCI-3")),
        *((f"Rohde&Schwarz,{model}", "RsAnalyser") for model in ("FSW-26", "FSV-7", "FSVA3030", "FPL1003")),
        ("Agilent Technologies,N9038A", "KeysightXSeries"),
        ("Keysight Technologies,N9048B", "KeysightXSeries"),
        ("Rigol Technologies,DSA832E", "RigolDsa800"),
        ("Siglent Technologies,SSA3021X Plus", "SiglentSsa3000x"),
        *((other, None) for other in ("Rohde-Schwarz,ZNB8-2Port", "Rohde&Schwarz,FSWP-8", "Keysight,N5242A")),
    ],
)
def test_the_driver_is_chosen_from_the_identity(identity, driver):
    assert getattr(registry.RECEIVERS.find(parse_idn(f"{identity},1,1")), "__name__", None) == driver


def test_a_registered_driver_comes_before_the_built_in_one(monkeypatch):
    monkeypatch.setattr(registry.RECEIVERS, "registered", [])
    register_receiver(Flat)
    assert registry.RECEIVERS.find(parse_idn("Rohde&Schwarz,ESR-7,1,1")) is Flat
    with pytest.raises(InputError, match="lacks matches, prepare"):
        register_receiver(Receiver)


def test_an_installed_driver_is_found_and_a_broken_one_is_named(monkeypatch, tmp_path):
    (tmp_path / "lab_driver.py").write_text(
        "from emcpost.drivers.rigol import RigolDsa800\nclass Ours(RigolDsa800): pass\n", encoding="utf-8"
    )
    monkeypatch.syspath_prepend(tmp_path)
    entries = [EntryPoint("ours", "lab_driver:Ours", "emcpost.receivers")]
    monkeypatch.setattr(
        "emcpost.drivers.catalogue._installed", lambda group: [entry for entry in entries if entry.group == group]
    )
    identity = parse_idn("Rigol Technologies,DSA815,1,1")
    assert registry.RECEIVERS.find(identity).__name__ == "Ours"
    entries.insert(0, EntryPoint("broken", "lab_driver:Missing", "emcpost.receivers"))
    with pytest.raises(InstrumentError, match="'broken'"):
        registry.RECEIVERS.find(identity)


def test_joined_segments_state_their_worst_setting_and_their_whole_time(flat):
    segments = [
        {"video_bandwidth_hz": 3e4, "attenuation_db": 10, "sweep_time_s": 2, "measuring_time_s": 0.1},
        {"video_bandwidth_hz": 1e3, "attenuation_db": 20, "sweep_time_s": 3},
    ]
    plain = flat.take_sweep
    flat.take_sweep = lambda request: [replace(plain(request)[0], scan_kind="swept", **segments.pop())]
    (trace,) = flat.sweep(SweepRequest(1000, 1200, 20))
    assert (trace.is_swept, trace.video_bandwidth_hz, trace.attenuation_db, trace.sweep_time_s) == (True, 1e3, 10, 5)
    assert trace.measuring_time_s is None


def test_plain_text_from_a_laboratorys_driver_is_a_caution_told_once(flat):
    for _ in range(2):
        flat.note("our cable is worn")
    (found,) = flat.final(FinalRequest(1e6, 9e3, ("peak",)))[0].notes
    assert (found, found.level) == ("our cable is worn", "caution")
