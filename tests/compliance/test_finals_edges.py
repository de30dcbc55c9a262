"""What a final reading settles, against a point-by-point reading of the manual; and lines without labels."""

import numpy as np
import pytest

from emcpost.compliance.comparison import INCONCLUSIVE, SUPERSEDED
from emcpost.compliance.inferred import inferred_bands_hz


def settled_by_the_manual(mhz, level, finals, step_mhz):
    """The prescan's points above the limit of 40 that are settled. Each final speaks as far as the next one."""
    tuned = {at: [i for i, each in enumerate(mhz) if abs(each - at) <= max(0.03, step_mhz / 2) + 1e-9] for at in finals}
    tuned = {at: points for at, points in tuned.items() if np.isfinite(level[points]).any()}
    settled = set()
    for at, points in tuned.items():
        top, reach = np.nanmax(level[points]), max(0.05 * at, 0.36, 2 * step_mhz)
        for way in (1, -1):
            others = {i for other in tuned if (other - at) * way > 0 for i in tuned[other]}
            index, lowest = points[::way][0], top
            while 0 <= index < len(mhz) and index not in others:
                if index not in points:
                    if not level[index] < lowest + 3 or abs(mhz[index] - mhz[index - way]) > max(0.12, 1.5 * step_mhz):
                        break
                    lowest = min(lowest, level[index])
                    reaches = 1 + min(max(40 - finals[at], 0), 12) / 3 + (top - lowest) / 1.5
                    if abs(mhz[index] - at) > reaches * reach + 1e-9 or not 0.5 <= mhz[index] / at <= 2:
                        break
                if level[index] > 40 and (finals[at] > 40 or finals[at] + max(level[index] - top, 0) <= 40):
                    settled.add(index)
                index += way
    return sorted(settled)


@pytest.mark.parametrize(("start_mhz", "step_mhz"), [(100, 1), (100, 0.5), (40, 2), (100, 0.02)])
def test_random_prescans(readings, listed, judge, no_envelope, start_mhz, step_mhz):
    rng, count = np.random.default_rng(0), 0
    for _ in range(15):
        mhz = start_mhz + step_mhz * np.delete(np.arange(50), [20, 21])
        level = np.maximum(44.0 + np.cumsum(rng.choice([-2, -1, 0, 0, 0, 1, 2], mhz.size)), 40)
        places = rng.choice([*range(1, 18), *range(24, 49)], 4, replace=False) + rng.choice([0, 0, 0.5, -0.25], 4)
        level[rng.choice([i for i in range(mhz.size) if abs(places - (i + 2 * (i > 19))).min() > 1])] = np.nan
        finals = {start_mhz + step_mhz * place: rng.choice([30, 38, 39, 40, 40, 41]) for place in places}
        keys = {"penalty_db": 2.0, "range_mhz": (30, 300)}
        decision = judge(
            readings("peak", level - 2, mhz, **keys),
            listed({at: each - 2 for at, each in finals.items()}, **keys),
            limit=[("quasi-peak", 30, 300, 40)],
        )
        (prescan,) = [each for each in decision.comparisons if each.series.detector == "peak"]
        expected = settled_by_the_manual(mhz, level, finals, step_mhz)
        assert np.flatnonzero(prescan.status == SUPERSEDED).tolist() == expected
        count += len(expected)
    assert count > 50


def open_mhz(decision):
    return sorted(point.frequency_hz / 1e6 for point in decision.open_points)


@pytest.mark.parametrize(("level", "verdict"), [(38.0, "pass"), (38.001, "inconclusive")])
def test_the_penalty_is_added_to_a_reading_on_a_skirt(readings, listed, judge, level, verdict):
    prescan = readings("peak", {149: 38, 150: 45, 151: 46, 152: 38}, penalty_db=1.0)
    assert judge(prescan, listed({150: level}, penalty_db=1.0)).verdict == verdict


def test_a_final_at_the_limit_settles_despite_rounding(readings, listed, judge):
    assert judge(readings("peak", {150: 45}), listed({150: 40 + 1e-12})).verdict == "pass"


@pytest.mark.parametrize(("level", "verdict"), [(40.0, "pass"), (40.5, "inconclusive")])
def test_a_lower_prescan_earns_no_relief_under_a_lower_limit(readings, listed, judge, level, verdict):
    limit = [("quasi-peak", 100, 150, 40), ("quasi-peak", 150, 200, 47)]
    prescan = readings("peak", {149: 39, 150: 42, 151: 50, 152: 45})
    assert judge(prescan, listed({151: level}), limit=limit).verdict == verdict


@pytest.mark.parametrize(("off_mhz", "left_open"), [(0.027, []), (0.028, [0.028])])
def test_it_reaches_three_bandwidths(readings, listed, judge, off_mhz, left_open):
    mhz = np.arange(200, 240) / 1000
    prescan = readings("peak", np.where(mhz <= 0.2 + off_mhz + 1e-9, 45, 20), mhz, range_mhz=(0.2, 0.239))
    found = judge(prescan, listed({0.2: 40}), limit=[("quasi-peak", 0.2, 0.239, 40)])
    assert np.subtract(open_mhz(found), 0.2) == pytest.approx(left_open)


@pytest.mark.parametrize(("at_mhz", "settled"), [(150, False), (150.49, True), (149.9, False), (149.7, False)])
@pytest.mark.parametrize("way", [1, -1])
def test_the_step_is_the_one_that_holds_the_reading(readings, listed, judge, at_mhz, settled, way):
    """Steps of 0.1 MHz on one side of 150 MHz, and of 1 MHz on the other. The emission is on the fine side."""
    mhz = np.sort(150 + way * np.array([*(np.arange(-20, 0) / 10), *range(10)]))
    level = np.select([mhz == 150, np.isclose(mhz, 150 - way * 0.1)], [45 if settled else 20, 20], 20)
    level[np.isclose(mhz, 150 - way * 0.2)] = 20 if settled else 45
    found = judge(readings("peak", level, mhz), listed({150 + way * (at_mhz - 150): 30}))
    assert (open_mhz(found) == []) == settled


@pytest.mark.parametrize(
    ("mhz", "at_mhz", "settled"),
    [
        ([*range(150, 160)], 149.5, True),
        ([*range(141, 151)], 150.5, True),
        ([*range(150, 160)], 149.0, False),
        ([*range(141, 151), *range(160, 170)], 150.03, True),
        ([*range(141, 151), *range(160, 170)], 150.04, False),
        ([*range(130, 140), *range(150, 160)], 149.96, False),
        ([150, 150.12, *range(151, 160)], 149.6, False),
        ([*range(141, 150), 149.88, 150], 150.4, False),
        ([150, 170], 150.03, True),
        ([150, 170], 150.04, False),
        ([150], 150, True),
        ([150, 150.1], 149.95, True),
    ],
)
def test_at_an_end_the_last_step_counts_and_at_a_hole_none(readings, listed, judge, mhz, at_mhz, settled):
    assert open_mhz(judge(readings("peak", {150: 45}, mhz), listed({at_mhz: 30}))) == ([] if settled else [150])


@pytest.mark.parametrize("at_mhz", [151, 152])
def test_an_overloaded_point_is_no_measure_of_the_emission(readings, listed, judge, at_mhz):
    prescan = readings("peak", {150: 45, 151: 45, 152: 45}, overload=np.arange(100, 201) == 151)
    found = judge(prescan, listed({at_mhz: 30}))
    assert open_mhz(found) == [150, 152][: 153 - at_mhz]
    assert not found.comparisons[0].outranked[51]


def test_nor_is_it_settled_by_a_fail(readings, listed, judge):
    found = judge(readings("peak", {150: 45, 151: 45}, overload=np.arange(100, 201) == 151), listed({150.5: 44}))
    assert found.comparisons[0].status[50:52].tolist() == [SUPERSEDED, INCONCLUSIVE]


def test_several_lists_of_one_line_are_pooled_without_their_unsound_readings(readings, listed, judge):
    lists = [listed({120: 30, 180: 30}), listed({140: 30, 160: 30}, overload=np.array([True, False]))]
    assert open_mhz(judge(readings("peak", dict.fromkeys([120, 140, 160, 180], 45)), *lists)) == [140]


@pytest.mark.parametrize(
    ("levels", "linked"),
    [
        ([40, 40, 50, 40, 40, 40, 40], "++++++"),
        ([40, 40, 50.1, 50, 50, 50, 50], "+--+++"),
        ([50, 50, 50, 50, 50.1, 40, 40], "+++--+"),
        ([40, 55, 55, 55, 55, 55, 40], "--++--"),
        ([55, 40, 40, 40, 40, 40, 55], "-++++-"),
        ([40, 40, 40, -999, 40, 40, 40], "++++++"),
    ],
)
def test_on_coarse_steps_a_point_over_10_db_above_a_neighbour_stands_alone(readings, levels, linked):
    assert "".join(np.where(readings("peak", levels, range(100, 107)).linked, "+", "-")) == linked


@pytest.mark.parametrize(("step_mhz", "left_open"), [(0.12, 0), (0.125, 1)])
def test_but_not_on_steps_within_the_bandwidth(readings, listed, judge, step_mhz, left_open):
    prescan = readings("peak", [20, 20, 20, 60, 45, 38, 30, 20], [*(150 + step_mhz * np.arange(-3, 4)), 190])
    assert len(judge(prescan).open_points) == 1 + left_open
    assert len(judge(prescan, listed({150: 30})).open_points) == left_open


@pytest.mark.parametrize(
    ("peaks", "level", "source", "settled"),
    [
        ([47], 40, "list", True),
        ([46.9], 40, "list", False),
        ([45], 35, "list", True),
        ([45], 35.1, "list", False),
        ([45, 47], 40, "list", True),
        ([np.nan], 20, "list", False),
        ([45], 40, "another", True),
    ],
)
def test_the_shortfall_of_the_peak_that_was_read_with_it_is_added(
    readings, listed, judge, peaks, level, source, settled
):
    keys = {"source": "list", "position": "H"}
    finals = listed({120: 20, 150: level}, **keys), listed({110: 20}, **keys)
    peak_lists = [listed({120: 20, 150: peak}, "peak", source=source, position="H") for peak in peaks]
    found = judge(readings("peak", {150: 50}, position="H"), *finals, *peak_lists)
    assert (found.comparisons[0].status[50] == SUPERSEDED) == settled


def test_a_sweep_is_no_peak_that_was_read_with_a_final(readings, listed, judge):
    prescans = [readings("peak", {150: level}, position="H", source="a") for level in (50, 41)]
    assert judge(*prescans, listed({150: 40}, position="H", source="a")).verdict == "pass"


class TestInferredBands:
    MHZ = np.arange(14900, 15100, 2) / 100

    def prescan(self, readings, start_mhz, stop_mhz, **stated):
        return readings("peak", np.where((start_mhz <= self.MHZ) & (stop_mhz >= self.MHZ), 45, 20), self.MHZ, **stated)

    @pytest.mark.parametrize(
        ("band_mhz", "named"), [((149.94, 150.06), False), ((149.88, 150.06), True), ((149.94, 150.26), True)]
    )
    def test_a_band_is_named_if_it_is_wider_than_the_filter_of_a_reading(
        self, readings, listed, judge, band_mhz, named
    ):
        found = judge(self.prescan(readings, *band_mhz), listed({150: 30, 190: 30}), listed({110: 30}))
        assert inferred_bands_hz(found.comparisons) == [pytest.approx(np.array(band_mhz) * 1e6)] * named

    @pytest.mark.parametrize("stated", [{"position": "V"}, {"detector": "average"}, {"detector": "peak"}])
    def test_a_reading_that_could_not_have_settled_it_does_not_count(self, readings, listed, judge, stated):
        others = listed({150: 30}, position="H"), listed({150.3: 30}, **{"position": "H", **stated})
        idle = readings("average", position="H")
        found = judge(idle, self.prescan(readings, 150, 150.3, position="H"), *others)
        assert inferred_bands_hz(found.comparisons) == [(150e6, 150.3e6)]

    @pytest.mark.parametrize(
        ("levels", "bands_hz"), [({150: 41}, []), ({150: 41, 151: 41}, [(150e6, 151e6)]), ({120: 41, 150: 41}, [])]
    )
    def test_one_point_of_a_coarse_sweep_is_no_band(self, readings, listed, judge, levels, bands_hz):
        prescan = readings("peak", {**dict.fromkeys(range(100, 201), 35), **levels})
        assert inferred_bands_hz(judge(prescan, listed({150.4: 30})).comparisons) == bands_hz

    def test_each_band_is_named_by_itself(self, readings, listed, judge):
        prescan = readings("peak", np.where(np.isin(np.arange(100, 201), [120, 121, 150, 151]), 41, 35))
        found = judge(prescan, listed({120: 30, 150: 30}))
        assert inferred_bands_hz(found.comparisons) == [(120e6, 121e6), (150e6, 151e6)]

    def test_a_list_of_peaks_has_no_bands(self, listed, judge):
        found = judge(listed({120: 45, 150: 45}, "peak"), listed({120.25: 30, 150.25: 30}, bandwidth_hz=1e6))
        assert (found.open_points, inferred_bands_hz(found.comparisons)) == ([], [])

    def test_an_idle_sweep_that_was_set_aside_is_none(self, readings, judge):
        assert inferred_bands_hz(judge(readings(), readings("average")).comparisons) == []


class TestLinesWithoutLabels:
    @pytest.mark.parametrize("prescans", [2, 3])
    @pytest.mark.parametrize("lists", [1, 2, 3])
    @pytest.mark.parametrize("at_mhz", [100, 150])
    def test_each_prescan_needs_a_list(self, readings, listed, judge, prescans, lists, at_mhz):
        series = [readings("peak", {at_mhz: 45}) for _ in range(prescans)]
        found = judge(*series, *(listed({at_mhz: 35}) for _ in range(lists)))
        assert (found.verdict == "pass", found.finals_are_ambiguous) == (lists >= prescans, lists < prescans)

    def test_each_frequency_is_counted_by_itself(self, readings, listed, judge):
        prescans = readings("peak", {110: 45, 130: 45, 150: 45, 170: 45}), readings("peak", {150: 39})
        assert open_mhz(judge(*prescans, listed({110: 35, 150: 35, 170: 35}))) == [130, 150]

    def test_a_prescan_that_ends_short_of_a_final_cannot_own_it(self, readings, listed, judge):
        assert open_mhz(judge(readings("peak", {150: 45}), readings(mhz=range(100, 140)), listed({150: 35}))) == []

    def test_a_peak_that_no_list_was_tuned_to_is_simply_open(self, readings, listed, judge):
        found = judge(readings("peak", {130: 45}), readings("peak"), listed({150: 15}))
        assert (open_mhz(found), found.finals_are_ambiguous, len(found.reasons)) == ([130], False, 1)

    @pytest.mark.parametrize("levels", [(38, 20), (20, 38)])
    def test_the_list_that_most_prescans_could_own_sets_the_number(self, readings, listed, judge, levels):
        prescans = readings("peak", {150: 45}), readings("peak", {150: 25}), readings("peak", {150: 25})
        assert judge(*prescans, *(listed({150: level}) for level in levels)).verdict == "inconclusive"

    def test_a_list_counts_only_where_it_speaks(self, readings, listed, judge):
        prescans = readings("peak", {150: 45}), readings("peak", {150: 25})
        assert judge(*prescans, listed({150: 38}), listed({120: 10, 180: 10})).verdict == "pass"
        assert judge(*prescans, listed({150: 20}), listed({120: 10, 180: 10})).verdict == "inconclusive"

    @pytest.mark.parametrize(("position", "verdict"), [("H", "pass"), (None, "inconclusive")])
    def test_scans_of_one_named_position_share_a_final(self, readings, listed, judge, position, verdict):
        prescans = [readings("peak", {150: 45}, position=position) for _ in range(2)]
        assert judge(*prescans, listed({150: 35}, position=position)).verdict == verdict

    @pytest.mark.parametrize(
        ("sources", "verdict"),
        [(("a", "b"), "pass"), (("a", "a"), "inconclusive"), (("a", "c"), "inconclusive"), (("c", "d"), "pass")],
    )
    def test_the_list_in_one_prescans_file_is_no_other_prescans(self, readings, listed, judge, sources, verdict):
        prescans = [readings("peak", {150: 45}, source=source) for source in "ab"]
        assert judge(*prescans, *(listed({150: 35}, source=source) for source in sources)).verdict == verdict

    def test_nor_with_a_third_prescan(self, readings, listed, judge):
        prescans = [readings("peak", {150: 45 if source == "a" else 20}, source=source) for source in "abc"]
        assert judge(*prescans, listed({150: 35}, source="b")).verdict == "inconclusive"

    def test_one_limit_that_is_held_back_is_enough_to_say_so(self, readings, listed, judge):
        limit = [("quasi-peak", 100, 200, 50), ("average", 100, 200, 40)]
        prescans = [readings("peak", {150: 45}) for _ in range(2)]
        assert judge(*prescans, listed({150: 35}, "average"), limit=limit).finals_are_ambiguous
