"""A built-in budget, a set-up's or a free-standing one, worked out over frequency and tabulated where it is largest."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.formats.workbook import is_workbook
from emcpost.setup.budget.build import BudgetPlan, BudgetSection, build_budget
from emcpost.setup.budget.keys import BudgetFileSection
from emcpost.setup.section import KeyRefused, Section, SetupFiles
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.rows import Row
from emcpost.uncertainty.templates import find_template, suggest_template
from emcpost.units import FloatArray, format_band, format_frequency, parse_frequency_hz

if TYPE_CHECKING:
    from emcpost.setup.loaded import Setup

_CURVE_POINTS = 2001


class _BudgetFile(Section):
    budget: BudgetSection


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """U_lab over frequency, the largest of any position; NaN where no budget covers."""

    frequency_hz: FloatArray
    u_lab_db: FloatArray
    budget: Budget  # where U_lab is largest
    budget_hz: float | None  # None if the budget does not depend on frequency
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class BudgetSource:
    name: str
    plan: BudgetPlan
    method: str | None = None
    edition: str | None = None
    setup: "Setup | None" = None

    def curve(self, frequency_hz: float | None = None, position: str | None = None) -> BudgetCurve:
        """Over the whole range, or at one frequency."""
        range_hz = self.plan.range_hz
        if frequency_hz is not None and range_hz and not range_hz[0] <= frequency_hz <= range_hz[1]:
            raise InputError(f"{format_frequency(frequency_hz)} is outside {format_band(*range_hz)}", file=self.name)
        positions = self.positions(position)
        grid_hz = self._grid_hz(positions) if frequency_hz is None else np.array([frequency_hz])
        findings = [*(self.setup.chain.findings if self.setup else ()), *self.plan.findings]
        curves_db = []
        for each in positions:
            bench_rows, bench_findings = self._bench(grid_hz, each)
            uncertainty = self.plan.at(grid_hz, bench_rows, each)
            curves_db.append(uncertainty.u_lab_db)
            findings += [*bench_findings, *uncertainty.findings]
        if np.isnan(curves_db).all():
            cure = "State u_lab under [measurement], or name a template under [budget]."
            raise InputError(f"no budget covers {format_band(grid_hz[0], grid_hz[-1])}", cure=cure, file=self.name)
        which, point = divmod(int(np.nanargmax(curves_db)), grid_hz.size)
        bench_rows, _ = self._bench(grid_hz[point : point + 1], positions[which])
        u_lab_db = np.fmax.reduce(curves_db)
        is_flat = frequency_hz is None and len(self.plan.spans) == 1 and np.ptp(u_lab_db) < 1e-12
        return BudgetCurve(
            grid_hz,
            u_lab_db,
            self.plan.table_at(grid_hz[point], bench_rows, positions[which]),
            None if is_flat else float(grid_hz[point]),
            tuple(dict.fromkeys(findings)),
        )

    def positions(self, position: str | None) -> Sequence[str | None]:
        """The one asked for, or else all that the set-up names."""
        stated = (self.setup.measurement.positions or self.setup.chain.positions) if self.setup else ()
        return stated if stated and position is None else [position]

    def _bench(self, frequency_hz: FloatArray, position: str | None) -> tuple[Sequence[Row], Sequence[Finding]]:
        if self.setup is None:
            return (), ()
        response = self.setup.chain.at(frequency_hz, position)
        return response.rows, response.findings

    def _grid_hz(self, positions: Sequence[str | None]) -> FloatArray:
        if self.plan.range_hz is None:
            return np.ones(1)
        start_hz, stop_hz = self.plan.range_hz
        spans_hz = [self.plan.range_hz]
        # Every row is straight between the points of its table, so U_lab peaks at one of them.
        points_hz = [self.plan.corners_hz, np.geomspace(start_hz or stop_hz / 1e6, stop_hz, _CURVE_POINTS).round()]
        if self.setup:
            spans_hz = self.setup.limit.spans_hz(self.plan.range_hz)
            points_hz += [span.grid_hz for each in positions for span in self.setup.chain.bench(each).spans]
        grid_hz = np.unique(np.concatenate([*points_hz, *spans_hz]))
        return grid_hz[np.any([(grid_hz >= low_hz) & (grid_hz <= high_hz) for low_hz, high_hz in spans_hz], axis=0)]


def open_budget(name: str | PathLike[str], *, sheet: str | None = None) -> BudgetSource:
    """From the id of a built-in budget, a set-up, or a free-standing TOML, CSV or XLSX file."""
    path = Path(name)
    if template := find_template(str(name)):
        plan = build_budget(BudgetSection(template=template.id), None, SetupFiles(None))
        method = template.methods[0] if template.methods else None
        return BudgetSource(template.id, plan, method, method and (template.default_in_edition or "2018"))
    if not path.suffix and not path.exists():
        cure = suggest_template(str(name))
        raise InputError(f"{str(name)!r} is neither a built-in budget nor a file", cure=cure)
    file = load_file(path)
    if not _is_toml(file):
        section = BudgetSection(template=BudgetFileSection(file=file.name, sheet=sheet))
        return BudgetSource(file.name, build_budget(section, None, SetupFiles(None, {file.name: file})))
    table = read_toml(file)
    if any(key.lower() == "measurement" for key in table):
        from emcpost.setup.load import load_setup_file

        setup = load_setup_file(file, SetupFiles(path.parent))
        return BudgetSource(file.name, setup.budget, setup.measurement.method, setup.measurement.edition, setup)
    return BudgetSource(file.name, _free_standing(table, file, SetupFiles(path.parent)))


def load_budget(name: str | PathLike[str], frequency: str | float | None = None, position: str | None = None) -> Budget:
    """The uncertainty budget (CISPR 16-4-2, 4.1) that `emcpost budget` prints. Its figures are in dB.

    `name` is the id of a built-in budget, a set-up, or a TOML, CSV or XLSX budget. `frequency` is in hertz, or a text
    such as "30 MHz", and `position` is a line or polarisation. Without them it is the budget where U_lab is largest.

    >>> round(load_budget("2018-amn-150k").u_lab_db, 2)  # table B.2
    3.43
    """
    return open_budget(name).curve(None if frequency is None else parse_frequency_hz(frequency), position).budget


def _is_toml(file: InputFile) -> bool:
    if file.name.lower().endswith(".toml"):
        return True
    # Notepad saves bench.toml as bench.toml.txt.
    return not is_workbook(file) and any(
        line.strip().lower().startswith(("[budget", "[measurement")) for line in decode_text(file).splitlines()
    )


def _free_standing(table: dict[str, Any], file: InputFile, files: SetupFiles) -> BudgetPlan:
    from emcpost.setup.schema import key_error, validate

    text = decode_text(file)
    if not any(key.lower() == "budget" for key in table):
        cure = "A set-up has a section [measurement]; a free-standing budget has a table [budget.rows.X] for each row."
        raise InputError("is neither a set-up nor a budget", cure=cure, file=file.name)
    section = validate(_BudgetFile, table, file.name, text).budget
    try:
        return build_budget(section, None, files)
    except InputError as error:
        if error.file:
            raise
        path = ["budget", error.key] if isinstance(error, KeyRefused) else ["budget"]
        raise key_error(path, error.cause, error.cure, file.name, text) from None
