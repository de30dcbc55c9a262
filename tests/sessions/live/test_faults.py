"""Faults, overloads and interruptions."""

import pytest

from emcpost.drivers.rs_receiver import RsReceiver
from emcpost.errors import InputError, InstrumentError
from emcpost.findings import blocks
from emcpost.sessions.record.reader import read_record
from emcpost.sessions.replay import replay
from emcpost.simulators import Simulator
from emcpost.simulators.scenes.sources import Tone

TONE = Tone(frequency_hz=1.45e6, level=44.0)
LINK_FAULTS = ["late-reply", "dropped-connection", "cut-block", "lf-in-block", "no-terminator", "ignored-setting"]


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_a_fault_in_the_prescan_is_recovered_from(rig, kind):
    bench = rig(TONE)
    on = "SCAN1:STOP" if kind == "ignored-setting" else None
    result = bench.scan(bench.before("prescan", 1, lambda: bench.served.inject(kind, on=on)), timeout_s=1.0)
    assert kind in bench.served.faults_struck
    assert result.verdict == "pass"
    (prescan,) = (each for each in result.series if each.swept.any())
    assert (prescan.frequency_hz[prescan.level.argmax()], prescan.level.size) == (1.45e6, 224)
    assert prescan.level.max() == pytest.approx(44.0, abs=0.3)


@pytest.mark.parametrize("fault", [{"kind": "dropped-connection"}, {"kind": "ignored-setting", "on": "FREQ:CENT"}])
def test_a_fault_that_stays_is_an_error_and_the_run_resumes_after_it(rig, fault):
    bench = rig(TONE)
    with pytest.raises(InstrumentError):
        bench.scan(bench.before("final", 1, lambda: bench.served.inject(**fault, always=True)))
    assert replay(bench.path).verdict == "inconclusive"
    bench.served.clear_faults()
    assert bench.scan(resume=True).verdict == "pass"
    assert [sweep.purpose for sweep in bench.sweeps()[2:]] == ["prescan", "retune", "recheck", "final", "recheck"]


@pytest.mark.parametrize("purpose", ["prescan", "retune", "final"])
def test_an_overloaded_sweep_is_kept_and_replaced_at_more_attenuation(rig, levels, purpose):
    bench = rig(Tone(frequency_hz=1.45e6, level=47.0))
    result = bench.scan(bench.before(purpose, 1, lambda: bench.served.inject("overload")))
    spoilt, repeated = bench.sweeps(purpose)[:2]
    assert (spoilt.overloaded, spoilt.replaced_by, repeated.overloaded) == (True, repeated.id, False)
    assert [sweep.attenuation_db for sweep in bench.sweeps()] == [
        10.0 if sweep.id <= spoilt.id else 20.0 for sweep in bench.sweeps()
    ]
    assert result.verdict == "fail"
    assert not any(trace.overload for trace in result.traces)
    assert levels(result)["attenuation-raised"] == "note"


def test_a_strong_signal_is_read_truly_once_the_attenuation_suffices(rig):
    result = rig(Tone(frequency_hz=1.45e6, level=130.0), live="attenuation = 0\nmax_finals = 1").scan()
    assert result.verdict == "fail"
    assert result.worst["level"] == pytest.approx(130.0, abs=0.3)


@pytest.mark.parametrize(("live", "most_db"), [("max_attenuation = 25", 25.0), ("max_attenuation = 200", 70.0)])
def test_an_overload_that_stays_never_passes(rig, levels, live, most_db):
    bench = rig(live=live, faults=["overload,always"])
    result = bench.scan()
    assert result.verdict == "inconclusive"
    assert most_db <= bench.sweeps("prescan")[-1].attenuation_db <= min(most_db + 5, 75)
    assert "overload-stays" in levels(result)


def test_the_set_ups_attenuation_holds_for_every_sweep(rig):
    bench = rig(TONE, live="attenuation = 0")
    bench.scan()
    assert {trace.attenuation_db for sweep in bench.sweeps() for trace in sweep.traces} == {0.0}


def test_resuming_repeats_an_overload_and_restores_the_attenuation(rig):
    bench = rig(live="")
    overload, stop = (
        bench.before("prescan", 1, lambda: bench.served.inject("overload")),
        bench.before("prescan", 2, interrupt),
    )
    with pytest.raises(KeyboardInterrupt):
        bench.scan(lambda progress: (overload(progress), stop(progress)))
    bench.served.power_cycle()
    assert bench.scan(resume=True).verdict == "pass"
    assert [(sweep.attenuation_db, sweep.replaced_by) for sweep in bench.sweeps("prescan")] == [(10.0, 4), (20.0, None)]


def test_resuming_measures_only_what_is_missing_even_at_a_new_address(rig, levels, simulator):
    bench = rig(TONE, positions=["L", "N"])
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("final", 2, interrupt))
    kept = bench.sweeps()
    bench.served = simulator("rs-esr", scene=bench.served.scene)
    bench.prompts.clear()
    result = bench.scan(resume=True)
    assert result.verdict == "pass"
    assert [prompt.position for prompt in bench.prompts] == ["N"]
    assert [sweep.purpose for sweep in bench.sweeps()[len(kept) :]] == ["recheck", "final", "recheck"]
    assert len({sitting.address for sitting in read_record(bench.path).sittings}) == 2
    assert replay(bench.path).to_dict() == result.to_dict()
    assert levels(result)["scan-resumed"] == "caution"
    with pytest.raises(InputError, match="the run is finished"):
        bench.scan(resume=True)


@pytest.mark.parametrize(("level", "verdict"), [(44.0, "inconclusive"), (50.0, "fail")])
def test_an_unfinished_record_never_passes_but_a_proven_fail_stands(rig, levels, conducted, level, verdict):
    bench = rig(Tone(frequency_hz=1.45e6, level=level), positions=["L", "N"])
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 2, interrupt))
    only_l = conducted(measurement={"range": ["1 MHz", "2 MHz"]})
    for result in (replay(bench.path), replay(bench.path, only_l)):
        assert result.verdict == verdict
        assert levels(result)["scan-unfinished"] == "blocks"
        assert "pass" not in set(result.points.status)


def test_resuming_refuses_another_instrument_or_a_changed_file(rig, tmp_path):
    table = tmp_path / "amn.csv"
    table.write_text("Frequency (MHz),Factor (dB)\n0.15,10\n30,10\n")
    bench = rig(chain='[[chain]]\nkind = "amn"\nfactor = "amn.csv"')
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 1, interrupt))
    before = bench.path.read_bytes()
    with pytest.raises(InputError, match="nothing to judge"):
        replay(bench.path)
    with Simulator("rs-esw") as bench.served, pytest.raises(InputError, match="the run began with .*ESR"):
        bench.scan(resume=True)
    table.write_text("Frequency (MHz),Factor (dB)\n0.15,9\n30,9\n")
    with pytest.raises(InputError, match="amn.csv changed since"):
        bench.scan(resume=True)
    bench.setup_path.write_text(bench.setup_path.read_text() + "margin = 3\n")
    with pytest.raises(InputError, match="run0.toml changed since"):
        bench.scan(resume=True)
    assert bench.path.read_bytes() == before


def test_an_old_record_goes_only_when_asked_and_once_there_is_a_sweep(rig):
    bench = rig()
    bench.path.write_bytes(b"the old record")
    with pytest.raises(InputError, match="already exists"):
        bench.scan()
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("check", 1, interrupt), overwrite=True)
    assert bench.path.read_bytes() == b"the old record"
    assert bench.scan(overwrite=True).verdict == replay(bench.path).verdict == "pass"


def test_what_blocks_at_the_first_sweep_ends_the_scan_unless_it_is_waived(rig, monkeypatch):
    prepare = RsReceiver.prepare
    monkeypatch.setattr(RsReceiver, "prepare", lambda self: self.note(blocks("notch-filter-on", "on")) or prepare(self))
    bench = rig()
    with pytest.raises(InstrumentError, match="notch-filter-on"):
        bench.scan()
    assert len(bench.progress) == 1
    assert rig(live='[waive]\nnotch-filter-on = "it is outside the range"').scan().verdict == "pass"
