import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

from emcpost.errors import InputError
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.conformity import conformity_probability, interval_95
from emcpost.uncertainty.monte_carlo import monte_carlo
from emcpost.uncertainty.rows import Row
from emcpost.uncertainty.templates import list_templates, load_template


def budget_of(*rows, correlations=None):
    """Each row is a distribution and a half-width."""
    made = [Row("abcdef"[n], "", width, width, shape, "") for n, (shape, width) in enumerate(rows)]
    return Budget("test", made, correlations or {})


@pytest.mark.parametrize(
    ("name", "expected_db"), [("2018-amn-150k", 3.334), ("2003-lpda-h-3m", 5.053), ("2018-vp-vs-amn", 23.451)]
)
def test_exact_half_widths(name, expected_db):
    interval = interval_95(load_template(name))
    assert interval.half_width_db == pytest.approx(expected_db, abs=1e-3)
    assert interval.method == "convolution"


@pytest.mark.parametrize("name", ["2018-amn-150k", "2018-far-6g", "2018-vp-vs-amn"])
def test_convolution_agrees_with_the_characteristic_function(name):
    budget = load_template(name)
    t = (np.arange(20_000) + 0.5) * 1e-3
    shapes = {
        "rectangular": lambda at: np.sinc(at / np.pi),
        "triangular": lambda at: np.sinc(at / 2 / np.pi) ** 2,
        "u-shaped": special.j0,
        "normal-k1": lambda at: np.exp(-(at**2) / 2),
        "normal-k2": lambda at: np.exp(-(at**2) / 8),
    }
    phi = np.prod([shapes[row.distribution](row.half_width_db * t) for row in budget.rows], axis=0)

    def cdf(x):
        return 0.5 + np.sum(np.sin(t * x) * phi / t) * 1e-3 / np.pi

    assert cdf(interval_95(budget).half_width_db) == pytest.approx(0.975, abs=1e-6)
    for distance_db in (-3, -0.4, 0, 1, 4):
        assert conformity_probability(budget, distance_db) == pytest.approx(cdf(distance_db), abs=5e-5)


@pytest.mark.parametrize(
    ("rows", "expected_db"),
    [
        ([("rectangular", 2)], 1.9),
        ([("triangular", 1)], 1 - 0.05**0.5),
        ([("rectangular", 1), ("rectangular", 1)], 2 * (1 - 0.05**0.5)),
        ([("u-shaped", 1)], np.sin(0.95 * np.pi / 2)),
        ([("normal-k2", 6), ("normal-k1", 4)], 5 * 1.959964),
        ([("rectangular", 10), ("normal-k1", 1e-4), ("u-shaped", 1e-9)], 9.5),
        ([("rectangular", 0)], 0),
    ],
)
def test_closed_forms(rows, expected_db):
    assert interval_95(budget_of(*rows)).half_width_db == pytest.approx(expected_db, abs=2e-4)


def test_probability_of_conformity():
    normal = budget_of(("normal-k2", 3))
    distances_db = [-100, -3, 0, 3, 100]
    probabilities = [conformity_probability(normal, distance_db) for distance_db in distances_db]
    assert probabilities == pytest.approx(stats.norm(0, 1.5).cdf(distances_db), abs=2e-5)
    assert conformity_probability(budget_of(("rectangular", 2)), 1) == pytest.approx(0.75)
    exact = budget_of(("rectangular", 0))
    assert [conformity_probability(exact, distance_db) for distance_db in (-0.01, 0, 0.01)] == [0, 1, 1]


def test_correlated_normal_rows_are_exact():
    budget = budget_of(("normal-k1", 1), ("normal-k1", 1), correlations={("a", "b"): 1.0})
    assert conformity_probability(budget, 2) == pytest.approx(stats.norm.cdf(1), abs=2e-5)
    assert interval_95(budget).method == "convolution"


def test_the_probability_needs_no_scipy():
    code = (
        "import sys; from emcpost.uncertainty import conformity, templates;"
        "conformity.conformity_probability(templates.load_template('2003-clamp'), 1); assert 'scipy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_of_the_built_in_budgets_only_one_is_far_from_normal():
    poor = [template.id for template in list_templates() if interval_95(load_template(template.id)).warnings]
    assert poor == ["2018-vp-vs-amn"]
    assert "dZmains" in interval_95(load_template("2018-vp-vs-amn")).warnings[0]


@pytest.mark.parametrize("name", ["2018-amn-150k", "2003-lpda-h-3m", "2018-vp-vs-amn", "2012-far-1g"])
def test_monte_carlo_agrees_with_convolution(name):
    budget = load_template(name)
    run = monte_carlo(budget, 300_000, seed=1)
    assert abs(run.interval_95_db - interval_95(budget).half_width_db) < 4 * run.standard_error_db
    assert run.u_c_db == pytest.approx(budget.u_c_db, rel=4 / (2 * run.trials) ** 0.5)


def test_the_stated_sampling_error_is_that_of_a_quantile():
    run = monte_carlo(budget_of(("normal-k1", 1)), 1_000_000)
    assert run.standard_error_db == pytest.approx((0.95 * 0.05 / 1e6) ** 0.5 / (2 * stats.norm.pdf(1.96)), rel=0.2)


def test_a_seed_fixes_the_run():
    budget = load_template("2003-clamp")
    assert monte_carlo(budget, 5000, 7) == monte_carlo(budget, 5000, 7)
    assert monte_carlo(budget, 5000, 7).u_c_db != monte_carlo(budget, 5000, 8).u_c_db


@pytest.mark.parametrize("coefficient", [-0.8, 0.5])
@pytest.mark.parametrize("shapes", [("u-shaped", "u-shaped"), ("rectangular", "triangular"), ("normal-k1", "u-shaped")])
def test_correlated_rows_of_any_shape_reach_their_coefficient(shapes, coefficient):
    budget = budget_of((shapes[0], 1), (shapes[1], 1.5), ("rectangular", 0.1), correlations={("a", "b"): coefficient})
    run = monte_carlo(budget, 400_000)
    assert run.u_c_db == pytest.approx(budget.u_c_db, rel=0.005)
    assert not run.warnings


def test_fully_correlated_rectangles_make_a_wider_rectangle():
    interval = interval_95(budget_of(("rectangular", 1), ("rectangular", 2), correlations={("a", "b"): 1.0}))
    assert (interval.method, interval.half_width_db) == ("monte-carlo", pytest.approx(0.95 * 3, abs=0.005))


def test_a_negative_sensitivity_turns_a_correlation_round():
    rows = [Row("a", "", 2, 2, "rectangular", ""), Row("b", "", 1, 1, "rectangular", "", sensitivity=-1)]
    run = monte_carlo(Budget("test", rows, {("a", "b"): 1.0}), 100_000)
    assert run.interval_95_db == pytest.approx(0.95, abs=0.005)


def test_a_coefficient_that_two_shapes_cannot_have_is_reported():
    run = monte_carlo(budget_of(("normal-k1", 1), ("rectangular", 1), correlations={("a", "b"): 1.0}), 1000)
    assert f"{(3 / np.pi) ** 0.5:.3f}" in run.warnings[0]


@pytest.mark.parametrize(("trials", "seed"), [(10, 0), (10**9, 0), (1000, -1)])
def test_bad_runs(trials, seed):
    with pytest.raises(InputError):
        monte_carlo(load_template("2003-clamp"), trials, seed)
