"""Limits for alternative test methods, by CISPR TR 16-4-5:2014. Clause and equation numbers here are that report's.

The commands are the public way in; these functions may change. Equations are in brackets.

- 6.4 (1, 2): `reference.deviation_db`
- 6.5 (3, 4): `reference.mean_deviation_db`
- 6.6, B.1.1.5 (5, 6, B.6, B.7, B.17): `reference.inherent_uncertainty_db`
- 6.7 (7, 9): `reference.combined_uncertainty_db`
- 6.7 (8, 10): `reference.expanded_uncertainty_db`
- 6.8 (11 to 14): `reference.conversion_factor_db`
- 6.9 (checking a simulation): none: a caution says so, and `limits reference` takes your measurements
- 6.10 (15, 17): `factors.convert_segments`
- 6.10, 7.2.3 (16, 17, 27, 33, 34): `factors.tightening_db`
- 7.1 (outliers): `outliers.find_outliers`
- 7.2.1 (18): `round_robin.conversion_factors_db`
- 7.2.1, 7.2.3 (19 to 22, 29 to 31): `round_robin.analyse_round_robin`
- 7.2.2 (23 to 26): `round_robin.compliance_uncertainty_db`
- 7.2.3 (32): `round_robin.alternative_uncertainty_db`
- B.1.1.1 (the reference quantity): `dipoles.reference_level_db`
- B.1.1.2, B.2.1.2 (the sites): `dipoles.site_level_db`
- B.1.1.3 to B.1.1.7, B.2.1 (B.1 to B.4, B.8, B.9, B.12 to B.15, B.18, B.20, B.21): `model.simulate`
- B.1.1, B.2.1 (tables B.2 to B.6): `annex_b.tabulated`
- C.4.1 (the trend line): `round_robin.trend_db`

Slips and open points in the text
---------------------------------

- equation 18. The text: K is alternative less established. Here: established less alternative, as equations 14 and 15
  and annex C's negative K need
- table B.3. The text: the 60 cm and 90 cm columns are identical. Here: one is probably a copy; used as printed, with a
  caution
- B.2.1.9. The text: the uncertainties differ by about 2 dB near 200 MHz. Here: its own tables and budgets give 1.4 to
  1.6 dB at k = 2, which is used
- B.2.1.9. The text: a volume of 30 m³. Here: the 30 cm cube
- B.10, B.11, B.19. The text: coverage factors of 2.2 and 2.3. Here: 2, as its own examples go on to use
- C.4.3. The text: no tightening, since U_ATM = 6.4 dB is below U_SC,ETM. Here: true of 7.2.3's estimate of 10 dB, not
  of the 5.5 dB measured in C.3. The measured figure is used unless you give `--established-scu`
- equations 25, 30. The text: one degree of freedom is taken off, although many means are. Here: as printed. U_SC comes
  out low by √((T − 1)/T), 11 % for five laboratories, and U_EUT likewise with the number of items
"""
