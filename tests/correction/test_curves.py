import numpy as np
import pytest

from emcpost.correction.curves import Curve, interpolation_error_db
from emcpost.errors import InputError


def curve(frequency_hz, value, *arguments):
    return Curve("t.csv", np.array(frequency_hz, dtype=float), np.array(value, dtype=float), *arguments)


def test_linear_and_logarithmic():
    at_hz = np.array([1e7])
    assert curve([1e6, 1e8], [0, 11]).at(at_hz) == pytest.approx([1])
    assert curve([1e6, 1e8], [0, 11], "log").at(at_hz) == pytest.approx([5.5])


def test_a_row_at_0_hz_starts_a_straight_piece_in_a_logarithmic_table():
    values = curve([0, 1e6, 1e8], [1, 3, 5], "log").at(np.array([0, 5e5, 1e6, 1e7]))
    assert values == pytest.approx([1, 2, 3, 4])


def test_the_ends_allow_for_rounding_and_no_more():
    table = curve([3e7, 1e9], [1, 2])
    assert table.check_covers(3e7 * (1 - 1e-15), 1e9 * (1 + 1e-15)) == ()
    with pytest.raises(InputError, match=r"(?s)t\.csv: covers 30 MHz to 1 GHz.*29\.999999 MHz.*extrapolate"):
        table.check_covers(3e7 - 1, 1e9)


def test_the_interpolation_error_of_a_parabola_is_exact():
    frequency_hz = np.array([1.0, 2, 4, 8])
    assert interpolation_error_db(curve(frequency_hz, frequency_hz**2)) == pytest.approx([0.25, 1, 4])
    assert interpolation_error_db(curve(frequency_hz, np.log(frequency_hz), "log")) == pytest.approx([0, 0, 0])
