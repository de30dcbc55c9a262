"""A loaded set-up: the bench, the limit and the rule."""

from dataclasses import dataclass, field

import numpy as np

from emcpost.compliance.limits import Limit
from emcpost.compliance.rules import Rule
from emcpost.correction.chain import Chain
from emcpost.formats.source import InputFile
from emcpost.sessions.setup.budget import BudgetPlan
from emcpost.sessions.setup.measurement import Measurement
from emcpost.sessions.setup.schema import Sections
from emcpost.sessions.setup.section import SetupFiles
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.methods import u_cispr_db
from emcpost.units import FloatArray


@dataclass(frozen=True, eq=False)
class BenchResponse:
    """One value a frequency; NaN where the standard gives no U_cispr, or no budget covers the frequency."""

    correction_db: FloatArray
    u_lab_db: FloatArray
    u_cispr_db: FloatArray
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Setup:
    """What `load_setup` returns. Its fields are not public."""

    name: str
    measurement: Measurement
    limit: Limit = field(repr=False)
    rule: Rule
    chain: Chain = field(repr=False)
    budget: BudgetPlan = field(repr=False)
    sections: Sections = field(repr=False)
    source: InputFile | None = field(repr=False)  # None if it was built from a dictionary
    files: SetupFiles = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def bench_at(self, frequency_hz: FloatArray, position: str | None = None) -> BenchResponse:
        """For sorted frequencies."""
        response = self.chain.at(frequency_hz, position)
        uncertainty = self.budget.at(frequency_hz, response.rows, position)
        shifted = np.any(uncertainty.shift_db)
        return BenchResponse(
            np.broadcast_to(
                response.correction_db + uncertainty.shift_db if shifted else response.correction_db, frequency_hz.shape
            ),
            np.broadcast_to(uncertainty.u_lab_db, frequency_hz.shape),
            u_cispr_db(self.measurement.method, self.measurement.edition, frequency_hz),
            (*response.warnings, *uncertainty.warnings),
        )

    def budget_at(self, frequency_hz: float, position: str | None = None) -> Budget:
        return self.budget.table_at(frequency_hz, self.chain.at(np.array([frequency_hz]), position).rows, position)
