"""Signs in the data that a reading missed its emission, or that a scan is not what it is taken for."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from emcpost import evaluate, replay

LINES = {100e6: 50.0, 200e6: 50.0, 300e6: 55.0}


def noisy(trace, seed=0):
    return replace(trace, level=trace.level + np.random.default_rng(seed).normal(0, 0.4, trace.level.size))


@pytest.fixture
def with_peak(finals):
    def make(at_hz, peak, detector, level):
        return [
            finals(name, {at_hz: value}, source="list", final=True)
            for name, value in (("peak", peak), (detector, level))
        ]

    return make


@pytest.mark.parametrize(
    ("floor", "peak", "average", "verdict"),
    [
        (20, 21.0, 11.0, "inconclusive"),  # the noise
        (44, 45.5, 30.0, "inconclusive"),  # the broad emission under it
        (20, 47.0, 30.0, "pass"),  # pulses, which vary
        (20, 43.0, 20.0, "inconclusive"),
    ],
)
def test_a_final_whose_peak_missed_the_emission_settles_nothing(
    conducted, mains, with_peak, floor, peak, average, verdict
):
    traces = [mains("peak", {1e6: 54.0}, floor=floor), *with_peak(1e6, peak, "average", average)]
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(("prescan", "verdict"), [(40.4, "pass"), (41.5, "inconclusive")])
def test_a_steady_signal_must_be_met_within_1_db(radiated, sweep, with_peak, prescan, verdict):
    traces = [sweep("peak", {100e6: prescan}), *with_peak(100e6, 39.6, "quasi-peak", 39.5)]
    assert evaluate(traces, radiated()).verdict == verdict


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        ({4e6: 54.0}, "pass"),
        ({4e6: 54.0, 4.08e6: 54.0}, "inconclusive"),
        ({4e6: 60.0}, "inconclusive"),
        ({3.9e6: 54.0}, "inconclusive"),
    ],
)
def test_a_final_may_follow_a_signal_that_drifted(conducted, mains, with_peak, lines, verdict):
    assert (
        evaluate([mains("peak", lines), *with_peak(4.04e6, 54.0, "quasi-peak", 45.0)], conducted()).verdict == verdict
    )


@pytest.mark.parametrize(("shown", "verdict"), [({}, "inconclusive"), (dict.fromkeys(LINES, 30.0), "pass")])
def test_a_later_sweep_must_show_the_strong_lines(radiated, sweep, shown, verdict):
    traces = [noisy(sweep("peak", LINES)), noisy(sweep("quasi-peak", shown, floor=15.0), 1)]
    assert evaluate(traces, radiated()).verdict == verdict


@pytest.mark.parametrize(("prescan", "codes"), [({}, ["detector-order"]), ({100e6: 27.0}, [])])
def test_an_emission_that_the_prescan_does_not_show_at_all(radiated, sweep, finals, blocking, prescan, codes):
    level = 8 + prescan.get(100e6, 20.0)
    assert (
        blocking(evaluate([noisy(sweep("peak", prescan)), finals("quasi-peak", {100e6: level})], radiated())) == codes
    )


@pytest.mark.parametrize(("value", "codes"), [(0.0, ["readings-frozen"]), (10.1, ["readings-frozen"]), (8.0, [])])
def test_a_stretch_that_was_never_measured(radiated, sweep, blocking, value, codes):
    trace = noisy(sweep())
    trace = replace(trace, level=np.where(trace.frequency_hz > 800e6, value, trace.level))
    assert blocking(evaluate(trace, radiated())) == codes


def test_a_copy_of_a_part(radiated, sweep, blocking):
    one, other = noisy(sweep(position="H")), noisy(sweep(position="V"), 1)
    other = replace(other, level=np.where(one.frequency_hz > 900e6, one.level, other.level))
    assert blocking(evaluate([one, other], radiated())) == ["same-readings"]


@pytest.mark.parametrize(
    ("file", "codes"),
    [("eut_neutral.csv", ["label-differs"]), ("Ambient 2.csv", ["label-differs"]), ("line-neutral.csv", [])],
)
def test_a_name_that_says_otherwise(conducted, mains, blocking, file, codes):
    assert blocking(evaluate(mains(position="L", source=file, source_sha256="0"), conducted())) == codes


def test_the_ambient_and_the_product_swapped(radiated, sweep, blocking):
    assert blocking(evaluate([sweep(), sweep("peak", LINES, ambient=True)], radiated())) == ["ambient-above-product"]
    assert blocking(evaluate([sweep("peak", {50e6: 35.0}), sweep("peak", LINES, ambient=True)], radiated())) == []


def test_what_only_needs_a_second_look(radiated, sweep, cautions):
    trace = sweep("peak", {100e6: 38.0}, band_hz=(20e6, 1e9), position="H", measured_on=date(2024, 1, 1))
    trace = replace(trace, overload=trace.frequency_hz == 27e6)
    result = evaluate([trace, sweep(position="V", measured_on=date(2025, 1, 1))], radiated(measurement={"u_lab": 0.5}))
    assert result.verdict == "pass"
    assert {"overload-elsewhere", "dates-differ", "near-the-limit", "u-lab-small"} <= set(cautions(result))


def test_an_overload_in_an_excluded_band_spoils_the_rest(radiated, sweep, blocking):
    trace = sweep("peak", {434e6: 90.0})
    setup = radiated(exclude=[{"range": [430e6, 438e6], "reason": "the product's carrier"}])
    assert evaluate(trace, setup).verdict == "pass"
    assert blocking(evaluate(replace(trace, overload=trace.frequency_hz == 434e6), setup)) == ["overload-excluded"]


@pytest.mark.parametrize(("last", "codes"), [(19.0, []), (22.0, ["detector-order"])])
def test_a_prescan_under_every_quasi_peak_is_allowed_less(radiated, sweep, finals, blocking, last, codes):
    at_hz = [50e6, 100e6, 150e6, 200e6]
    readings = finals("quasi-peak", dict(zip(at_hz, [28.0, 24.0, 23.0, last], strict=True)))
    assert blocking(evaluate([sweep("peak", dict.fromkeys(at_hz, 20.0), floor=10.0), readings], radiated())) == codes


@pytest.mark.parametrize(
    ("peaks", "quasi_peak", "codes"),
    [([38.0, 32.0], 31.0, ["finals-faded"]), ([38.0, 32.0], 29.0, []), ([38.0, 38.0], 31.0, [])],
)
def test_finals_that_never_met_the_prescan_were_not_maximised(
    radiated, sweep, finals, blocking, peaks, quasi_peak, codes
):
    """The limit is 40. With the 6 dB that its peak lacks, 31 comes to 37, and maximising may add 4 dB."""
    prescan = sweep("peak", {100e6: 44.0, 150e6: 38.0})
    lists = [
        finals("peak", dict(zip([100e6, 150e6], peaks, strict=True))),
        finals("quasi-peak", {100e6: quasi_peak, 150e6: 25.0}),
    ]
    assert blocking(evaluate([prescan, *lists], radiated())) == codes


@pytest.mark.parametrize(("peak", "codes"), [(37.0, ["finals-faded"]), (39.0, [])])
def test_no_margin_helps_if_every_peak_has_fallen_far(radiated, sweep, finals, blocking, peak, codes):
    at_hz = [100e6, 150e6]
    lists = [finals("peak", dict.fromkeys(at_hz, peak)), finals("quasi-peak", dict.fromkeys(at_hz, 25.0))]
    assert blocking(evaluate([sweep("peak", dict.fromkeys(at_hz, 44.0)), *lists], radiated())) == codes


@pytest.mark.parametrize(("peak_v", "codes"), [(38.0, ["prescan-low"]), (36.0, [])])
def test_a_prescan_without_finals_shares_the_shortfall_of_its_twin(radiated, sweep, finals, blocking, peak_v, codes):
    prescans = [sweep("peak", {100e6: 32.0}, position="H"), sweep("peak", {150e6: peak_v}, position="V")]
    gained_3_db = finals("quasi-peak", {100e6: 35.0}, position="H")
    assert set(codes) == set(blocking(evaluate([*prescans, gained_3_db], radiated()))) - {"final-needed"}


@pytest.mark.parametrize(("peak", "verdict"), [(68.0, "inconclusive"), (66.0, "pass")])
def test_an_average_that_gained_counts_against_an_untested_peak(radiated, sweep, finals, peak, verdict):
    """The limits are 70 and 50. Maximising gained 3 dB on the average, and the peak was not read again."""
    setup = radiated(measurement={"limit": "cispr32-b-1-6ghz", "rule": "simple", "range": ["1 GHz", "2.9 GHz"]})
    grid = {"band_hz": (1e9, 2.9e9), "step_hz": 500e3, "floor": 40.0}
    scans = [sweep("peak", {2e9: peak}, **grid), sweep("average", {2e9: 45.0}, **grid), finals("average", {2e9: 48.0})]
    assert evaluate(scans, setup).verdict == verdict


@pytest.mark.parametrize(("peak", "codes"), [(85.0, ["quasi-peak-too-low"]), (83.0, [])])
def test_a_quasi_peak_just_beyond_a_lone_pulse(conducted, mains, finals, blocking, peak, codes):
    """A lone pulse gives 30.3 dB, and 3 dB are allowed."""
    lists = [finals("quasi-peak", {1.5e6: 50.5}), finals("average", {1.5e6: 20.0})]
    found = blocking(evaluate([mains("peak", {1.5e6: peak}), *lists], conducted()))
    assert set(found) - {"final-needed"} == set(codes)


def test_a_table_with_reading_and_level_serves_a_raw_prescan(radiated, sweep, finals):
    table = replace(finals("quasi-peak", {100e6: 48.0}, own_reading=[28.0], factors_applied=True), unit="dBuV/m")
    result = evaluate([sweep("peak", {100e6: 45.0}), table], radiated())
    assert (result.verdict, result.worst["reading"], result.worst["level"]) == ("pass", 28.0, 38.0)


@pytest.mark.parametrize(("ceiling", "codes"), [(25.0, ["readings-clipped"]), (99.0, [])])
def test_a_sweep_that_is_cut_off(radiated, sweep, blocking, ceiling, codes):
    trace = sweep()
    trace = noisy(replace(trace, level=10 + 18 * np.exp(-(((trace.frequency_hz - 100e6) / 3e6) ** 2))))
    assert blocking(evaluate(replace(trace, level=np.minimum(trace.level, ceiling)), radiated())) == codes


def test_no_sweep_settles_an_emission_that_was_gone_when_it_was_read(radiated, sweep, with_peak, blocking):
    traces = [sweep("peak", {100e6: 50.0}), sweep("quasi-peak"), *with_peak(100e6, 25.0, "quasi-peak", 20.0)]
    assert blocking(evaluate(traces, radiated())) == ["emission-gone"]
    back = [replace(each, source="again") for each in with_peak(100e6, 50.0, "quasi-peak", 21.0)]
    assert blocking(evaluate([*traces, *back], radiated())) == []


@pytest.mark.parametrize(("average", "codes"), [(35.0, ["detector-order"]), (39.5, [])])
def test_an_average_prescan_that_is_called_peak(conducted, mains, finals, blocking, average, codes):
    traces = [mains("peak", {1e6: 35.0}), finals("quasi-peak", {1e6: 40.0}), finals("average", {1e6: average})]
    assert blocking(evaluate(traces, conducted())) == codes


@pytest.mark.parametrize(
    ("own_limit", "other", "verdict"),
    [(36.0, 35.0, "pass"), (36.0, 37.0, "inconclusive"), (30.0, 29.0, "inconclusive")],
)
def test_a_tables_stricter_limit_holds_for_its_prescan_too(radiated, sweep, finals, own_limit, other, verdict):
    traces = [sweep("peak", {100e6: 29.0, 200e6: other}), finals("quasi-peak", {100e6: 28.0}, own_limit=[own_limit])]
    assert evaluate(traces, radiated()).verdict == verdict


@pytest.mark.parametrize(
    ("recorded", "code"),
    [('limit = "cispr32-b-10m"', "distance-differs"), ('limit = "cispr32-b-3m"\n[scan]\noverload = true', "overload")],
)
def test_a_replay_under_another_set_up_keeps_how_the_scan_was_taken(cli, radiated, blocking, tmp_path, recorded, code):
    (tmp_path / "s.csv").write_text("Frequency (MHz),Peak (dBuV)\n" + "".join(f"{m},5\n" for m in range(30, 1001)))
    (tmp_path / "b.toml").write_text(
        f'[measurement]\nmethod = "sac"\n{recorded}\n[[chain]]\nkind = "antenna"\nfactor = 12\n'
    )
    cli("evaluate", tmp_path / "s.csv", "--setup", tmp_path / "b.toml", "--record", tmp_path / "r.emc")
    assert blocking(replay(tmp_path / "r.emc", radiated())) == [code]


def test_polarisations_are_no_lines(conducted, mains, cautions):
    result = evaluate([mains(position="H"), mains(position="V")], conducted())
    assert "partial-scope" in cautions(result) and "only" in result.headline


@pytest.mark.parametrize(("start_hz", "is_told"), [(30e6, False), (32e6, False), (34e6, True)])
def test_a_sweep_that_begins_over_half_a_step_late(radiated, sweep, cautions, start_hz, is_told):
    result = evaluate(sweep(band_hz=(start_hz, 1.005e9), step_hz=4.8e6, scan_kind="swept"), radiated())
    assert (result.verdict, "short-of-the-end" in cautions(result)) == ("pass", is_told)


def test_a_final_row_in_another_unit_is_told(radiated, sweep, finals, cautions):
    readings = finals("quasi-peak", {0.48e6: 50.0, 100e6: 15.0}, source="finals.csv")
    assert "rows-outside-range" in cautions(evaluate([sweep(), readings], radiated()))


@pytest.mark.parametrize(
    ("peak", "quasi_peak", "average", "codes"),
    [
        (48.3, 48.2, 4.8, ["average-too-low", "final-needed"]),  # a slipped decimal point
        (54.6, 48.0, 15.1, []),  # 100 pulses a second, by the pulse responses of CISPR 16-1-1
    ],
)
def test_an_average_that_its_quasi_peak_rules_out(conducted, mains, finals, blocking, peak, quasi_peak, average, codes):
    levels = {"peak": peak, "quasi-peak": quasi_peak, "average": average}
    table = [finals(name, {1e6: level}, source="list", final=True) for name, level in levels.items()]
    assert blocking(evaluate([mains("peak", {1e6: peak}), *table], conducted())) == codes


@pytest.mark.parametrize(
    ("level", "attenuation_db", "code"),
    [(14.0, 20, "final-under-floor"), (14.0, 0, None), (23.0, 20, "final-shows-nothing"), (28.0, 20, None)],
)
def test_a_final_against_the_floor_of_its_prescan(radiated, sweep, finals, level, attenuation_db, code):
    prescan = noisy(sweep("peak", {100e6: 44.0}, floor=28.0, attenuation_db=20))
    result = evaluate([prescan, finals("quasi-peak", {100e6: level}, attenuation_db=attenuation_db)], radiated())
    found = {each.code for each in result.findings} & {"final-under-floor", "final-shows-nothing"}
    assert (result.verdict, found) == (("inconclusive", {code}) if code else ("pass", set()))


@pytest.mark.parametrize(
    ("peak", "level", "verdict"), [(38.0, 10.0, "inconclusive"), (38.0, 37.0, "pass"), (35.0, 10.0, "pass")]
)
def test_a_radiated_final_that_was_put_off(radiated, sweep, finals, peak, level, verdict):
    """A level of 10 is a reading of 0, which stands for "not measured"."""
    assert evaluate([sweep("peak", {100e6: peak}), finals("quasi-peak", {100e6: level})], radiated()).verdict == verdict


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        ({100e9: 41.0}, ["rows-outside-range"]),
        ({100e3: 41.0, 300e6: 20.0}, ["rows-outside-range"]),
        ({100e9: 39.0}, []),
        ({200e9: 41.0}, []),
    ],
)
def test_a_failing_row_in_another_frequency_unit(radiated, sweep, finals, blocking, rows, codes):
    assert blocking(evaluate([sweep("peak", {100e6: 38.0}), finals("quasi-peak", rows)], radiated())) == codes


@pytest.mark.parametrize(("width", "codes"), [(1, []), (5, ["readings-smoothed"]), (15, ["readings-smoothed"])])
def test_a_smoothed_prescan(radiated, analyser, blocking, width, codes):
    trace = noisy(analyser(1001, {100e6: 35.0}))
    assert blocking(evaluate(replace(trace, level=uniform_filter1d(trace.level, width)), radiated())) == codes


@pytest.mark.parametrize("radians", [0.1, 0.7, 1.3, 1.57, 1.7, 2.4])
def test_a_ripple_is_no_smoothing(radiated, analyser, radians):
    trace = analyser(1001)
    trace = replace(trace, level=trace.level + np.random.default_rng(0).normal(0, 0.05, 1001))
    assert (
        evaluate(replace(trace, level=trace.level + 0.3 * np.sin(radians * np.arange(1001))), radiated()).verdict
        == "pass"
    )


@pytest.mark.parametrize(
    ("rows", "offset_db", "level"),
    [(slice(-1), 0, "blocks"), (slice(1, None), 0, "blocks"), (slice(None), 0.3, "caution")],
)
def test_a_copy_that_was_edited(radiated, analyser, rows, offset_db, level):
    trace = noisy(analyser(1001, position="H"))
    copy = replace(trace.taken(rows), position="V", level=trace.level[rows] + offset_db)
    assert [each.level for each in evaluate([trace, copy], radiated()).findings if each.code == "same-readings"] == [
        level
    ]


@pytest.mark.parametrize(("time_s", "codes"), [(0.001, ["sweep-too-fast"]), (0.2, [])])
def test_the_sweep_time_of_a_programs_own_trace(radiated, analyser, blocking, time_s, codes):
    trace = analyser(1001, scan_kind="swept", bandwidth_hz=120e3, sweep_time_s=time_s)
    assert blocking(evaluate(trace, radiated())) == codes


def test_a_final_between_two_bins_speaks_for_no_third(conducted, analyser, finals):
    """With 601 points the bins are 49.75 kHz wide. The signal at 324 kHz fills two, and another lies in the next."""
    prescan = analyser(601, {299e3: 50.5, 349e3: 50.0, 399e3: 50.8, 449e3: 46.0}, band_hz=(150e3, 30e6), floor=14.0)
    result = evaluate([prescan, finals("average", {324e3: 36.0})], conducted())
    assert [round(row["frequency_hz"], -3) for row in result.remeasure] == [399e3]


@pytest.mark.parametrize(("reading", "verdict"), [(37.9, "inconclusive"), (32.1, "pass")])
def test_a_row_that_fits_neither_sign_of_its_margin(radiated, sweep, finals, reading, verdict):
    """The row says 7.9 dB from a limit of 40, so it is 47.9 or 32.1."""
    row = finals("quasi-peak", {100e6: reading}, own_factor_db=[10.0], own_limit=[40.0], own_margin_db=[-7.9])
    assert evaluate([sweep("peak", {100e6: 52.0}), row], radiated()).verdict == verdict


@pytest.mark.parametrize(("lines", "codes"), [({}, ["detector-order"]), ({5e6: 35.0}, [])])
def test_a_signal_that_an_empty_prescan_lacks(conducted, mains, finals, blocking, lines, codes):
    traces = [noisy(mains("peak", lines)), finals("quasi-peak", {1e6: 25.5})]
    assert blocking(evaluate(traces, conducted())) == codes


@pytest.mark.parametrize(("peak", "verdict"), [(48.0, "inconclusive"), (53.0, "pass")])
def test_a_later_sweep_is_as_low_as_the_faded_peaks(conducted, mains, finals, peak, verdict):
    lines = dict.fromkeys((1e6, 2e6), 54.0)
    later = [finals("peak", dict.fromkeys(lines, peak), final=True), mains("average", dict.fromkeys(lines, 42.0))]
    assert evaluate([mains("peak", lines), *later], conducted()).verdict == verdict


def test_a_wandering_trace_is_not_smoothed(radiated, analyser):
    trace = analyser(4001)
    wander_db = np.cumsum(np.random.default_rng(0).normal(0, 0.05, 4001))
    assert evaluate(replace(trace, level=trace.level + wander_db), radiated()).verdict == "pass"


@pytest.mark.parametrize(("level", "is_told"), [(47.0, True), (45.0, False)])
def test_an_excess_outside_the_range(conducted, mains, cautions, level, is_told):
    result = evaluate(mains("peak", {1.5e6: level}), conducted(measurement={"range": ["150 kHz", "1 MHz"]}))
    assert (result.verdict, "excess-outside-range" in cautions(result)) == ("pass", is_told)


@pytest.mark.parametrize(("position", "top", "is_told"), [("N", 20.0, True), ("L", 20.0, True), ("N", 30.0, False)])
def test_a_sweep_that_lacks_the_emission_of_another(conducted, mains, cautions, position, top, is_told):
    scans = [noisy(mains("peak", {1e6: 44.0}, position="L")), noisy(mains("peak", {1e6: top}, position=position), 1)]
    assert ("sweeps-differ" in cautions(evaluate(scans, conducted()))) == is_told


@pytest.mark.parametrize(("time_s", "is_told"), [(0.001, True), (1.0, False)])
def test_a_hurried_final_average(conducted, mains, finals, cautions, time_s, is_told):
    scans = [mains("peak", {1e6: 50.0}), finals("average", {1e6: 40.0}, final=True, measuring_time_s=time_s)]
    assert ("measuring-time-short" in cautions(evaluate(scans, conducted()))) == is_told


def test_maximising_may_lift_an_emission_out_of_an_empty_prescan(radiated, sweep, finals):
    assert evaluate([noisy(sweep()), finals("quasi-peak", {100e6: 24.6})], radiated()).verdict == "pass"


@pytest.mark.parametrize(("again", "is_blocked"), [({}, True), ({100e6: 30.0}, False)])
def test_a_zero_over_the_limit_must_be_read(radiated, sweep, finals, blocking, again, is_blocked):
    scans = [sweep("peak", {100e6: 44.0}), finals("quasi-peak", {100e6: 10.0})]  # a reading of 0, with 10 dB
    scans += [finals("quasi-peak", again, source="again")] if again else []
    assert ("final-unusable" in blocking(evaluate(scans, radiated()))) == is_blocked


@pytest.mark.parametrize(
    ("read", "verdict"),
    [
        ({5.001e6: 46.4}, "inconclusive"),
        ({5.008e6: 46.4}, "pass"),
        ({5.003e6: 46.4, 5e6: 43.8}, "pass"),
        ({5e6: 46.4}, "fail"),
    ],
)
def test_a_final_just_beside_a_step_holds_the_signal_on_the_step_too(conducted, analyser, finals, read, verdict):
    """The limit is 46 up to 5 MHz and 50 above. The filter is 0.3 dB down at 1 kHz off tune, and 2.7 dB at 3 kHz."""
    prescan = analyser(1001, {5e6: 46.5}, band_hz=(160e3, 30e6))
    setup = conducted(measurement={"range": ["160 kHz", "30 MHz"]})
    assert evaluate([prescan, finals("average", read, final=True)], setup).verdict == verdict


@pytest.mark.parametrize(("average", "codes"), [(23.0, ["detector-order"]), (12.0, [])])
def test_a_steady_signal_that_an_empty_prescan_lacks(conducted, mains, with_peak, blocking, average, codes):
    traces = [noisy(mains()), *with_peak(4e6, 25.5, "average", average)]
    assert blocking(evaluate(traces, conducted())) == codes


@pytest.mark.parametrize(("line", "verdict"), [(38.5, "inconclusive"), (36.0, "pass")])
def test_what_maximising_gains_counts_against_each_detector_of_the_prescan(radiated, sweep, with_peak, line, verdict):
    prescans = [
        sweep("peak", {100e6: 45.0, 200e6: 45.0}, source="scan"),
        sweep("quasi-peak", {100e6: 30.0, 200e6: line}, floor=15.0, source="scan"),
    ]
    assert evaluate([*prescans, *with_peak(100e6, 47.5, "quasi-peak", 30.5)], radiated()).verdict == verdict


def test_a_closer_final_does_not_hide_an_emission_that_was_not_maximised(radiated, sweep, finals, cautions):
    traces = [sweep("peak", {100e6: 45.0, 200e6: 38.0}), finals("quasi-peak", {100e6: 39.5})]
    assert "near-the-limit" in cautions(evaluate(traces, radiated()))


@pytest.mark.parametrize(("peak", "verdict"), [(35.0, "inconclusive"), (38.5, "pass")])
def test_a_final_under_a_low_prescan_is_as_low(radiated, sweep, finals, peak, verdict):
    read = {"peak": {100e6: 49.0, 200e6: peak}, "quasi-peak": {100e6: 38.0, 200e6: peak - 0.3}}
    lists = [finals(detector, levels, source="list", final=True) for detector, levels in read.items()]
    assert evaluate([sweep("peak", {100e6: 45.0, 200e6: 38.2}), *lists], radiated()).verdict == verdict


def test_a_limit_line_that_begins_where_the_range_ends(radiated, sweep, finals):
    setup = radiated(measurement={"limit": "fcc15b-b-3m", "range": ["30 MHz", "1 GHz"], "rule": "simple"})
    result = evaluate([sweep("peak", {1e9: 60.0}), finals("quasi-peak", {1e9: 45.0})], setup)
    assert (result.verdict, set(result.points["limit_detector"])) == ("pass", {"quasi-peak"})


@pytest.mark.parametrize(("peak", "codes"), [(50.0, []), (46.0, ["finals-faded"])])
def test_conducted_emissions_that_were_all_far_weaker_when_read_again(conducted, mains, finals, blocking, peak, codes):
    read = {"peak": peak, "average": 30.0}
    lists = [finals(name, {1e6: level, 3e6: level}, source="list", final=True) for name, level in read.items()]
    assert blocking(evaluate([mains("peak", {1e6: 54.0, 3e6: 54.0}), *lists], conducted())) == codes
