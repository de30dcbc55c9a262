"""A product that stops shows only noise, and must not pass for that. One that is quiet or fluctuates still passes."""

from dataclasses import replace

import pytest

from emcpost.sessions.product.product import join_records
from emcpost.sessions.replay import replay
from emcpost.simulators.scenes.sources import Pulses, Tone

LOW = Tone(frequency_hz=1.2e6, level=38.0)  # 8 dB under the limit, so it needs no final reading
TWO_SWEEPS = ("1 MHz", "16 MHz")
OVER_IN_THE_SECOND = Tone(frequency_hz=14e6, level=70.0)


def interrupt():
    raise KeyboardInterrupt


def same_in_replay(bench, result):
    assert replay(bench.path).to_dict() == result.to_dict()
    return result


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw", "siglent-ssa3000x"])
def test_a_product_that_goes_off_in_the_prescan_does_not_pass(rig, levels, model):
    bench = rig(LOW, OVER_IN_THE_SECOND, band=TWO_SWEEPS, model=model)
    result = same_in_replay(bench, bench.scan(bench.before("prescan", 2, bench.emit)))
    assert (result.verdict, levels(result)["product-stopped"]) == ("inconclusive", "blocks")
    assert "pass" not in set(result.points.status)


@pytest.mark.parametrize(
    ("gone", "verdict", "code"), [(0, "inconclusive", "product-stopped"), (2, "pass", "product-changed")]
)
def test_a_product_that_idles_loses_its_strongest_emission(rig, levels, gone, verdict, code):
    tones = [Tone(frequency_hz=1.2e6 + 0.3e6 * number, level=39.0 - 2 * number) for number in range(3)]
    bench = rig(*tones)
    left = [tone for tone in tones if tone is not tones[gone]]
    result = bench.scan(bench.before("recheck", 1, lambda: bench.emit(*left)))
    assert (result.verdict, code in levels(result)) == (verdict, True)


def test_a_stop_can_be_waived_and_a_fail_stands(rig, levels):
    bench = rig(LOW, live='[waive]\nproduct-stopped = "that was a taxi\'s radio"')
    result = bench.scan(bench.before("recheck", 1, bench.emit))
    assert (result.verdict, levels(result)["product-stopped"]) == ("pass", "caution")
    bench = rig(replace(LOW, level=60.0))
    assert bench.scan(bench.before("recheck", 1, bench.emit)).verdict == "fail"


@pytest.mark.parametrize(("someone_is_there", "verdict"), [(True, "fail"), (False, "inconclusive")])
def test_a_resumed_run_first_sees_that_the_product_is_on(rig, someone_is_there, verdict):
    bench = rig(LOW, OVER_IN_THE_SECOND, band=TWO_SWEEPS)
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 2, interrupt))
    bench.served.product_on = False
    result = bench.scan(resume=True) if someone_is_there else bench.scan(resume=True, on_prompt=None)
    assert same_in_replay(bench, result).verdict == verdict
    assert ["product is ON" in prompt.text for prompt in bench.prompts] == [True] * someone_is_there


def test_a_product_that_is_not_switched_on_again_for_the_next_line_does_not_pass(rig, levels):
    bench = rig(LOW, positions=["L", "N"])
    result = same_in_replay(bench, bench.scan(bench.before("prescan", 2, bench.emit)))
    assert (result.verdict, levels(result)["product-not-seen"]) == ("inconclusive", "blocks")
    assert result.points.status.tolist().count("pass") == len(result.points) / 2  # those of L


def test_a_line_that_is_only_quieter_passes(rig, levels):
    result = rig(replace(LOW, offsets_db={"N": -14.0}), positions=["L", "N"]).scan()
    assert result.verdict == "pass"


def test_a_silent_operating_mode_passes_with_a_caution(rig, levels):
    bench = rig(LOW, measurement='modes = ["running", "standby"]')
    result = bench.scan(bench.before("prescan", 2, bench.emit))
    assert (result.verdict, levels(result)["product-not-seen"]) == ("pass", "caution")


@pytest.mark.parametrize(("sources", "is_told"), [((), True), ((replace(LOW, frequency_hz=1.7e6),), False)])
def test_a_scan_that_equals_its_ambient_scan_passes_with_a_caution(rig, levels, sources, is_told):
    bench = rig(replace(LOW, ambient=True), *sources, live="ambient = true")
    result = same_in_replay(bench, bench.scan())
    assert (result.verdict, levels(result).get("product-not-seen")) == ("pass", "caution" if is_told else None)


@pytest.mark.parametrize(
    "later", [replace(LOW, level=30.0), replace(LOW, frequency_hz=1.24e6), replace(LOW, repetition_hz=0.2, duty=0.01)]
)
def test_an_emission_that_fluctuates_drifts_or_comes_and_goes_is_found_again(rig, levels, later):
    bench = rig(LOW)
    result = bench.scan(bench.before("recheck", 1, lambda: bench.emit(later)))
    assert result.verdict == "pass"
    assert not [code for code in levels(result) if code.startswith("product-")]


def test_an_emission_that_has_risen_over_a_limit_by_the_end_is_judged(rig):
    bench = rig(LOW)
    assert bench.scan(bench.before("recheck", 1, lambda: bench.emit(replace(LOW, level=60.0)))).verdict == "fail"


def test_the_cure_for_slow_pulses_is_a_longer_dwell(rig):
    pulses = Pulses(frequency_hz=1.5e6, width_hz=3e6, level=62.0, repetition_hz=5.0)
    result = rig(pulses).scan()
    assert result.verdict == "inconclusive"
    assert all("raise dwell" in each.cure for each in result.findings if each.level == "blocks")
    assert rig(pulses, live='dwell = "0.2 s"').scan().verdict == "pass"


@pytest.mark.parametrize(
    ("loss_db", "later_level", "verdict", "told"),
    [(8.0, 55.0, "inconclusive", "blocks"), (8.0, 40.0, "pass", "caution"), (2.0, 50.0, "pass", None)],
)
def test_what_follows_a_low_recheck_must_pass_by_that_much(rig, levels, loss_db, later_level, verdict, told):
    tones = [LOW, replace(LOW, frequency_hz=2e6), replace(OVER_IN_THE_SECOND, level=later_level)]
    bench = rig(*tones, band=TWO_SWEEPS)
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 2, interrupt))
    bench.emit(*(replace(tone, level=tone.level - loss_db) for tone in tones))
    result = same_in_replay(bench, bench.scan(resume=True))
    assert (result.verdict, levels(result).get("recheck-low")) == (verdict, told)


@pytest.mark.parametrize(("loss_db", "verdict"), [(0.0, "fail"), (8.0, "inconclusive")])
def test_a_run_that_is_resumed_between_two_lines_rechecks_the_first(rig, loss_db, verdict):
    tone = replace(LOW, offsets_db={"N": 12.0})
    bench = rig(tone, positions=["L", "N"])
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 2, interrupt))
    bench.emit(replace(tone, level=tone.level - loss_db))
    assert same_in_replay(bench, bench.scan(resume=True)).verdict == verdict
    assert [prompt.position for prompt in bench.prompts[2:4]] == ["L", "N"]


def test_a_resumed_run_with_nothing_to_recheck_says_so(rig):
    bench = rig(positions=["L", "N"])
    with pytest.raises(KeyboardInterrupt):
        bench.scan(bench.before("prescan", 2, interrupt))
    assert any("could be read again" in text for text in bench.scan(resume=True).warnings)


@pytest.mark.parametrize(
    ("on_n", "planned", "verdict", "told"),
    [((), True, "inconclusive", "blocks"), ((), False, "pass", "caution"), ((LOW,), True, "pass", None)],
)
def test_the_records_of_two_lines_are_held_against_each_other(rig, levels, tmp_path, on_n, planned, verdict, told):
    benches = rig(LOW, positions=["L"]), rig(*on_n, positions=["N"])
    assert [bench.scan().verdict for bench in benches] == ["pass", "pass"]
    (plan := tmp_path / "plan.toml").write_text('[[test]]\nname = "Mains"\nrange = ["1 MHz", "2 MHz"]\n')
    product = join_records([bench.path for bench in benches], plan if planned else None)
    assert (product.verdict, levels(product).get("product-not-seen")) == (verdict, told)
