"""Budgets and statistics.

Where each clause is implemented. Names are under `emcpost`.

IEC TR 61000-1-6:2012
---------------------

- 4.2, kinds of uncertainty: budgets are of the instrumentation, unless you add rows for the EUT
- 4.3, where the GUM's approximation fails: `uncertainty.conformity.interval_95`, `uncertainty.monte_carlo.monte_carlo`
- 5.1, table 2, the steps of a budget: `uncertainty.rows.Row`, `uncertainty.budget.Budget`
- 5.1, step 8; 5.2, coverage factors: `uncertainty.distributions.coverage_factor`; `rule = "guarded"` with
  `coverage_factor = 1.64`
- 5.2.1 to 5.2.3.1, basic distributions: `uncertainty.distributions.rectangular`,
  `uncertainty.distributions.triangular`, `uncertainty.distributions.normal`. A budget's row is always symmetric
- 5.2.3.3, sums, products and ratios of normal quantities: sums by `uncertainty.budget.Budget`; none for products and
  ratios
- 5.2.3.4, Rayleigh and Rice: `uncertainty.distributions.rayleigh`, `uncertainty.distributions.rice`
- 5.2.4, equations 20 and 21, U-shaped: `uncertainty.distributions.u_shaped`,
  `uncertainty.distributions.mismatch_std_db`
- 5.2.4, equations 22 to 26, mismatch: `correction.mismatch.mismatch_factor`, `correction.mismatch.mismatch_limits_db`
- 5.3.1, 5.3.3, Type A and Type B: a row's `type`
- 5.3.2, equations 27 to 34, Type A: `uncertainty.type_a.eta`, `uncertainty.type_a.type_a_u`
- 5.3.2, examples 1 and 2, repeatability check; field uniformity: `uncertainty.type_a.repeats_agree`,
  `uncertainty.type_a.field_uniformity_u_db`
- 5.4.1, 5.4.2, sample mean, standard deviation and standard error: `uncertainty.sampling.sample_statistics`
- 5.4.3, coefficient of variation: `uncertainty.sampling.coefficient_of_variation`
- 5.4.4, scatter of the ends of an interval: `uncertainty.sampling.interval_end_scatter`
- 5.4.5, distribution of a mean: `uncertainty.sampling.mean_of_field`, `uncertainty.sampling.mean_of_power`,
  `uncertainty.sampling.mean_of_amplitude` (1)
- 5.4.6.2, 5.4.6.3, distribution of a standard deviation: `uncertainty.sampling.std_of_field` (1),
  `uncertainty.sampling.std_of_power`
- 5.4.6.4, the same for a field amplitude: none (1)
- 5.5, into and out of dB: `uncertainty.decibels.pdf_in_db`, `uncertainty.decibels.mean_in_db`,
  `uncertainty.decibels.pdf_from_db`, `uncertainty.decibels.mean_from_db`
- 6, an instrument against a tolerance: `uncertainty.tolerance.check_tolerance` (2)
- 7, the record of a budget: `emcpost budget`; the report
- 7, no uncertainty is zero: rows of zero are accepted, as in the CISPR tables, and named apart
- 7, note, dB and percent: `uncertainty.decibels.db_to_percent`, `uncertainty.decibels.percent_to_db`
- A.2, table A.1, FAR, 1 to 18 GHz: the templates `2012-far-1g` and `2012-far-6g`
- A.3, noise floor and mismatch: as for CISPR 16-4-2:2018, A.2
- A.4, comments 9 and 14, phase centre and separation: `uncertainty.evidence.distance_limits_db`
- A.4, comment 12, the site row from S_VSWR: `uncertainty.evidence.s_vswr_half_width_db`
- A.4, other comments, the remaining rows: the templates' figures. The +1 dB of comment 8 is applied only with
  `correction = 1`
- B.4, table B.1, immunity test level: the template `2012-immunity-80m`. The -0.5 dB of B.5 is applied only with
  `correction = -0.5`

1. Equations 54 to 58, 61 and 62 were illegible or absent in the copy read. `mean_of_amplitude` is the root of the mean
  power, and `std_of_field` the chi distribution with N - 1 degrees of freedom, where the text says N. Both are tested
  against simulated fields; that they match the printed equations is unconfirmed.
2. It follows the clause's text. Figure 17 was absent from the copy read, so its cases are unconfirmed.

Slips in the printed text
-------------------------

- 5.2.2.3. Printed: triangular 95 % and 99 % factors 2.32 and 2.42. Followed: 1.90 and 2.20
- 5.2.3.1. Printed: one-sided 99 % factor 1.960. Followed: 2.326
- 5.2.3.4. Printed: the Rayleigh interval ends at 2.715 sigma. Followed: 2.716 sigma
- equation 21. Printed: 6.14 K holds for every K. Followed: small K only: at 0.9 it gives 5.53 dB for a true 6.43
- equation 47. Printed: mean over standard deviation. Followed: standard deviation over mean
- clause 7. Printed: percent = 100 x 10^(dB/20). Followed: for a deviation, 100 (10^(dB/20) - 1)
- A.2. Printed: the preamplifier's gain is added. Followed: it is subtracted
- table A.1. Printed: noise floor +0.7/0 and +1.0/0. Followed: +-0.7 and +-1.0, as its u column counts them
- A.4. Printed: comments 11 and 13 differ from the table on gain drift and table material. Followed: the table
- B.5, comment 6. Printed: field uniformity is the plain standard deviation; 5.3.2 multiplies it by eta. Followed: with
  eta, 7 % more for 16 points
"""
