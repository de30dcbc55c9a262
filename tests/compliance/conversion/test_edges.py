"""The arithmetic of a derived limit, on each side of its boundaries."""

import statistics

import numpy as np
import pytest

from emcpost.compliance.conversion import annex_b, model
from emcpost.compliance.conversion.dipoles import Site
from emcpost.compliance.conversion.factors import Conversion, convert_segments
from emcpost.compliance.conversion.instrumentation import (
    Instrumentation,
    annex_b_templates,
    from_templates,
    with_uncertainties,
)
from emcpost.compliance.conversion.outliers import Outlier, find_outliers, without_outliers
from emcpost.compliance.conversion.reference import (
    MethodComparison,
    combined_uncertainty_db,
    compare_methods,
    inherent_uncertainty_db,
)
from emcpost.compliance.conversion.round_robin import FEWEST_LABORATORIES, analyse_round_robin, trend_db
from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment


def column(*values):
    return np.array(values, dtype=float)[:, None]


def converted(segments, frequency_hz, k_db=0.0):
    frequency_hz = np.array(frequency_hz)
    nothing = np.zeros(frequency_hz.size)
    pieces = convert_segments(
        [LimitSegment(*each) for each in segments], Conversion(frequency_hz, nothing + k_db, nothing, nothing)
    )
    return [(each.start_hz, each.stop_hz, each.start_level, each.stop_level) for each in pieces]


class TestSegments:
    @pytest.mark.parametrize(("k_db", "level"), [(0.0001, 29.999), (-0.0019, 30.001), (-2.3, 32.3), (0.07, 29.93)])
    def test_levels_are_rounded_down_to_a_thousandth(self, k_db, level):
        assert converted([("peak", 1e8, 2e8, 30, 30, "log")], [1e8, 2e8], k_db) == [(1e8, 2e8, level, level)]

    def test_a_linear_slope_has_a_corner_at_each_frequency_of_k(self):
        pieces = converted([("peak", 1e8, 3e8, 40, 60, "linear")], [5e7, 1e8, 2e8, 3e8, 4e8], [9, 1, 5, 2, 9])
        assert pieces == [(1e8, 2e8, 39, 45), (2e8, 3e8, 45, 58)]

    @pytest.mark.parametrize("stop_hz", [1.01e8, 1.039e8, 1.059e8, 1.5e8])
    def test_no_piece_of_a_logarithmic_slope_spans_over_2_percent(self, stop_hz):
        pieces = np.array(converted([("peak", 1e7, 1e9, 80, 0, "log")], [1e8, stop_hz]))
        assert len(pieces) == np.ceil(np.log(stop_hz / 1e8) / np.log(1.02))
        assert pieces[:, 3] == pytest.approx(40 - 40 * np.log10(pieces[:, 1] / 1e8), abs=0.001)

    @pytest.mark.parametrize(
        ("below", "above", "extra"),
        [(29, 31, [(1e8, 1e8 + 1, 29, 29)]), (31, 29, [(2e8 - 1, 2e8, 29, 29)]), (30, 30, []), (31, 31, [])],
    )
    def test_a_segment_that_touches_an_end_counts_there_if_it_is_lower(self, below, above, extra):
        segments = [("peak", 3e7, 1e8, below, below), ("peak", 1e8, 2e8, 30, 30), ("peak", 2e8, 3e8, above, above)]
        assert converted(segments, [1e8, 2e8]) == [(1e8, 2e8, 30, 30), *extra]

    def test_it_is_held_against_its_own_detector_only(self):
        segments = [("average", 3e7, 1e8, 20, 20), ("average", 1e8, 2e8, 20, 20), ("peak", 1e8, 2e8, 40, 40)]
        assert converted(segments, [1e8, 2e8]) == [(1e8, 2e8, 20, 20), (1e8, 2e8, 40, 40)]

    def test_and_against_the_piece_that_it_touches_only(self):
        segments = [("peak", 3e7, 1e8, 30, 30), ("peak", 1e8, 2e8, 30, 37, "linear")]
        assert converted(segments, [1e8, 2e8]) == [(1e8, 2e8, 30, 37)]

    def test_a_segment_beyond_the_conversion_is_left_out(self):
        assert converted([("peak", 1e8, 2e8, 30, 30), ("peak", 3e8, 4e8, 9, 5)], [1e8, 2e8]) == [(1e8, 2e8, 30, 30)]


class TestAnnexB:
    @pytest.mark.parametrize("size_m", [0.0, -0.5, 1.201, np.nan])
    def test_a_size_outside_the_tables_is_refused(self, size_m):
        with pytest.raises(InputError):
            annex_b.cube_cm(size_m)

    def test_a_size_is_not_moved_up_by_rounding(self):
        assert [annex_b.cube_cm(size_m) for size_m in (0.1 + 0.2, 0.6, 0.601, 0.901)] == [30, 60, 90, 120]

    @pytest.mark.parametrize("frequency_hz", [[30e6 - 1, 1e8], [1e8, 1e9 + 1]])
    def test_one_frequency_outside_the_tables_is_refused(self, frequency_hz):
        with pytest.raises(InputError, match="30 MHz to 1 GHz"):
            annex_b.tabulated("far-3m", 30, np.array(frequency_hz))

    def test_each_site_has_its_own_tables(self):
        assert annex_b.table_names("far-3m") == ("B.4", "B.2", "B.3")
        assert annex_b.table_names("oats-3m") == ("B.6", "B.5", "B.3")
        assert annex_b.tabulated("far-3m", 30, np.array([30e6])).k_db == pytest.approx([-6.63])
        assert annex_b.frequencies_hz()[[0, -1]].tolist() == [30e6, 990e6]
        with pytest.raises(InputError, match="no tables"):
            annex_b.table_names("far-5m")

    def test_the_copied_columns_are_warned_of(self):
        assert [len(annex_b.table_findings(cube)) for cube in (30, 60, 90, 120)] == [0, 1, 1, 0]


class TestInstrumentation:
    @pytest.mark.parametrize(
        ("method", "distance_m", "taken"),
        [
            ("far", 3.0, {3.0}),
            ("far", 5.0, {3.0}),
            ("far", 2.9, set()),
            ("far", None, set()),
            ("oats", 9.0, {3.0}),
            ("oats", 10.0, {10.0}),
            ("oats", 2.9, set()),
            ("cdne", 3.0, set()),
        ],
    )
    def test_the_budget_is_that_of_the_nearest_distance_that_is_no_farther(self, method, distance_m, taken):
        templates = annex_b_templates(method, distance_m)
        assert {template.distance_m for template in templates} == taken
        assert all(method in template.methods for template in templates)

    def test_table_b1_by_polarisation_and_band(self):
        found = from_templates(annex_b_templates("far", 3.0), np.array([29e6, 30e6, 200e6, 1e9, 1.1e9]))
        horizontal, vertical, upper, none = 4.9134, 5.0102, 5.0446, np.nan
        least = [[none, horizontal, horizontal, upper, none], [none, vertical, vertical, upper, none]]
        most = [[none, horizontal, upper, upper, none], [none, vertical, upper, upper, none]]
        assert 2 * found.least_db == pytest.approx(np.array(least), abs=1e-4, nan_ok=True)
        assert 2 * found.most_db == pytest.approx(np.array(most), abs=1e-4, nan_ok=True)

    @pytest.mark.parametrize(
        ("keys", "words"),
        [({}, "not included"), ({"intrinsic_db": (0.0, 3.0)}, "0 dB for the alternative method, 3 dB")],
    )
    def test_each_frequency_takes_the_figures_that_tighten_most(self, keys, words):
        alternative, established = np.array([[5.0, 6.0], [9.0, 7.0]]), np.array([[4.0, 4.0], [4.0, 4.0]])
        found = with_uncertainties(
            np.array([1e8, 2e8]),
            MethodComparison(np.zeros(2), np.zeros(2), np.zeros(2)),
            Instrumentation("", alternative - 1, alternative),
            Instrumentation("", established, established + 1),
            **keys,
        )
        assert found.u_alternative_db == pytest.approx([18, 14])
        assert found.u_established_db == pytest.approx([10, 10] if keys else [8, 8])
        assert words in found.account[2]


class TestReference:
    def test_there_is_no_intrinsic_uncertainty_unless_given(self):
        assert combined_uncertainty_db(3.0, 4.0) == 5
        assert combined_uncertainty_db(3.0, 4.0, 12.0) == 13

    def test_a_deviation_at_the_mean_is_not_above_it(self):
        assert inherent_uncertainty_db(column(-7, 0, 3, 4), one_sided=True) == pytest.approx([5])
        assert inherent_uncertainty_db(column(-0.7, 0, 0.3, 0.4)) == pytest.approx(
            [statistics.stdev([-0.7, 0, 0.3, 0.4])]
        )
        assert inherent_uncertainty_db(column(-1, 0, 1), one_sided=False) == pytest.approx([1])

    def test_one_frequency_with_too_few_items_is_refused(self):
        with pytest.raises(InputError, match="two deviations above"):
            inherent_uncertainty_db(np.hstack([column(0, 1, 1), column(0, 0, 0.3)]), one_sided=True)
        levels = np.hstack([column(1, 2), column(1, np.nan)])
        with pytest.raises(InputError, match="two items"):
            compare_methods(levels, levels, levels)

    def test_the_frequencies_are_kept_apart(self):
        found = compare_methods(np.zeros((2, 3)), np.array([[1.0, 2, 3], [3, 6, 9]]), np.zeros((2, 3)))
        assert found.k_db == pytest.approx([2, 4, 6])
        assert found.inherent_established_db == pytest.approx(np.sqrt([2, 8, 18]))


class TestRoundRobin:
    def test_a_trend_is_of_second_order_and_needs_four_frequencies(self):
        frequency_hz, parabola = np.array([1e8, 2e8, 3e8, 4e8]), np.array([1.0, 4, 9, 16])
        cubic = np.array([-1, 3, -3, 1])  # orthogonal to every parabola on four even steps
        assert trend_db(frequency_hz, parabola + cubic) == pytest.approx(parabola)
        with pytest.raises(InputError, match="four frequencies"):
            trend_db(frequency_hz[:3], parabola[:3])

    @pytest.mark.parametrize("trend", [False, True])
    def test_an_item_alone_at_a_frequency_deviates_only_from_a_trend(self, trend):
        frequency_hz, mean_db = np.array([1e8, 2e8, 3e8, 4e8]), np.array([-1.0, 3, -3, 1])
        established = np.array([[mean_db + [2, 2, 2, 0]] * 3, [mean_db - 2] * 3])  # noqa: RUF005
        established[1, 1:, 3] = np.nan  # one laboratory is too few for the item to count
        established[0, 0, 0] = np.nan
        found = analyse_round_robin(
            frequency_hz, established, np.zeros((2, 3, 4)), **({"trend": True} if trend else {})
        )
        assert found.mean_k_db == pytest.approx(mean_db)
        assert found.laboratories.tolist() == [[2, 3, 3, 3], [3, 3, 3, 0]]
        deviations = [1, 5, -1, 1, -3, 1, -5] if trend else [2, 2, 2, -2, -2, -2]
        assert found.u_eut_db == pytest.approx(2 * statistics.stdev(deviations))

    def test_two_items_must_share_a_frequency(self):
        assert FEWEST_LABORATORIES == 5  # 7.1
        established = np.zeros((2, FEWEST_LABORATORIES, 2))
        established[0, :, 1] = established[1, :, 0] = np.nan
        with pytest.raises(InputError, match="U_EUT"):
            analyse_round_robin(np.array([1e8, 2e8]), established, np.zeros(established.shape))
        established[0] = established[1]
        assert analyse_round_robin(np.array([1e8, 2e8]), established, established).frequency_hz.tolist() == [2e8]


class TestOutliers:
    @staticmethod
    def levels(spread_db):
        """Nine laboratories, of which six are `spread_db` off, so that s is 1.4826 times that."""
        return np.array([0, 0, 0, 1, 1, 1, -1, -1, -1]) * spread_db

    @pytest.mark.parametrize(("spread_db", "bound_db"), [(0.0, 4.0), (1.0, 3.5 * 1.4826), (3.0, 8.0)])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_a_series_is_flagged_over_8_db_or_over_both_4_db_and_3_5_s(self, spread_db, bound_db, sign):
        level_db = np.tile(self.levels(spread_db)[:, None], (3, 1, 3))
        level_db[1, 0] = sign * (bound_db if spread_db != 1 else bound_db - 0.01)
        assert find_outliers(level_db) == []
        level_db[1, 0] += sign * 0.02
        assert find_outliers(level_db) == [Outlier(1, 0, None, pytest.approx(level_db[1, 0, 0]))]

    @pytest.mark.parametrize(("spread_db", "bound_db"), [(0.0, 6.0), (1.0, 5 * 1.4826)])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_a_reading_is_flagged_over_both_6_db_and_5_s_from_its_series(self, spread_db, bound_db, sign):
        level_db = np.array([[np.roll(self.levels(spread_db), shift) for shift in range(9)]] * 2)
        level_db[1, 0, 0] = sign * (bound_db if spread_db != 1 else bound_db - 0.01)
        assert find_outliers(level_db) == []
        level_db[1, 0, 0] += sign * 0.02
        (outlier,) = find_outliers(level_db)
        assert outlier == Outlier(1, 0, 0, pytest.approx(level_db[1, 0, 0]))
        assert np.argwhere(np.isnan(without_outliers(level_db, [outlier]))).tolist() == [[1, 0, 0]]

    def test_an_offset_within_bounds_is_no_scatter(self):
        level_db = np.zeros((1, 5, 5))
        level_db[0, 0] = [3.5, 3.5, 3.5, 3.5, 9]
        assert find_outliers(level_db) == []

    @pytest.mark.parametrize(("laboratories", "flagged"), [(3, 0), (4, 1)])
    def test_there_must_be_three_others(self, laboratories, flagged):
        level_db = np.zeros((1, laboratories, 2))
        level_db[0, 0] = 20
        assert len(find_outliers(level_db)) == flagged


class TestModel:
    """Its bookkeeping, with fields that are known in place of the dipoles'."""

    @pytest.fixture(autouse=True)
    def known_fields(self, monkeypatch):
        def site_level_db(items, site, frequency_hz, fineness):
            return -items * site.distance_m - site.table_height_m * site.distance_m

        # Every second item reads low, by its number of dipoles for each metre of distance.
        monkeypatch.setattr(model, "random_items", lambda _, dipoles, count, rng: dipoles * (column(*range(count)) % 2))
        monkeypatch.setattr(model, "reference_level_db", lambda items, frequency_hz, fineness: 0 * items + 7)
        monkeypatch.setattr(model, "site_level_db", site_level_db)

    @pytest.mark.parametrize(("keys", "nearer_m", "farther_m"), [({}, 3, 10), ({"from_face": True}, 3.5, 10.5)])
    def test_k_and_the_spreads_are_each_the_largest_of_the_sets(self, keys, nearer_m, farther_m):
        steps = []
        (found,) = model.simulate(1.0, [Site(3.0)], np.array([1e8]), progress=steps.append, **keys)
        one_sided = 50 / 2 * np.sqrt(500 / 499)  # of 1000 items with 50 dipoles
        assert found.k_db == pytest.approx([-7 * (1 / 2 + 0.8)])
        assert found.inherent_alternative_db == pytest.approx([nearer_m * one_sided])
        assert found.inherent_established_db == pytest.approx([farther_m * one_sided])
        assert steps[19::20] == pytest.approx(np.cumsum([1, 2, 5, 10, 30, 50]) / 98)

    @pytest.mark.parametrize(
        ("key", "taken", "refused"),
        [
            ("items", [20, 70, 100_000], [19, 100_001]),
            ("seed", [0], [-1]),
            ("size_m", [0.01, 3.0], [0.0, 3.01]),
            ("distance_m", [3.0, 100.0], [2.99, 100.01]),
            ("heights_m", [(0.1, 10.0), (2.0, 2.0)], [(0.0, 4.0), (2.0, 1.9), (1.0, 10.01)]),
            ("table_height_m", [0.0, 3.0], [-0.01, 3.01]),
        ],
    )
    def test_the_ends_of_each_range(self, key, taken, refused):
        def run(size_m=1.5, distance_m=6.0, heights_m=None, items=20, **keys):
            sites = [Site(distance_m, heights_m)]
            return model.simulate(size_m, sites, np.array([1e8]), items=items, dipole_counts=(1,), **keys)

        for value in taken:
            assert run(**{key: value})[0].k_db.shape == (1,)
        for value in refused:
            with pytest.raises(InputError):
                run(**{key: value})

    def test_the_defaults(self, monkeypatch):
        sites, draws = [], []
        monkeypatch.setattr(
            model, "site_level_db", lambda items, site, _, fineness: sites.append((site, fineness)) or items
        )
        monkeypatch.setattr(
            model, "random_items", lambda _, dipoles, count, rng: draws.append(rng.random()) or np.zeros((count, 1))
        )
        for keys in ({}, {"seed": 0}):
            model.simulate(0.3, [Site(3.0)], np.array([1e8]), items=20, dipole_counts=(1,), **keys)
        assert sites[0] == (Site(10.0, (1.0, 4.0), 0.8), 1.0)
        assert draws[0] == draws[1]
