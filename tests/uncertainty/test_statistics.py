"""Clauses 5.2, 5.4, 5.5 and 6 of IEC TR 61000-1-6."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from emcpost.errors import InputError
from emcpost.uncertainty import decibels, distributions, sampling
from emcpost.uncertainty.tolerance import check_tolerance


def test_worked_examples_of_bounded_distributions():
    assert distributions.rectangular(6.38, 6.64).std() == approx(0.075, abs=5e-4)
    assert distributions.rectangular(-0.02, 0.02).std() == approx(0.0115, abs=5e-5)
    assert distributions.triangular(-0.1, 0.1).std() == approx(0.041, abs=5e-4)


def test_asymmetric_triangle_is_equations_10_and_12():
    low, high, mode = -1.0, 3.0, 0.5
    shape = distributions.triangular(low, high, mode)
    assert shape.mean() == approx((low + high + mode) / 3)
    assert shape.var() == approx((low**2 + high**2 + mode**2 - low * high - low * mode - high * mode) / 18)


def test_u_shape_of_a_mismatch():
    shape = distributions.u_shaped(0.8**2, 1.2**2)
    assert (shape.mean(), shape.std()) == approx((1 + 0.2**2, 2**0.5 * 0.2))


def test_mismatch_in_db_outgrows_equation_21():
    assert distributions.mismatch_std_db(0.01) == approx(0.0614, abs=5e-5)
    assert distributions.mismatch_std_db(0.9) == approx(6.43, abs=0.005)
    sweep_db = 20 * np.log10(abs(1 - 0.5 * np.exp(2j * np.pi * np.arange(360) / 360)))
    assert distributions.mismatch_std_db(0.5) == approx(sweep_db.std())


def test_rayleigh_and_rice_intervals():
    assert distributions.rayleigh(2).interval(0.95) == approx((2 * 0.225, 2 * 2.716), abs=1e-3)
    assert distributions.rice(10.54 * 2, 2).interval(0.95) == approx((2 * 8.63, 2 * 12.54), abs=0.011)


@pytest.mark.parametrize(
    ("distribution", "probability", "one_sided", "expected"),
    [
        ("normal", 0.95, False, 1.960),
        ("normal", 0.99, False, 2.576),
        ("normal", 0.995, False, 2.807),
        ("normal-k2", 0.95, True, 1.645),
        ("normal", 0.99, True, 2.326),
        ("rectangular", 0.95, False, 1.65),
        ("rectangular", 0.99, False, 1.71),
        ("triangular", 0.95, False, 1.90),
        ("triangular", 0.99, False, 2.20),
        ("u-shaped", 0.95, False, 1.41),
    ],
)
def test_coverage_factors(distribution, probability, one_sided, expected):
    assert distributions.coverage_factor(distribution, probability, one_sided=one_sided) == approx(expected, abs=0.005)


def test_sample_statistics():
    assert sampling.sample_statistics([1, 2, 3, 6]) == approx((3, (14 / 3) ** 0.5, (14 / 12) ** 0.5))
    assert sampling.coefficient_of_variation([9, 10, 11]) == approx((0.1, 0.1 * (1.02 / 6) ** 0.5))


@pytest.mark.parametrize(
    ("n", "probability", "percent"), [(10, 0.95, 43.1), (100, 0.95, 13.6), (1000, 0.95, 4.3), (10, 0.99, 59.9)]
)
def test_scatter_of_the_ends_of_an_interval(n, probability, percent):
    end = stats.norm.interval(probability)[1]
    assert 100 * np.array(sampling.interval_end_scatter(n, probability)) / end == approx(percent, abs=0.05)


def test_the_upper_end_of_a_skewed_interval_scatters_more():
    draws = np.random.default_rng(0).rayleigh(size=(1000, 1000))
    seen = np.quantile(draws, [0.025, 0.975], axis=1).std(axis=1)
    assert sampling.interval_end_scatter(1000, 0.95, distributions.rayleigh(1)) == approx(seen, rel=0.1)


@pytest.mark.parametrize("axes", [1, 3])
def test_sampling_distributions_fit_simulated_fields(axes):
    n, sigma = 6, 1.7
    parts = np.random.default_rng(axes).normal(0, sigma, size=(4000, n, 2 * axes))
    power = (parts**2).sum(axis=2).mean(axis=1)
    for values, shape in (
        (parts[:, :, 0].mean(axis=1) + 3, sampling.mean_of_field(n, sigma, 3)),
        (parts[:, :, 0].std(axis=1, ddof=1), sampling.std_of_field(n, sigma)),
        (power, sampling.mean_of_power(n, sigma, axes)),
        (np.sqrt(power), sampling.mean_of_amplitude(n, sigma, axes)),
    ):
        assert stats.kstest(values, shape.cdf).pvalue > 0.001


def test_standard_deviation_of_power_is_equation_60():
    sigma_w = 2 * 1.5**2 * 3**0.5
    shape = sampling.std_of_power(10, 1.5, 3)
    assert (shape.mean(), shape.std()) == approx((sigma_w, sigma_w / 29.5**0.5))


@pytest.mark.parametrize("sigma", [1e-6, 1.0, 300.0])
def test_averaging_noise_in_db_reads_2_507_db_low(sigma):
    mean_power_db = 10 * math.log10(2 * sigma**2)
    assert decibels.mean_in_db(distributions.rayleigh(sigma)) == approx(mean_power_db - 2.507, abs=5e-4)
    assert decibels.mean_in_db(sampling.mean_of_power(1, sigma), power=True) == approx(mean_power_db - 2.507, abs=5e-4)


def test_densities_in_db():
    level_db = np.array([1.0, 4.0])
    uniform = distributions.rectangular(1, 3)
    assert decibels.pdf_in_db(uniform, level_db) == approx(math.log(10) / 20 / 2 * 10 ** (level_db / 20))
    assert decibels.pdf_in_db(uniform, level_db, power=True) == approx(math.log(10) / 10 / 2 * 10 ** (level_db / 10))
    of_power = decibels.pdf_in_db(sampling.mean_of_power(1, 0.8), level_db, power=True)
    assert decibels.pdf_in_db(distributions.rayleigh(0.8), level_db) == approx(of_power)


def test_from_db():
    assert decibels.pdf_from_db(distributions.rectangular(0, 6), 1.5) == approx(20 / math.log(10) / 6 / 1.5)
    sigma = 4 * math.log(10) / 20
    assert decibels.mean_from_db(distributions.normal(40, 4)) == approx(100 * math.exp(sigma**2 / 2))
    assert decibels.mean_from_db(distributions.rectangular(0, 10), power=True) == approx(9 / math.log(10))


def test_percent():
    assert decibels.db_to_percent([0, 1, -1]) == approx([0, 12.2, -10.9], abs=0.05)
    assert decibels.percent_to_db(100, power=True) == approx(3.0103, abs=1e-4)
    assert decibels.percent_to_db(100 * 0.075 / 6.51) == approx(0.10, abs=0.005)


@pytest.mark.parametrize(
    ("indicated", "calibrated", "uncertainty", "outcome"),
    [
        (105, 100, 0, "suitable"),
        (110, 100, 0, "suitable"),
        (111, 100, 0, "needs-correction"),
        (109, 100, 2, "needs-correction"),
        (100, 111, 0, "unsuitable"),
        (100, 100, 11, "unsuitable"),
    ],
)
def test_an_instrument_against_a_tolerance(indicated, calibrated, uncertainty, outcome):
    check = check_tolerance(indicated, calibrated, 90, 110, uncertainty=uncertainty)
    assert check == (outcome, calibrated - indicated)


@pytest.mark.parametrize(
    "call",
    [
        lambda: distributions.rectangular(2, 1),
        lambda: distributions.triangular(0, 1, 2),
        lambda: distributions.rayleigh(0),
        lambda: distributions.rice(-1, 1),
        lambda: distributions.mismatch_std_db(1.1),
        lambda: distributions.coverage_factor("normal", 95),
        lambda: distributions.coverage_factor("bell"),
        lambda: sampling.std_of_field(1, 1),
        lambda: sampling.coefficient_of_variation([-1, 1]),
        lambda: decibels.mean_in_db(distributions.normal(1, 1)),
        lambda: decibels.pdf_from_db(distributions.normal(1, 1), 0),
        lambda: decibels.percent_to_db(-100),
        lambda: check_tolerance(1, 1, 2, 0),
        lambda: check_tolerance(np.nan, 1, 0, 2),
    ],
)
def test_refusals(call):
    with pytest.raises(InputError):
        call()
