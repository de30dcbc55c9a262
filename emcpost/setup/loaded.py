"""A loaded set-up: the bench, the limit and the rule."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from emcpost.compliance.limits import Limit
from emcpost.compliance.rules import Rule
from emcpost.compliance.series import BLOCK
from emcpost.correction.chain import Chain
from emcpost.findings import Finding
from emcpost.formats.source import InputFile
from emcpost.setup.budget.build import BudgetPlan
from emcpost.setup.measurement import Measurement
from emcpost.setup.schema import Sections
from emcpost.setup.section import SetupFiles
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.methods import u_cispr_db
from emcpost.units import FloatArray


@dataclass(frozen=True, eq=False)
class BenchResponse:
    """One value a frequency; NaN where the standard gives no U_cispr, or no budget covers the frequency."""

    correction_db: FloatArray
    u_lab_db: FloatArray
    u_cispr_db: FloatArray
    findings: tuple[Finding, ...]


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
    findings: tuple[Finding, ...] = field(repr=False)
    whole_limit: Limit = field(repr=False)  # `limit` before the excluded bands were cut out of it

    @property
    def simulated(self) -> bool:
        """Whether a file of the chain or the budget says that it is."""
        return any(finding.code == "simulated" for finding in self.findings)

    @property
    def u_lab_basis(self) -> Literal["example", "own", "stated", "unknown"]:
        """Whether U_lab is mostly the standard's example, the laboratory's own budget, or a figure that it states."""
        return self.budget.basis if self.budget.spans else "unknown"

    @property
    def u_lab_is_lower_bound(self) -> bool:
        """Whether a quantity that the method lists has no figure, anywhere in the range and at any position."""
        positions = self.chain.positions or (None,)
        nowhere_hz = np.empty(0)
        return any(self.budget.at(nowhere_hz, self.chain.bench(each).rows, each).is_lower_bound for each in positions)

    def bench_at(self, frequency_hz: FloatArray, position: str | None = None) -> BenchResponse:
        """For sorted frequencies."""
        correction_db, u_lab_db = np.empty(frequency_hz.shape), np.empty(frequency_hz.shape)
        findings: list[Finding] = []
        for start in range(0, frequency_hz.size, BLOCK):
            span = slice(start, start + BLOCK)
            response = self.chain.at(frequency_hz[span], position)
            uncertainty = self.budget.at(frequency_hz[span], response.rows, position)
            np.add(response.correction_db, uncertainty.shift_db, out=correction_db[span])
            u_lab_db[span] = uncertainty.u_lab_db
            findings += [*response.findings, *uncertainty.findings]
        reference_db = u_cispr_db(self.measurement.method, self.measurement.edition, frequency_hz)
        return BenchResponse(correction_db, u_lab_db, reference_db, tuple(dict.fromkeys(findings)))

    def budget_at(self, frequency_hz: float, position: str | None = None) -> Budget:
        return self.budget.table_at(frequency_hz, self.chain.at(np.array([frequency_hz]), position).rows, position)
