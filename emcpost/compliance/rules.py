"""How the uncertainty enters the verdict: each rule is a penalty that is added to the level."""

from dataclasses import dataclass

import numpy as np

from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.units import FloatArray


@dataclass(frozen=True)
class Rule:
    name: str = "cispr"
    coverage_factor: float = COVERAGE_FACTOR  # of the guard band
    band_maximum: bool = False  # each band's largest U_lab stands for the whole band

    def penalty_db(self, u_lab_db: FloatArray, u_cispr_db: FloatArray) -> FloatArray:
        """NaN where a figure that the rule needs is NaN."""
        if self.name == "simple":
            return np.broadcast_to(0.0, u_lab_db.shape)
        if self.name == "guarded":
            return u_lab_db * (self.coverage_factor / COVERAGE_FACTOR)
        excess_db = u_lab_db - u_cispr_db  # CISPR 16-4-2, clause 4
        return np.maximum(excess_db, 0.0, out=excess_db)

    @property
    def description(self) -> str:
        text = {
            "cispr": "the level plus any excess of U_lab over U_cispr must not exceed the limit "
            "(CISPR 16-4-2, clause 4)",
            "simple": "the level must not exceed the limit; U_lab is reported and not used",
            "guarded": f"the level plus a guard band of {self.coverage_factor:g} standard uncertainties "
            "must not exceed the limit",
        }[self.name]
        return text + ("; each band takes its largest U_lab" if self.band_maximum else "")
