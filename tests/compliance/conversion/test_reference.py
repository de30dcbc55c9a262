import statistics

import numpy as np
import pytest

from emcpost.compliance.conversion import annex_b
from emcpost.compliance.conversion.factors import Conversion, convert_segments
from emcpost.compliance.conversion.instrumentation import Instrumentation, with_uncertainties
from emcpost.compliance.conversion.reference import MethodComparison, compare_methods, inherent_uncertainty_db
from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment


def column(*values):
    return np.array(values, dtype=float)[:, None]


def test_k_is_established_less_alternative_and_the_spreads_are_each_methods_own():
    reference, established, alternative = column(40, 50, 60, 45), column(43, 54, 62, 48), column(50, 58, 71, 54)
    found = compare_methods(reference, established, alternative)
    assert found.k_db == pytest.approx([-6.5])
    assert found.inherent_established_db == pytest.approx([statistics.stdev([3, 4, 2, 3])])
    assert found.inherent_alternative_db == pytest.approx([statistics.stdev([10, 8, 11, 9])])


def test_an_item_with_a_result_missing_counts_for_neither_method():
    found = compare_methods(column(0, 0, 0), column(1, 3, 30), column(7, 9, np.nan))
    assert found.k_db == pytest.approx([-6])
    assert found.inherent_established_db == pytest.approx([2**0.5])


def test_the_one_sided_form_counts_the_items_that_a_method_under_reads():
    # The mean deviation is 3, and those above it are 3 and 4 dB above.
    found = compare_methods(column(0, 0, 0, 0, 0), -column(0, 1, 1, 6, 7), column(5, 5, 5, 5, 5), one_sided=True)
    assert found.inherent_established_db == pytest.approx([5.0])
    assert found.inherent_alternative_db == pytest.approx([0.0])


def test_too_few_items_give_no_spread():
    with pytest.raises(InputError, match="two deviations above"):
        inherent_uncertainty_db(column(0, 0, 9), one_sided=True)
    with pytest.raises(InputError, match="two items"):
        compare_methods(column(0, 0), column(1, np.nan), column(2, 2))


def test_uncertainties_add_in_quadrature_in_the_polarisation_that_tightens_more():
    alternative, established = np.array([[2.0], [2.5]]), np.array([[1.0], [9.0]])
    conversion = with_uncertainties(
        np.array([1e8]),
        MethodComparison(np.array([-5.0]), np.array([3.0]), np.array([2.0])),
        Instrumentation("", alternative, alternative),
        Instrumentation("", established, established),
        intrinsic_db=(6.0, 2.0),
        coverage_factor=2.2,
    )
    assert conversion.u_alternative_db == pytest.approx([2.2 * 7])
    assert conversion.u_established_db == pytest.approx([2.2 * 3])


def test_the_limit_is_tightened_only_where_the_alternative_method_is_the_more_uncertain():
    conversion = Conversion(np.array([1e8, 2e8]), np.array([-6.0, -6.0]), np.array([4.0, 7.5]), np.array([6.0, 6.0]))
    line = [LimitSegment("quasi-peak", 3e7, 3e8, 30, 30, "log", "unconfirmed", "a book")]
    assert convert_segments(line, conversion) == (
        LimitSegment("quasi-peak", 1e8, 2e8, 36, 34.5, "linear", "unconfirmed", "a book"),
    )
    assert convert_segments(line, conversion, tighten=False)[0].stop_level == 36


@pytest.mark.parametrize(
    ("span_hz", "expected"),
    [((2e8, 3e8), [(2e8, 3e8, 37), (2e8, 2e8 + 1, 30)]), ((1e8, 2e8), [(1e8, 2e8, 30)])],
)
def test_a_step_at_an_end_of_the_conversion_keeps_its_lower_value(span_hz, expected):
    line = [LimitSegment("peak", 3e7, 2e8, 30, 30, "log"), LimitSegment("peak", 2e8, 1e9, 37, 37, "log")]
    pieces = convert_segments(line, Conversion(np.array(span_hz), np.zeros(2), np.zeros(2), np.zeros(2)))
    assert [(piece.start_hz, piece.stop_hz, piece.start_level) for piece in pieces] == expected


def test_a_logarithmic_slope_is_followed_between_distant_frequencies():
    conversion = Conversion(np.array([3e7, 3e8]), np.zeros(2), np.zeros(2), np.zeros(2))
    for piece in convert_segments([LimitSegment("peak", 3e7, 3e8, 60, 20, "log")], conversion):
        exact = 60 - 40 * np.log10((piece.start_hz + piece.stop_hz) / 6e7)
        assert (piece.start_level + piece.stop_level) / 2 == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize(("size_m", "cube"), [(0.05, 30), (0.3, 30), (0.301, 60), (0.9, 90), (1.2, 120)])
def test_a_size_takes_the_next_larger_cube(size_m, cube):
    assert annex_b.cube_cm(size_m) == cube


def test_the_tables_are_as_printed_and_held_after_990_mhz():
    found = annex_b.tabulated("oats-3m", 120, np.array([30e6, 40e6, 990e6, 1e9]))
    assert found.k_db == pytest.approx([-8.43, -8.44, -8.54, -8.54])
    assert found.inherent_alternative_db == pytest.approx([2.50, 2.055, 1.15, 1.15])
    assert found.inherent_established_db == pytest.approx([4.20, 3.37, 1.13, 1.13])
    with pytest.raises(InputError, match="30 MHz to 1 GHz"):
        annex_b.tabulated("far-3m", 30, np.array([1.1e9]))
