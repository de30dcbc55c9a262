"""Which peaks a final reading settles. The limit is 40 dBuV/m at 100 MHz."""

import math
from dataclasses import replace

import numpy as np
import pytest

from emcpost import evaluate

MAINS = {"band_hz": (150e3, 30e6), "step_hz": 2500.0}


def codes(result):
    return [finding.code for finding in result.findings]


def shaped(trace, level):
    """`level` gives the corrected level for frequencies in MHz."""
    return replace(trace, level=np.maximum(trace.level, level(trace.frequency_hz / 1e6) - 10))


def line(at_mhz, top):
    """A sine wave through a Gaussian filter that is 120 kHz wide at -6 dB."""
    return lambda mhz: top - 6.02 * ((mhz - at_mhz) / 0.06) ** 2


def plateau(start_mhz, stop_mhz, top):
    return lambda mhz: np.where((mhz >= start_mhz - 1e-9) & (mhz <= stop_mhz + 1e-9), top, 0.0)


def test_an_open_peak_names_its_frequency(radiated, sweep):
    result = evaluate([shaped(sweep(), line(100, 55))], radiated())
    assert result.verdict == "inconclusive"
    assert (codes(result)[0], len(result.reasons)) == ("final-needed", 1)
    assert result.remeasure == [
        {"frequency_hz": 100e6, "position": None, "mode": None, "detector": "quasi-peak", "margin_db": -15.0}
    ]


@pytest.mark.parametrize(("level", "verdict"), [(40.0, "pass"), (40.01, "fail"), (32.0, "pass")])
def test_the_final_reading_decides_the_whole_emission(radiated, sweep, finals, level, verdict):
    result = evaluate([shaped(sweep(), line(100, 56.5)), finals("quasi-peak", {100e6: level})], radiated())
    assert (result.verdict, result.remeasure) == (verdict, [])
    assert (result.worst["detector"], result.worst["margin_db"]) == ("quasi-peak", pytest.approx(40 - level))
    assert (result.points["status"] == "superseded").sum() == 3


def test_an_average_reading_settles_no_quasi_peak_limit(radiated, sweep, finals):
    assert (
        evaluate([sweep("peak", {100e6: 45.0}), finals("average", {100e6: 10.0})], radiated()).verdict == "inconclusive"
    )


def test_a_lower_peak_reading_settles_nothing(radiated, sweep, finals):
    assert evaluate([sweep("peak", {100e6: 45.0}), finals("peak", {100e6: 30.0})], radiated()).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("off_hz", "verdict"),
    [(30e3, "pass"), (-30e3, "pass"), (31e3, "inconclusive"), (-31e3, "inconclusive"), (5e6, "inconclusive")],
)
def test_it_must_be_tuned_to_within_a_quarter_of_the_bandwidth(radiated, sweep, finals, off_hz, verdict):
    assert (
        evaluate([sweep("peak", {100e6: 45.0}), finals("quasi-peak", {100e6 + off_hz: 35.0})], radiated()).verdict
        == verdict
    )


@pytest.mark.parametrize(
    ("off_hz", "verdict"),
    [(500e3, "pass"), (-500e3, "pass"), (980e3, "pass"), (1e6, "inconclusive"), (-1e6, "inconclusive")],
)
def test_or_to_within_one_coarse_step(radiated, sweep, finals, off_hz, verdict):
    traces = [sweep("peak", {100e6: 45.0}, step_hz=1e6), finals("quasi-peak", {100e6 + off_hz: 35.0})]
    assert evaluate(traces, radiated()).verdict == verdict


@pytest.mark.parametrize(("level", "verdict"), [(38.0, "pass"), (38.1, "inconclusive")])
@pytest.mark.parametrize("at_hz", [99.95e6, 100.05e6])
def test_a_reading_on_the_skirt_is_raised_by_the_difference(radiated, sweep, finals, at_hz, level, verdict):
    prescan = sweep("peak", {99.95e6: 43.0, 100e6: 45.0, 100.05e6: 43.0})
    assert evaluate([prescan, finals("quasi-peak", {at_hz: level})], radiated()).verdict == verdict


def test_each_emission_needs_its_own(radiated, sweep, finals):
    prescan = shaped(shaped(sweep(), line(100, 50)), line(100.5, 45))
    one = evaluate([prescan, finals("quasi-peak", {100e6: 20.0})], radiated())
    assert (one.verdict, [row["frequency_hz"] for row in one.remeasure]) == ("inconclusive", [100.5e6])
    assert evaluate([prescan, finals("quasi-peak", {100e6: 20.0, 100.5e6: 20.0})], radiated()).verdict == "pass"


@pytest.mark.parametrize(("bump_db", "verdict"), [(2.9, "pass"), (3.0, "inconclusive")])
@pytest.mark.parametrize("at_mhz", [99, 101])
def test_a_line_on_a_broad_emission_is_another_emission(radiated, sweep, finals, at_mhz, bump_db, verdict):
    prescan = shaped(shaped(shaped(sweep(), plateau(98, 102, 42)), line(100, 50)), line(at_mhz, 42 + bump_db))
    assert evaluate([prescan, finals("quasi-peak", {100e6: 30.0})], radiated()).verdict == verdict


@pytest.mark.parametrize(
    ("band_mhz", "verdict"), [((95, 105), "pass"), ((94.9, 105), "inconclusive"), ((95, 105.1), "inconclusive")]
)
def test_one_reading_reaches_5_percent(radiated, sweep, finals, band_mhz, verdict):
    assert (
        evaluate([shaped(sweep(), plateau(*band_mhz, 45)), finals("quasi-peak", {100e6: 40.0})], radiated()).verdict
        == verdict
    )


@pytest.mark.parametrize(("stop_mhz", "verdict"), [(50, "pass"), (55, "inconclusive")])
def test_or_two_steps(radiated, sweep, finals, stop_mhz, verdict):
    prescan = shaped(sweep(step_hz=5e6, floor=39.0, scan_kind="swept"), plateau(40, stop_mhz, 45))
    assert evaluate([prescan, finals("quasi-peak", {40e6: 40.0})], radiated()).verdict == verdict


def test_the_readings_that_it_asks_for_settle_a_broad_emission(radiated, sweep, finals):
    prescan = shaped(sweep(), lambda mhz: 50 - ((mhz - 120) / 15) ** 2)
    asked = evaluate([prescan], radiated()).remeasure
    assert 8 <= len(asked) <= 20
    assert (
        evaluate([prescan, finals("quasi-peak", {row["frequency_hz"]: 30.0 for row in asked})], radiated()).verdict
        == "pass"
    )


@pytest.mark.parametrize(("level", "verdict"), [(40.0, "pass"), (44.0, "inconclusive")])
def test_a_reading_beyond_a_step_of_the_limit_must_meet_the_lower_side_too(radiated, sweep, finals, level, verdict):
    assert (
        evaluate([shaped(sweep(), plateau(229, 232, 50)), finals("quasi-peak", {231e6: level})], radiated()).verdict
        == verdict
    )


@pytest.mark.parametrize("fault", [{"overload": True}, {"bandwidth_hz": 9e3}, {"trace_mode": "average"}])
def test_an_unsound_final_settles_nothing(radiated, sweep, finals, fault):
    result = evaluate([sweep("peak", {100e6: 45.0}), finals("quasi-peak", {100e6: 30.0}, **fault)], radiated())
    assert (result.verdict, len(result.remeasure)) == ("inconclusive", 1)


@pytest.mark.parametrize("barrier", ["nan", "hole"])
@pytest.mark.parametrize(("at_hz", "open_hz"), [(99e6, 100.55e6), (101e6, 99e6)])
def test_it_does_not_speak_across_what_was_not_measured(radiated, sweep, finals, barrier, at_hz, open_hz):
    prescan = shaped(sweep(), plateau(99, 101, 45))
    lost = (prescan.frequency_hz >= 100e6) & (prescan.frequency_hz <= 100.5e6)
    prescan = (
        prescan.taken(~lost) if barrier == "hole" else replace(prescan, level=np.where(lost, math.nan, prescan.level))
    )
    result = evaluate([prescan, finals("quasi-peak", {at_hz: 30.0})], radiated())
    assert [row["frequency_hz"] for row in result.remeasure] == [open_hz]


@pytest.mark.parametrize(
    ("readings", "verdict", "needed"),
    [
        ({"quasi-peak": 46.0}, "pass", []),
        ({"quasi-peak": 50.0}, "inconclusive", ["average"]),
        ({"average": 40.0}, "inconclusive", ["quasi-peak"]),
        ({"quasi-peak": 50.0, "average": 46.0}, "pass", []),
        ({"quasi-peak": 50.0, "average": 46.1}, "fail", []),
        ({"peak": 60.0, "quasi-peak": 50.0, "average": 40.0}, "pass", []),
    ],
)
def test_both_limits_must_be_settled(conducted, sweep, finals, readings, verdict, needed):
    traces = [
        sweep("peak", {1e6: 60.0}, **MAINS),
        *(finals(detector, {1e6: level}) for detector, level in readings.items()),
    ]
    result = evaluate(traces, conducted())
    assert (result.verdict, [row["detector"] for row in result.remeasure]) == (verdict, needed)


def test_three_sweeps_are_each_judged_by_their_own_limit(conducted, sweep):
    levels = {"peak": 62.0, "quasi-peak": 54.0, "average": 41.0}
    result = evaluate([sweep(detector, {1e6: level}, **MAINS) for detector, level in levels.items()], conducted())
    assert result.verdict == "pass"
    assert [(row["detector"], row["limit_detector"], row["margin_db"]) for row in result.emissions[:2]] == [
        ("quasi-peak", "quasi-peak", 2.0),
        ("average", "average", 5.0),
    ]
    assert set(result.points["status"]) == {"pass", "superseded"}


class TestSeveralLines:
    @pytest.mark.parametrize(
        ("measured", "verdict"),
        [("HV", "pass"), ("H", "inconclusive"), ("HH", "inconclusive"), ([None], "inconclusive")],
    )
    def test_a_final_settles_its_own_position_only(self, radiated, sweep, finals, measured, verdict):
        prescans = [sweep("peak", {100e6: 45.0}, position=position) for position in "HV"]
        readings = [finals("quasi-peak", {100e6: 35.0}, position=position) for position in measured]
        result = evaluate(prescans + readings, radiated())
        assert result.verdict == verdict
        assert ("finals-unlabelled" in codes(result)) == (measured == [None])

    @pytest.mark.parametrize(("count", "verdict"), [(1, "inconclusive"), (2, "pass")])
    def test_without_positions_each_prescan_needs_a_final(self, radiated, sweep, finals, count, verdict):
        prescans = [sweep("peak", {100e6: 45.0}), sweep("peak", {100e6: 47.0})]
        result = evaluate(prescans + [finals("quasi-peak", {100e6: 35.0})] * count, radiated())
        assert result.verdict == verdict
        assert ("finals-unlabelled" in codes(result)) == (count == 1)

    def test_a_list_and_a_sweep_do_not_prove_two_modes_under_one_label(self, radiated, sweep, finals):
        prescans = [sweep("peak", {100e6: level}, position="H") for level in (55.0, 45.0)]
        later = [finals("quasi-peak", {100e6: 35.0}, position="H"), sweep("quasi-peak", {100e6: 35.0}, position="H")]
        assert evaluate([*prescans, *later], radiated()).verdict == "inconclusive"

    @pytest.mark.parametrize(("other_line", "verdict"), [(31.9, "pass"), (32.0, "inconclusive")])
    def test_a_final_may_be_of_any_prescan_that_is_high_enough(self, radiated, sweep, finals, other_line, verdict):
        traces = [sweep("peak", {100e6: 45.0}), sweep("peak", {100e6: other_line}), finals("quasi-peak", {100e6: 35.0})]
        assert evaluate(traces, radiated()).verdict == verdict

    @pytest.mark.parametrize(("file", "verdict"), [("v.dat", "pass"), ("h.dat", "inconclusive")])
    def test_a_file_settles_its_own_prescan_and_no_other(self, radiated, sweep, file, verdict):
        traces = [
            sweep("peak", {100e6: 39.0 if file == "v.dat" else 25.0}, source="h.dat"),
            sweep("peak", {100e6: 45.0}, source="v.dat"),
            sweep("quasi-peak", {100e6: 35.0}, source=file),
        ]
        assert evaluate(traces, radiated()).verdict == verdict

    def test_a_signal_list_with_a_peak_column_settles_the_prescan(self, radiated, sweep, finals):
        listed = [
            finals(detector, {100e6: level}, source="list.csv", final=True)
            for detector, level in (("peak", 45.0), ("quasi-peak", 35.0))
        ]
        assert evaluate([sweep("peak", {100e6: 45.0}, source="scan.dat"), *listed], radiated()).verdict == "pass"


@pytest.mark.parametrize(("beyond", "verdict"), [(47.0, "pass"), (46.9, "inconclusive")])
@pytest.mark.parametrize("way", [1, -1])
def test_on_coarse_steps_a_narrow_emission_in_the_next_bin_is_another(radiated, sweep, finals, way, beyond, verdict):
    levels = {400e6: 57.0, 400e6 + way * 1e6: 57.0, 400e6 + way * 2e6: beyond}
    prescan = sweep("peak", levels, step_hz=1e6, floor=47.0, band_hz=(300e6, 500e6))
    setup = radiated(measurement={"range": ["300 MHz", "500 MHz"]})
    assert evaluate([prescan, finals("quasi-peak", {400e6: 40.0})], setup).verdict == verdict
    alone = evaluate([prescan], setup)
    assert len(alone.remeasure) == (1 if verdict == "pass" else 2)
    assert "500 kHz" in alone.findings[0].cure


@pytest.mark.parametrize(
    ("peak", "quasi_peak", "verdict"),
    [(57.0, 40.0, "pass"), (56.9, 40.0, "inconclusive"), (56.9, 36.9, "pass"), (25.0, 19.0, "inconclusive")],
)
def test_a_peak_read_with_the_final_shows_whether_it_met_the_emission(
    radiated, sweep, finals, peak, quasi_peak, verdict
):
    readings = [finals("peak", {100e6: peak}), finals("quasi-peak", {100e6: quasi_peak})]
    result = evaluate([sweep("peak", {100e6: 60.0}), *readings], radiated())
    assert result.verdict == verdict
    assert ("final-missed" in codes(result)) == (verdict != "pass")


@pytest.mark.parametrize(
    ("stop_mhz", "swept", "warned"), [(100.05, False, False), (100.25, False, True), (102, True, False)]
)
def test_a_broad_emission_settled_from_one_frequency_is_a_warning(radiated, sweep, finals, stop_mhz, swept, warned):
    lower = sweep("quasi-peak", band_hz=(99e6, 103e6)) if swept else finals("quasi-peak", {100e6: 30.0})
    result = evaluate([shaped(sweep(), plateau(100, stop_mhz, 45)), lower], radiated())
    assert result.verdict == "pass"
    assert any("100 MHz to 100.25 MHz" in warning for warning in result.warnings) == warned
    assert ("broad-emission" in codes(result)) == warned


@pytest.mark.parametrize("other", [{"b.csv": [400e6]}, {"a.csv": [100e6, 100.1e6]}])
def test_a_missed_emission_is_seen_in_lists_that_are_not_marked_as_finals(radiated, sweep, finals, other):
    traces = [sweep("peak", {100e6: 50.0}, position="H", source="scan.csv")]
    for source, frequencies_hz in ({"a.csv": [100e6]} | other).items():
        for detector, level in (("peak", 25.0), ("quasi-peak", 22.0)):
            traces.append(finals(detector, dict.fromkeys(frequencies_hz, level), position="H", source=source))
    assert evaluate(traces, radiated()).verdict == "inconclusive"
