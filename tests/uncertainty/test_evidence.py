import statistics

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.uncertainty import evidence, type_a

# IEC TR 61000-1-6, table 4.
ETA = {1: 6.48, 2: 2.20, 3: 1.73, 4: 1.41, 5: 1.29, 9: 1.13, 10: 1.12, 14: 1.08, 19: 1.06, 29: 1.04, 99: 1.01}


@pytest.mark.parametrize(("degrees", "expected"), ETA.items())
def test_eta(degrees, expected):
    assert type_a.eta(degrees) == pytest.approx(expected, abs=0.005)


def test_type_a():
    readings = [40.1, 40.4, 39.8, 40.0, 40.2]
    u_db = 2**0.5 * statistics.stdev(readings)
    assert type_a.type_a_u(readings) == pytest.approx(u_db)
    assert type_a.type_a_u(readings, of_mean=True) == pytest.approx(u_db / 5**0.5)


def test_type_a_of_scans_is_one_figure_a_frequency():
    np.testing.assert_allclose(type_a.type_a_u([[1, 5, 7], [2, 5, 9]]), 6.48 * np.array([1, 0, 2]) / 2**0.5)


def test_two_repeats_disagree_beyond_2_77_u():
    assert type_a.repeats_agree(10, 10.277, 0.1)
    assert not type_a.repeats_agree(10.278, 10, 0.1)


def test_field_uniformity_is_taken_in_db():
    # Half the points are 6 dB above the others.
    expected_db = (15 / 13) ** 0.5 * 3 * (16 / 15) ** 0.5
    assert type_a.field_uniformity_u_db([10] * 8 + [10 * 10**0.3] * 8) == pytest.approx(expected_db)


def test_site_row_from_s_vswr():
    assert evidence.s_vswr_half_width_db(6) / 6**0.5 == pytest.approx(1.22, abs=0.005)
    assert evidence.s_vswr_half_width_db(6, "normal-k3") / 3 == pytest.approx(1.33, abs=0.005)
    assert evidence.s_vswr_half_width_db(3, "normal-k3") == 2


@pytest.mark.parametrize(
    ("distance_m", "error_m", "printed_db"),
    [(3, 0.1, 0.3), (10, 0.1, 0.1), (30, 0.1, 0.0), (3, 0.35, 1.0), (10, 0.35, 0.3), (30, 0.35, 0.1)],
)
def test_geometry_gives_the_2003_rows_of_separation_and_phase_centre(distance_m, error_m, printed_db):
    plus_db, minus_db = evidence.distance_limits_db(distance_m, error_m)
    assert round((plus_db + minus_db) / 2, 1) == printed_db
    assert plus_db < minus_db


def test_noise_floor():
    assert evidence.noise_floor_db(6, 120e3, 7, 24 + 2) == pytest.approx(22.8, abs=0.01)


def test_cascade_is_equation_a2():
    total = 10**0.3 + (10**1.2 - 1) / 10 ** ((30 - 4) / 10)
    stages = [(1, -1), (3, 30), (4, -4), (12, 0)]
    # Equation A.2 leaves out the second cable's own noise, which is 0.003 dB here.
    assert evidence.cascade_noise_figure_db(stages) == pytest.approx(1 + 10 * np.log10(total), abs=0.005)
    assert evidence.cascade_noise_figure_db([(2, -2), (6, 0)]) == pytest.approx(8)


@pytest.mark.parametrize(("signal_to_noise_db", "quoted_db"), [(14, 1.1), (19, 0.7), (19, 0.8), (20, 0.7), (22, 0.5)])
def test_the_noise_deviation_is_never_under_what_the_standards_quote(signal_to_noise_db, quoted_db):
    assert quoted_db < evidence.noise_deviation_db(signal_to_noise_db) < 1.5 * quoted_db


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: type_a.type_a_u([40.0]), "at least two readings"),
        (lambda: type_a.type_a_u([]), "at least two readings"),
        (lambda: type_a.type_a_u([1, np.nan]), "not a number"),
        (lambda: type_a.eta(0), "at least 1"),
        (lambda: type_a.field_uniformity_u_db([1, 0]), "not positive"),
        (lambda: evidence.s_vswr_half_width_db(-1), "never negative"),
        (lambda: evidence.s_vswr_half_width_db(3, "rectangular"), "triangular or normal-k3"),
        (lambda: evidence.distance_limits_db(3, 10), "does not fit"),
        (lambda: evidence.cascade_noise_figure_db([(-1, 0)]), "never negative"),
        (lambda: evidence.noise_floor_db(6, 0, 7), "positive"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
