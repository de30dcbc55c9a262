"""A built-in budget, and one of your own."""

from emcpost.sessions.budget import load_budget
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.conformity import conformity_probability, interval_95
from emcpost.uncertainty.monte_carlo import monte_carlo
from emcpost.uncertainty.rows import Row

mains = load_budget("2018-amn-150k")
assert round(mains.u_lab_db, 4) == 3.4344 and not mains.is_lower_bound
assert round(interval_95(mains).half_width_db, 3) == 3.334
assert abs(monte_carlo(mains, trials=100_000, seed=1).interval_95_db - 3.334) < 0.03
print(conformity_probability(mains, distance_db=2.0))

rows = [
    Row("F", "antenna factor", 2.0, 2.0, "normal-k2", "certificate"),
    Row("dT", "drift over 3 K", 3.0, 3.0, "normal-k1", "data sheet", sensitivity=-0.1),
]
own = Budget("own", rows, {("F", "dT"): 1.0})
assert round(own.u_c_db, 3) == 0.7
