"""The statistics of IEC TR 61000-1-6."""

from emcpost.uncertainty import decibels, distributions, sampling, tolerance, type_a

assert round(type_a.type_a_u([40.1, 40.2, 40.3]), 2) == 0.22
assert round(distributions.coverage_factor("triangular", 0.95), 2) == 1.90
assert round(distributions.rayleigh(sigma=1).interval(0.95)[1], 3) == 2.716
assert round(sampling.interval_end_scatter(10)[1] / 1.96, 3) == 0.431
assert round(decibels.mean_in_db(distributions.rayleigh(sigma=0.5**0.5)), 3) == -2.507
assert tolerance.check_tolerance(indicated=4.5, calibrated=4.0, lower=3.6, upper=4.4).outcome == "needs-correction"
