"""The status of single rows, the reasons, and the list of emissions, on each side of their boundaries."""

import re

import numpy as np
import pytest

from emcpost.compliance import emissions
from emcpost.compliance.ambient import is_ambient
from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, NO_ROW, PASS, SUPERSEDED
from emcpost.compliance.rules import Rule
from emcpost.findings import name_some

BOTH = [("quasi-peak", 100, 200, 50), ("average", 100, 200, 40)]


def statuses(decision, detector, limit_detector="quasi-peak"):
    (found,) = [c for c in decision.comparisons if (c.series.detector, c.limit_detector) == (detector, limit_detector)]
    return found.status.tolist()


def mhz_of(points):
    return [point.frequency_hz / 1e6 for point in points]


class TestRows:
    def test_nothing_compared_is_no_pass(self, readings, judge):
        found = judge(readings(mhz=range(100, 140)), limit=[("quasi-peak", 150, 200, 40)])
        assert (found.comparisons, found.blocking) == ((), ["range-not-covered"])

    @pytest.mark.parametrize("fault", [{"overload": True}, {"bandwidth_hz": 9e3}, {"trace_mode": "min-hold"}])
    def test_an_unsound_reading_under_the_limit_is_no_pass_and_needs_no_final(self, readings, judge, fault):
        found = judge(readings(**fault))
        assert (set(statuses(found, "peak")), found.open_points) == ({INCONCLUSIVE}, [])

    def test_nor_does_a_reading_that_could_only_fail(self, readings, judge):
        assert judge(readings("average")).open_points == []

    def test_only_rounding_is_forgiven(self, listed, judge):
        found = judge(listed({110: 39.5, 120: 40 + 1e-10, 130: 40 + 1e-8}))
        assert statuses(found, "quasi-peak") == [PASS, PASS, FAIL]
        assert found.comparisons[0].margin_db[:2].tolist() == [0.5, 0]

    def test_a_reading_with_a_limit_of_its_own_has_a_row_for_another_only_if_it_fails(self, listed, judge):
        limit = [("quasi-peak", 100, 200, 50), ("average", 100, 150, 40)]
        found = judge(listed({110: 30, 120: 51, 130: np.nan, 160: 30}, "average"), limit=limit)
        assert statuses(found, "average") == [NO_ROW, FAIL, NO_ROW, INCONCLUSIVE]
        assert statuses(found, "average", "average") == [PASS, FAIL, INCONCLUSIVE, NO_ROW]

    def test_an_idle_reading_is_set_aside_only_where_a_sweep_covers_its_limit(self, readings, listed, judge):
        sweep = readings(mhz=[*range(100, 141), *range(160, 201)])
        idle = listed({110: 30, 120: np.nan, 130: 41, 139: 30, 140: 30, 160: 30, 161: 30}, "average")
        expected = [SUPERSEDED, INCONCLUSIVE, FAIL, SUPERSEDED, INCONCLUSIVE, INCONCLUSIVE, SUPERSEDED]
        assert statuses(judge(sweep, idle), "average") == expected

    def test_and_only_its_own_limit(self, readings, listed, judge):
        limit = [("peak", 100, 150, 60), ("quasi-peak", 150, 200, 40)]
        found = judge(readings("quasi-peak", bandwidth_hz=1e6), listed({120: 20, 180: 20}, "average"), limit=limit)
        assert statuses(found, "average", "peak") == [INCONCLUSIVE, NO_ROW]
        assert statuses(found, "average") == [NO_ROW, SUPERSEDED]

    def test_an_open_peak_is_not_set_aside_with_it(self, readings, listed, judge):
        assert judge(readings("peak", {150: 45}), listed({150: 30}, "average")).verdict == "inconclusive"

    @pytest.mark.parametrize("fault", [{"overload": True}, {"trace_mode": "average"}])
    def test_a_fault_where_no_limit_applies_does_not_count(self, readings, judge, fault):
        limit = [("quasi-peak", 100, 120, 40), ("quasi-peak", 180, 200, 40)]
        assert judge(readings(), readings(mhz=range(130, 170), **fault), limit=limit).verdict == "pass"
        assert len(judge(readings(), readings(mhz=range(120, 170), **fault), limit=limit).blocking) == 1

    def test_nor_does_a_later_sub_band_with_factors_applied_excuse_that(self, readings, judge):
        low, high = readings("peak", -60, range(100, 180)), readings(mhz=range(180, 201), factors_applied=True)
        assert judge(low, high).verdict == "inconclusive"

    def test_a_sweep_covers_only_the_limits_that_it_can_prove_met(self, readings, judge):
        found = judge(readings("average"), limit=BOTH)
        assert (found.verdict, found.blocking) == ("inconclusive", ["range-not-covered"])
        assert "quasi-peak" in found.reasons[0]

    def test_a_sweep_without_a_position_is_a_line_of_its_own(self, readings, listed, judge):
        assert judge(readings(position="H"), readings(mhz=range(100, 150))).verdict == "inconclusive"
        assert judge(readings(position="H"), readings(mhz=range(100, 150)), listed({120: 30})).verdict == "inconclusive"
        assert judge(readings(position="H"), listed({120: 30})).verdict == "pass"
        assert judge(readings(position="H"), listed({120: 30}, position="V")).verdict == "inconclusive"
        assert not judge(readings(position="H"), readings(position="V")).finals_are_ambiguous
        assert not judge(listed({120: 30})).finals_are_ambiguous

    @pytest.mark.parametrize(("name", "penalty_db"), [("simple", [0, 0]), ("cispr", [0, 1]), ("guarded", [3, 5])])
    def test_each_rules_penalty(self, name, penalty_db):
        assert Rule(name).penalty_db(np.array([3.0, 5.0]), np.array([4.0, 4.0])).tolist() == penalty_db


class TestReasons:
    @pytest.mark.parametrize(
        ("level", "penalty_db", "words"),
        [
            (40.004, 0.0, "by 0.004 dB"),
            (40.006, 0.0, "by 0.01 dB"),
            (40, 0.25, "by 0.25 dB, with a penalty of 0.25 dB for uncertainty"),
        ],
    )
    def test_a_fail_says_by_how_much(self, readings, judge, level, penalty_db, words):
        (reason,) = judge(readings("quasi-peak", {150: level}, penalty_db=penalty_db, bandwidth_hz=1e6)).reasons
        assert reason.endswith(words)

    def test_five_are_named_and_the_rest_counted(self):
        assert [name_some("abcdef"[:count]) for count in (5, 6)] == ["a, b, c, d, e", "a, b, c, d, e and 1 more"]

    def test_a_fault_is_placed(self, readings, judge):
        (reason,) = judge(readings("peak", {120: np.nan, 130: np.nan, 140: np.nan})).reasons
        assert "3 points from 120 MHz to 140 MHz" in reason

    @pytest.mark.parametrize(
        ("mhz", "at_mhz", "advice"),
        [
            (range(100, 201), 100, "500 kHz"),
            ([*range(100, 151), *range(152, 201, 2)], 150, "500 kHz"),
            ([*range(100, 151), *range(152, 201, 2)], 152, "1 MHz"),
            ([100, *np.arange(101.4, 200)], 100, "700 kHz"),
            ([149.88, 150], 150, ""),
            ([100, 150], 150, ""),
        ],
    )
    def test_a_peak_in_a_wide_bin_must_be_searched_for(self, readings, judge, mhz, at_mhz, advice):
        findings = judge(readings("peak", {at_mhz: 45}, mhz)).findings
        (cure,) = [each.cure for each in findings if each.code == "final-needed"]
        assert re.findall(r"\d+ .Hz", cure) == [advice] * bool(advice)

    @pytest.mark.parametrize(
        ("at_mhz", "detector", "said"),
        [(151, "quasi-peak", True), (149, "quasi-peak", True), (148.9, "quasi-peak", False), (151, "average", False)],
    )
    def test_a_final_within_a_step_that_settles_nothing_is_mentioned(
        self, readings, listed, judge, at_mhz, detector, said
    ):
        found = judge(readings("peak", {150: 45}), listed({110: 20, at_mhz: 20}, detector))
        assert ("final-missed" in found.blocking) == said

    def test_a_sweep_is_not_taken_for_such_a_final(self, readings, judge):
        found = judge(readings("peak", {150: 45}), readings("quasi-peak", overload=True))
        assert "final-missed" not in found.blocking

    def test_unknown_lines_are_no_reason_where_nothing_is_open(self, readings, listed, judge):
        assert len(judge(readings("peak", {120: 40}, position="H"), listed({120: 41})).reasons) == 1

    @pytest.mark.parametrize("keys", [{}, {"band_maximum": True}])
    def test_the_rule_says_if_bands_take_their_largest_u_lab(self, keys):
        assert ("largest U_lab" in Rule(**keys).description) == bool(keys)


def tops_by_the_manual(mhz, level, ends):
    """The highest point, then the highest outside its emission, and so on. `ends` takes a rise and two frequencies."""
    left, tops = set(np.flatnonzero(level > 40)), []
    while left:
        top = min(left, key=lambda index: (-level[index], index))
        tops.append(mhz[top])
        left.remove(top)
        for way in (1, -1):
            index, lowest = top + way, level[top]
            while 0 <= index < len(mhz) and abs(mhz[index] - mhz[index - way]) < 1.6:
                lowest = min(lowest, level[index])
                if np.isnan(level[index]) or ends(level[index] - lowest, mhz[top], mhz[index]):
                    break
                left.discard(index)
                index += way
    return tops


class TestEmissions:
    @pytest.mark.parametrize(("block", "start_mhz"), [(7, 100), (1000, 100), (16, 10)])
    def test_random_traces(self, readings, judge, no_envelope, monkeypatch, block, start_mhz):
        def is_far(top, at):
            return abs(at - top) > max(top / 20, 2)

        monkeypatch.setattr(emissions, "BLOCK", block)
        rng, mhz = np.random.default_rng(block), start_mhz + np.delete(np.arange(101), [40, 41, 43, 44])
        for _ in range(6):
            level = 44.0 + rng.integers(-1, 2, mhz.size).cumsum() + rng.choice([0, 0, 0, 0, 1, 3, 6], mhz.size)
            level[rng.integers(mhz.size)] = np.nan
            found = judge(readings("peak", level, mhz), limit=[("quasi-peak", 10, 200, 40)])
            asked = tops_by_the_manual(mhz, level, lambda rise, top, at: rise >= 3 or is_far(top, at))
            assert mhz_of(found.open_points) == asked
            tops = tops_by_the_manual(mhz, level, lambda rise, top, at: rise >= (3 if is_far(top, at) else 6))
            assert mhz_of(point for point in found.emissions if point.margin_db < 0) == tops[:25]

    @pytest.mark.parametrize("points", [255, 256, 257, 3000])
    def test_a_long_slope_is_one_emission_up_to_the_next(self, readings, judge, points):
        mhz, level = 100 + np.arange(3100) / 100, np.append(39, np.linspace(30, 25, 3099))
        assert mhz_of(judge(readings("peak", level, mhz)).emissions) == [100]
        level[points] += 6.5
        assert sorted(mhz_of(judge(readings("peak", level, mhz)).emissions)) == pytest.approx([100, mhz[points]])

    @pytest.mark.parametrize(("off_mhz", "count"), [(0.12, 1), (0.14, 2)])
    def test_a_bump_within_a_bandwidth_is_the_same_emission(self, readings, listed, judge, off_mhz, count):
        mhz = 100 + np.arange(20) / 50
        level = np.select([mhz == 100, np.isclose(mhz, 100 + off_mhz)], [49, 45], 20)
        assert len(judge(readings("peak", level, mhz)).emissions) == count
        for way in (1, -1):
            assert len(judge(listed({150: 39, 150 + way * off_mhz: 35})).emissions) == count

    def test_one_that_goes_on_beyond_the_bandwidth_is_listed_from_there(self, readings, judge):
        found = judge(readings("peak", [49, 20, 45, 44, 43], [100, 100.06, 100.12, 100.18, 100.24]))
        assert mhz_of(found.emissions) == [100, 100.18]

    @pytest.mark.parametrize(("at_mhz", "listed"), [(105, False), (106, True)])
    def test_within_5_percent_includes_its_end(self, readings, judge, at_mhz, listed):
        assert (at_mhz in mhz_of(judge(readings("peak", {100: 30, at_mhz: 24})).emissions)) == listed

    @pytest.mark.parametrize(("off_mhz", "level", "shown"), [(0.7, 40.0, False), (0.8, 40.0, True), (0.7, 40.5, True)])
    @pytest.mark.parametrize("way", [1, -1])
    def test_a_spike_that_passes_is_listed_only_0_5_percent_from_a_worse(
        self, readings, listed, judge, monkeypatch, way, off_mhz, level, shown
    ):
        monkeypatch.setattr(emissions, "BLOCK", 2)
        mhz, at_mhz = np.arange(1480, 1520) / 10, 150 + way * off_mhz
        spikes = {150: 45, at_mhz: level}
        assert (at_mhz in mhz_of(judge(readings("quasi-peak", spikes, mhz)).emissions)) == shown
        assert at_mhz in mhz_of(judge(listed(spikes)).emissions)

    def test_the_wider_of_two_bandwidths_counts(self, listed, judge):
        assert len(judge(listed({150: 39}), listed({150.5: 35}, bandwidth_hz=1e6)).emissions) == 1

    @pytest.mark.parametrize(("level", "count"), [(40.0, 6), (40.5, 25)])
    def test_the_length_of_the_list_holds_over_several_scans(self, listed, judge, level, count):
        lists = [listed(dict.fromkeys(range(start, start + 20), level)) for start in (100, 150)]
        assert len(judge(*lists).emissions) == count

    def test_each_limit_lists_an_emission_once_and_each_reading_once(self, listed, judge):
        found = judge(listed({150: 45}), listed({150: 36}, "average"), limit=BOTH)
        assert [(point.series.detector, point.margin_db) for point in found.emissions] == [
            ("average", 4),
            ("quasi-peak", 5),
        ]
        found = judge(listed({150: 45}, "peak"), listed({150.1: 41}), limit=[("quasi-peak", 100, 200, 50)])
        assert mhz_of(found.emissions) == [150]

    def test_at_equal_margins_the_limits_own_detector_comes_first(self, listed, judge):
        found = judge(listed({150: 35}, "average"), listed({150: 35}), limit=[("quasi-peak", 100, 200, 30)])
        assert found.worst.series.detector == "quasi-peak"

    def test_a_fail_is_ranked_even_where_a_lower_detector_was_read(self, readings, listed, judge):
        found = judge(readings("peak", {150: 70}), listed({150: 30}), limit=[("peak", 100, 200, 60)])
        assert (found.verdict, found.worst.margin_db) == ("fail", -10)

    def test_two_scans_ask_for_one_final_reading_at_the_worse_margin(self, readings, judge):
        found = judge(readings("peak", {150: 45}), readings("peak", {150: 47}))
        assert [point.margin_db for point in found.open_points] == [-7]


class TestAmbient:
    @pytest.fixture
    def point(self, listed, judge):
        return judge(listed({150: 45}, position="H")).worst

    @pytest.mark.parametrize(("off_mhz", "marked"), [(0.06, True), (-0.06, True), (0.061, False), (-0.061, False)])
    def test_a_listed_signal_counts_within_half_a_bandwidth(self, point, listed, off_mhz, marked):
        assert is_ambient(point, [listed({150 + off_mhz: 45})]) == marked
        assert is_ambient(point, [listed({110: 20, 150 + off_mhz: 45, 190: 20})]) == marked

    @pytest.mark.parametrize(
        ("mhz", "at_mhz", "marked"),
        [
            (np.arange(140.5, 160), 150.5, True),
            (np.arange(140.4, 160), 149.4, False),
            (np.arange(150.5, 160), 150.5, True),
            (np.arange(140.5, 150), 149.5, True),
            (np.arange(140.4, 150), 149.4, False),
            ([*np.arange(140.5, 149, 0.8), 149.5], 149.5, True),
            ([*np.arange(1400, 1410) / 10, *np.arange(141.5, 160), *np.arange(1596, 1610) / 10], 150.5, True),
            ([*np.arange(1400, 1410) / 10, *np.arange(142.5, 150)], 149.5, True),
        ],
    )
    def test_one_of_a_coarse_sweep_within_half_a_step(self, point, readings, mhz, at_mhz, marked):
        assert is_ambient(point, [readings("peak", np.where(np.isclose(mhz, at_mhz), 45, 20), mhz)]) == marked

    @pytest.mark.parametrize("other", [{"position": "V"}, {"position": "H", "detector": "peak"}])
    def test_a_scan_of_the_same_position_and_detector_comes_first(self, point, listed, other):
        assert is_ambient(point, [listed({150: 45}, **other)])
        assert not is_ambient(point, [listed({150: 45}, **other), listed({150: 20}, position="h")])
