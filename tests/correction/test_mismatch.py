import numpy as np
import pytest

from emcpost.correction import mismatch
from emcpost.correction.mismatch import Scattering


@pytest.mark.parametrize(
    ("source", "load", "s11", "s22", "s21", "plus_db", "minus_db", "u_db"),
    [
        (0.2, 0.333, 0.056, 0.032, 0.89, 0.626, 0.675, 0.460),  # IEC TR 61000-1-6, table 3
        (0.333, 0.5, 0.1, 0.1, 0.89, 1.705, 2.123, 1.353),
        (0.1, 0.09, 0, 0, 1, 0.078, 0.079, 0.055),  # CISPR 16-4-2:2018, A7
        (1, 0.09, 0, 0, 1, 0.749, 0.819, 0.554),
        (0.25, 0.09, 0, 0, 1, 0.193, 0.198, 0.138),
        (0.33, 0.33, 0, 0, 1, 0.898, 1.001, 0.672),
        (0.33, 0.5, 0, 0, 0.9, 1.090, 1.246, 0.826),
    ],
)
def test_the_standards_examples(source, load, s11, s22, s21, plus_db, minus_db, u_db):
    plus, minus = mismatch.mismatch_limits_db(mismatch.mismatch_k(source, [Scattering(s11, s22, s21**2)], load))
    assert (plus, minus, (plus + minus) / 8**0.5) == pytest.approx((plus_db, minus_db, u_db), abs=6e-4)


def test_root_sum_square_is_the_printed_formula():
    half_width_db = mismatch.mismatch_rss_db(0.2, [Scattering(0.056, 0.032, 0.89**2)], 0.333)
    printed_db = 6.14 * np.sqrt((0.2 * 0.056) ** 2 + (0.333 * 0.032) ** 2 + (0.2 * 0.333 * 0.89**2) ** 2)
    assert half_width_db / 2**0.5 == pytest.approx(printed_db, rel=4e-4)


def test_no_lower_bound_from_k_of_one():
    _, minus_db = mismatch.mismatch_limits_db(np.array([0.999, 1.0, 1.5]))
    assert minus_db == pytest.approx([60, np.inf, np.inf])


def test_the_bound_on_an_input_reflection_is_reached():
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
    s11, load = 0.1 * turn[:, None], 0.5 * turn
    largest = np.abs(s11 + 0.8 * load / (1 - 0.3 * load)).max()
    assert mismatch.largest_input_reflection([Scattering(0.1, 0.3, 0.8)], 0.5) == pytest.approx(largest)
