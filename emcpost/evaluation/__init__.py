"""The main job: traces and a set-up in, a result out.

Where each clause is implemented. Names are under `emcpost`.

CISPR 16-4-2:2018
-----------------

- 1, the examples are not for copying: the caution `u-lab-example`
- 4.1, every listed quantity is evaluated: the finding `u-lab-lower-bound`
- 4.1, equations 1 and 2, u_c and U_lab: `uncertainty.budget.Budget`
- 4.1, table 1, U_cispr: `uncertainty.methods.u_cispr_db`
- 4.1, table 1, note 2, U_cispr is for quasi-peak, and above 1 GHz for peak: one U_cispr serves every detector
- 4.1, table 1, note 4, U_cispr assumes 3 m and a small EUT: none: the size of the EUT is not checked
- 4.2, the decision: `compliance.rules.Rule`, `compliance.decision.decide`
- 5 to 9.1, the methods: `uncertainty.methods.get_method`, `uncertainty.templates.default_templates`,
  `correction.kinds.KINDS`
- 9.2, loop antenna at a distance: `kind = "loop"`; the standard gives no budget or U_cispr
- A.1, divisors; asymmetric limits: `uncertainty.rows.Row`; `correction = "midpoint"`
- A.1, U_lab over parts of the range: `setup.budget.plan.BudgetPlan`, at every frequency
- A.1, the frequency step: the row `dFstep`, by `setup.as_measured.as_measured`. The standard gives no figure
- A.1, steps of height and angle: none; add a row if you do not search for the maximum
- A.2, A1, receiver reading: `uncertainty.type_a.type_a_u`; `repeats`
- A.2, A2, cable: the row `ac`; `correction.chain.Chain`
- A.2, A3 and A4, sine-wave and pulse response: the rows `dVsw`, `dVpa`, `dVpr`; note 6 is `signal = "continuous-wave"`
- A.2, note 4, a certificate of conformity only: `certificate = "conformity"` under `[receiver]`
- A.2, A5, equations A.1 and A.2, noise floor; system noise figure: `uncertainty.evidence.noise_floor_db`,
  `uncertainty.evidence.cascade_noise_figure_db`
- A.2, figures A.1 and A.2, what noise adds to a reading: not the curves; `uncertainty.evidence.noise_deviation_db`
  bounds the values quoted from them
- A.2, A6, interpolation: the row `dFf`; `correction.guards.check_spacing` warns of a coarse table
- A.2, A7, equation A.3, mismatch with phases: `correction.mismatch.mismatch_factor`
- A.2, A7, equation A.4, mismatch from magnitudes: `correction.mismatch.mismatch_k`,
  `correction.mismatch.mismatch_limits_db`
- A.2, A7 b and c, assumed reflections: `correction.assumptions.Assumptions`; under 10 dB of attenuation, the caution
  `receiver-unpadded`
- A.2, note 12, an attenuator calibrated with its network: none; give the `reflection` at the attenuator's output
- A.2, note 13, root sum of squares: `correction.mismatch.mismatch_rss_db`
- Tables B.1 to B.4, V-AMN, voltage probe, AAN: `uncertainty.templates.load_template`
- B.2, note, a voltage probe against an AMN's limit: the caution `probe-against-amn-limit`; the template
  `2018-vp-vs-amn`
- Table B.5, CVP: its first nine rows; the rest are not evaluated
- Tables B.6 to B.8, annexes C to F, the other example budgets: none; uncertainty.md lists what stands in for them

CISPR 16-4-2:2003
-----------------

With `edition = "2003"`, the same functions implement 4.1 to 4.4, table 1, and A.2 to A.5 with tables A.1 to A.7.
Neither edition prints the form of `correction.amn.impedance_correction_db`, which gives `dZ` from a measured
impedance.

Slips in the printed text
-------------------------

- 16-4-2:2018, equation A.2. Printed: the second cable's own noise is left out. Followed: it is counted, which matters
  only with little gain before it
- 16-4-2, the tables of budgets. Printed: totals add up rounded rows. Followed: nothing is rounded, so a total may
  differ by up to 0.02 dB
"""
