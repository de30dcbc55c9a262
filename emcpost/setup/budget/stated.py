"""``u_lab`` under ``[measurement]``: the laboratory's own figure, in place of a budget."""

from emcpost.correction.curves import Curve
from emcpost.errors import InputError
from emcpost.formats.u_lab_bands import read_u_lab_bands
from emcpost.setup.budget.bases import no_budget_findings
from emcpost.setup.budget.keys import BudgetSection, RowSection
from emcpost.setup.budget.own_row import build_own_row
from emcpost.setup.budget.plan import Base, BudgetPlan, BudgetSpan
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import KeyRefused, SetupFiles, TableSection
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band

_NAME = "U_lab as the laboratory states it"


def stated_budget(u_lab: float | TableSection, measurement: Measurement, files: SetupFiles) -> BudgetPlan:
    """A budget of one row, normal with k = 2. Where a table has no figure, U_lab is unknown."""
    start_hz, stop_hz = measurement.range_hz
    if not isinstance(u_lab, TableSection):
        figures: list[tuple[tuple[float, float] | None, float | TableSection]] = [(measurement.range_hz, u_lab)]
    elif bands := read_u_lab_bands(files.read(u_lab.file), u_lab.sheet, u_lab.column, u_lab.frequency_unit):
        figures = [((band.start_hz, band.stop_hz), band.u_lab_db) for band in bands]
    else:
        figures = [(None, u_lab)]

    origin = u_lab.file if isinstance(u_lab, TableSection) else "u_lab in the set-up"
    spans, findings = [], []
    for band_hz, figure in figures:
        keys = RowSection(plus_minus=figure, distribution="normal-k2", quantity="all input quantities", origin=origin)
        row, row_findings = build_own_row("U_lab", keys, (), measurement, files)
        findings += row_findings
        low_hz, high_hz = band_hz or _extent_hz(row.tables[0])
        if low_hz < stop_hz and start_hz < high_hz:
            spans.append(BudgetSpan(low_hz, high_hz, (Base(_NAME, ()),), (row,), may_amplify=False))
    if not spans:
        raise InputError(f"states no U_lab from {format_band(start_hz, stop_hz)}", file=origin)
    covered_hz = [(span.start_hz, span.stop_hz) for span in spans]
    findings += no_budget_findings(
        covered_hz, measurement, f"{origin} has no figure", "Extend it, or narrow the range."
    )
    return BudgetPlan(
        spans=tuple(spans),
        correlations={},
        continuous_wave=False,
        measurand=get_method(measurement.method, measurement.edition).measurand,
        range_hz=measurement.range_hz,
        findings=tuple(findings),
        basis="stated",
    )


def _extent_hz(table: Curve) -> tuple[float, float]:
    if table.value.min() <= 0:
        raise InputError("holds a U_lab of 0 dB, which no measurement has", file=table.name)
    return float(table.frequency_hz[0]), float(table.frequency_hz[-1])


def refuse_budget_beside(section: BudgetSection) -> None:
    """A stated U_lab is the whole, so a row beside it would be dropped. A row of 0 dB loses nothing."""
    keys = sorted(section.model_fields_set - {"rows"})
    keys += [f"rows.{symbol}" for symbol, row in section.rows.items() if row.plus_minus != 0 or row.correction]
    if keys:
        raise KeyRefused(
            keys[0],
            "is not used, because u_lab under [measurement] states the whole uncertainty",
            cure="Remove one of the two. To add to a stated figure, give it as a `template` of one row.",
        )
