import GTC
import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.rows import Row, parse_distribution

GTC_STANDARD_U = {
    "rectangular": GTC.type_b.uniform,
    "triangular": GTC.type_b.triangular,
    "u-shaped": GTC.type_b.u_shaped,
    "normal-k1": lambda a: a,
    "normal-k2": lambda a: a / 2,
}


def row(symbol, width_db=1.0, distribution="normal-k1", **keys):
    return Row(symbol, symbol, width_db, width_db, distribution, "test", **keys)


@pytest.mark.parametrize("seed", range(40))
def test_gtc_agrees_on_random_budgets(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 12))
    rows = [
        Row(f"x{n}", "", *random.uniform(0, 4, 2), random.choice([*GTC_STANDARD_U]), "", sensitivity=random.normal())
        for n in range(count)
    ]
    matrix = np.corrcoef(random.normal(size=(count, count + 2))) if seed % 2 else np.eye(count)
    pairs = [(i, j) for i in range(count) for j in range(i) if matrix[i, j]]
    inputs = [
        GTC.ureal(0, GTC_STANDARD_U[each.distribution]((each.plus_db + each.minus_db) / 2), independent=False)
        for each in rows
    ]
    for i, j in pairs:
        GTC.set_correlation(float(matrix[i, j]), inputs[i], inputs[j])
    total = sum(each.sensitivity * value for each, value in zip(rows, inputs, strict=True))

    budget = Budget("random", rows, {(f"x{i}", f"x{j}"): matrix[i, j] for i, j in pairs})
    assert budget.u_lab_db == pytest.approx(2 * GTC.uncertainty(total), rel=1e-12)
    assert [each.u_db for each in rows] == pytest.approx([GTC.component(total, value) for value in inputs])
    assert sum(share for _, share in budget.ranked()) == pytest.approx(1)


def test_rows_over_frequency():
    budget = Budget("b", (row("a", np.array([0.0, 4.0])), row("b", 3.0)), {("a", "b"): -1.0})
    np.testing.assert_allclose(budget.u_c_db, [3, 1])
    np.testing.assert_allclose(Budget("b", budget.rows).u_lab_db, [6, 10])
    with pytest.raises(InputError, match="at one frequency"):
        budget.ranked()


def test_shares_and_corrections():
    budget = Budget("b", (row("a", 3.0, correction_db=0.5), row("b", 2.0, sensitivity=-2, correction_db=1.0)))
    assert [(each.symbol, share) for each, share in budget.ranked()] == [("b", 0.64), ("a", 0.36)]
    assert budget.shift_db == -1.5


def test_rows_that_cancel_leave_no_uncertainty_and_no_nan():
    budget = Budget("b", (row("a", 0.1), row("b", 0.1, sensitivity=-1)), {("a", "b"): 1.0})
    assert budget.u_lab_db == pytest.approx(0, abs=1e-8)
    assert [share for _, share in budget.ranked()] == [0, 0]


@pytest.mark.parametrize(
    ("text", "name"),
    [("U-Shaped", "u-shaped"), ("Normal (k = 2)", "normal-k2"), ("k=1.96", "normal-k1.96"), ("uniform", "rectangular")],
)
def test_spellings_of_distributions(text, name):
    assert parse_distribution(text) == name


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: row("a", -0.1), "negative width"),
        (lambda: row("a", np.array([1.0, -1.0])), "negative width"),
        (lambda: row("a", np.array([1.0, np.nan])), "not a number"),
        (lambda: row("a", np.inf), "not a number"),
        (lambda: row("a", sensitivity=np.nan), "not a number"),
        (lambda: row("a", 1, "rectanglar"), "Did you mean 'rectangular'"),
        (lambda: row("a", 1, "normal"), "needs its coverage factor"),
        (lambda: row("a", 1, "normal-k0"), "not a distribution"),
        (lambda: Budget("b", ()), "no rows"),
        (lambda: Budget("b", (row("a"), row("a"))), "twice"),
    ],
)
def test_bad_rows(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ({("a", "b"): 1.01}, "not between -1 and 1"),
        ({("a", "b"): np.nan}, "not between -1 and 1"),
        ({("a", "a"): 0.5}, "two different rows"),
        ({("a", "z"): 0.5}, "not a row"),
        ({("a", "b"): 0.5, ("b", "a"): 0.5}, "given twice"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "impossible"),
        ({("a", "b"): 1, ("b", "c"): 1}, "impossible"),
    ],
)
def test_bad_correlations(correlations, message):
    with pytest.raises(InputError, match=message):
        Budget("b", (row("a"), row("b"), row("c")), correlations)
