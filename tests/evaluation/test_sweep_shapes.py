"""What the noise of a sweep gives away."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost import Trace, evaluate

MAINS_HZ = np.linspace(150e3, 30e6, 6634)


def noise(seed, size=MAINS_HZ.size):
    return np.random.default_rng(seed).normal(15, 1.0, size)


def peak(level, **stated):
    return Trace(MAINS_HZ, np.round(level, 2), "dBuV", "peak", **stated)


@pytest.mark.parametrize("measured", [31, 101, 401])
def test_a_sweep_that_was_filled_in_proves_nothing(conducted, blocking, measured):
    level = np.interp(MAINS_HZ, np.linspace(150e3, 30e6, measured), noise(0, measured))
    assert blocking(evaluate(peak(level), conducted())) == ["readings-smoothed"]


@pytest.mark.parametrize("periods", [(50e4, np.inf), (50e4, 31e4), (2e5, 11e5)])
def test_a_ripple_was_not_filled_in(conducted, periods):
    level = 20 + sum(2 * np.sin(2 * np.pi * MAINS_HZ / each) for each in periods)
    assert evaluate(peak(level), conducted()).verdict == "pass"


@pytest.mark.parametrize(
    ("band_hz", "step_db", "is_told"),
    [((0, 12e6), 18, True), ((12e6, 40e6), 18, True), ((0, 12e6), 10, False), ((12e6, 13e6), 18, False)],
)
def test_a_lasting_step_in_the_floor(conducted, cautions, band_hz, step_db, is_told):
    level = noise(0) - 5 + step_db * (np.digitize(MAINS_HZ, band_hz) == 1)
    assert ("floor-steps" in cautions(evaluate(peak(level), conducted()))) == is_told


def with_line(level):
    return np.where(np.arange(level.size) == 300, 32.0, level)


@pytest.mark.parametrize(
    ("on_n", "ambient", "is_told"),
    [
        (noise(1), None, True),
        (with_line(noise(1)), None, False),
        (with_line(noise(1)), noise(2), False),
        (with_line(noise(1)), with_line(noise(2)), True),
    ],
)
def test_a_test_in_which_the_product_does_not_show(conducted, cautions, on_n, ambient, is_told):
    traces = [peak(noise(0), position="L"), peak(on_n, position="N")]
    traces += [] if ambient is None else [peak(ambient, ambient=True)]
    result = evaluate(traces, conducted())
    assert (result.verdict, "nothing-seen" in cautions(result)) == ("pass", is_told)


@pytest.mark.parametrize(
    ("stated", "is_told"), [({}, True), ({"attenuation_db": 20.0}, False), ({"own_azimuth_deg": 90.0}, False)]
)
def test_two_sweeps_may_differ_for_a_stated_reason(conducted, cautions, stated, is_told):
    low = peak(noise(0) - 12, position="L")
    high = replace(low, level=noise(1) + 12, **stated)
    assert ("sweeps-differ" in cautions(evaluate([low, high], conducted()))) == is_told


@pytest.mark.parametrize("way", [1, -1])
def test_a_column_that_was_sorted_by_itself(conducted, blocking, way):
    assert blocking(evaluate(peak(np.sort(with_line(noise(0)))[::way]), conducted())) == ["readings-sorted"]


def test_a_steady_slope_is_not_sorted_noise(conducted):
    assert evaluate(peak(25 - 5 * np.log10(MAINS_HZ / 150e3)), conducted()).verdict == "pass"


@pytest.mark.parametrize(("seed", "is_told"), [(0, True), (1, False)])
def test_one_bands_readings_given_for_another(conducted, cautions, seed, is_told):
    halves = [
        Trace(hz, noise(own, hz.size), "dBuV", "peak") for hz, own in zip(np.split(MAINS_HZ, 2), (0, seed), strict=True)
    ]
    assert ("same-readings" in cautions(evaluate(halves, conducted()))) == is_told


@pytest.mark.parametrize(("widths", "codes"), [((8, 3, 1), ["readings-clipped"]), ((8, 1, 1), []), ((3, 2, 1), [])])
def test_unlike_emissions_that_end_at_one_level(conducted, blocking, widths, codes):
    level = noise(0)
    for start, width in zip((300, 900, 2000), widths, strict=True):
        level[start : start + width] = 32.0
    assert blocking(evaluate(peak(level), conducted())) == codes


@pytest.mark.parametrize(("faded_db", "codes"), [(2.0, []), (4.0, ["finals-faded"])])
def test_a_broad_emission_that_was_weaker_at_each_final_reading(conducted, finals, blocking, faded_db, codes):
    hump = np.maximum(noise(0), 40 - ((MAINS_HZ - 2e6) / 5e4) ** 2)
    read = {"peak": 49.5 - faded_db, "average": 20.0}
    lists = [finals(name, {1.97e6: level, 2.03e6: level}, source="list", final=True) for name, level in read.items()]
    assert blocking(evaluate([peak(hump), *lists], conducted())) == codes


@pytest.mark.parametrize(("filter_hz", "is_told"), [(1e3, True), (9e3, False)])
def test_a_line_that_is_narrower_than_the_stated_filter(conducted, cautions, filter_hz, is_told):
    frequency_hz = np.arange(1e6, 2e6, 500.0)
    level = np.maximum(noise(0, frequency_hz.size) - 10, 33 - 6 * (2 * (frequency_hz - 1.5e6) / filter_hz) ** 2)
    trace = Trace(frequency_hz, level, "dBuV", "peak", bandwidth_hz=9e3)
    assert ("bandwidth-narrow" in cautions(evaluate(trace, conducted()))) == is_told


@pytest.mark.parametrize(("attenuation_db", "codes"), [(10.0, []), (50.0, ["under-thermal-noise"])])
def test_a_floor_that_the_stated_attenuation_rules_out(conducted, blocking, attenuation_db, codes):
    """Thermal noise in 9 kHz is -27.5 dBuV."""
    assert blocking(evaluate(peak(noise(0) - 25, attenuation_db=attenuation_db), conducted())) == codes


def test_millivolts_that_are_taken_for_decibels(conducted, blocking):
    millivolts = 10 ** (with_line(noise(0)) / 20) / 1000
    assert blocking(evaluate(Trace(MAINS_HZ, millivolts, "dBuV", "peak"), conducted())) == ["unit-differs"]


@pytest.mark.parametrize(("seed", "is_told"), [(0, True), (1, False)])
def test_one_sweep_saved_with_the_tables_of_two_lines(conducted, cautions, seed, is_told):
    traces = [peak(noise(0), position="L"), peak(noise(seed) + 0.5 + MAINS_HZ / 30e6, position="N")]
    assert ("same-readings" in cautions(evaluate(traces, conducted()))) == is_told


@pytest.mark.parametrize(("lower_db", "is_told"), [(10, True), (2, False)])
def test_two_bands_that_disagree_where_they_overlap(conducted, cautions, lower_db, is_told):
    bands = [peak(with_line(noise(0))).taken(slice(400)), peak(with_line(noise(1)) - lower_db).taken(slice(200, None))]
    assert ("sweeps-differ" in cautions(evaluate(bands, conducted()))) == is_told


@pytest.mark.parametrize(("attenuation_db", "is_told"), [(0.0, True), (30.0, False)])
def test_a_strong_signal_under_the_range_with_no_attenuation(conducted, cautions, attenuation_db, is_told):
    trace = Trace(np.append(60e3, MAINS_HZ), np.append(125.0, noise(0)), "dBuV", "peak", attenuation_db=attenuation_db)
    assert ("overload-elsewhere" in cautions(evaluate(trace, conducted()))) == is_told


@pytest.mark.parametrize(("value", "codes"), [(-99.9, ["under-thermal-noise"]), (0.0, ["readings-frozen"]), (5.0, [])])
def test_a_short_dropout(conducted, blocking, value, codes):
    level = noise(0)
    level[300:303] = value
    assert blocking(evaluate(peak(level), conducted())) == codes


@pytest.mark.parametrize(("hump", "verdict"), [(43.0, "inconclusive"), (38.5, "pass")])
def test_a_bump_that_may_be_a_signal_near_the_limit_needs_its_own_reading(conducted, finals, hump, verdict):
    """A bump of 3.5 dB is a signal 0.9 dB over its hump. The average limit is 46."""
    level = hump - 10 + np.random.default_rng(0).normal(0, 0.7, MAINS_HZ.size)
    level[np.abs(MAINS_HZ - 2e6) > 0.4e6] -= 20
    level[MAINS_HZ.searchsorted(2.2e6)] = hump - 10 + 3.5
    assert evaluate([peak(level), finals("average", {2e6: 20.0})], conducted()).verdict == verdict
