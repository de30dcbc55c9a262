"""``u_lab`` under ``[measurement]``: the laboratory's own figure, in place of a budget."""

from emcpost.correction.curves import Curve
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.cells import read_rows
from emcpost.formats.choices import Wording, choices_worded
from emcpost.formats.factors import read_factor_table
from emcpost.formats.source import InputFile
from emcpost.formats.u_lab_bands import read_u_lab_bands
from emcpost.setup.budget.bases import BandHz, no_budget_findings
from emcpost.setup.budget.keys import BudgetSection, RowSection
from emcpost.setup.budget.plan import Base, BudgetPlan, BudgetSpan
from emcpost.setup.budget.rows import OwnRow, RowLimits
from emcpost.setup.chain.table_uses import UNCERTAINTY
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import KeyRefused, SetupFiles, TableSection, notes_about
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band

_NAME = "U_lab as the laboratory states it"


def stated_budget(u_lab: float | TableSection, measurement: Measurement, files: SetupFiles) -> BudgetPlan:
    """A budget of one row, normal with k = 2. Where a table has no figure, U_lab is unknown."""
    start_hz, stop_hz = measurement.range_hz
    if isinstance(u_lab, TableSection):
        origin = u_lab.file
        figures, findings = _from_file(u_lab, files, measurement.range_hz)
        findings += _of_another_test(files.read(origin), u_lab.sheet, measurement)
    else:
        origin = "u_lab in the set-up"
        figures, findings = {measurement.range_hz: u_lab}, []
    spans = [
        BudgetSpan(low_hz, high_hz, (Base(_NAME, ()),), (_row(figure, origin),), may_amplify=False)
        for (low_hz, high_hz), figure in figures.items()
        if low_hz < stop_hz and start_hz < high_hz
    ]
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


@choices_worded(Wording('In u_lab = { file = "..." } of the set-up, add'))
def _from_file(
    keys: TableSection, files: SetupFiles, range_hz: BandHz
) -> tuple[dict[BandHz, float | Curve], list[Finding]]:
    """The figure of each band, or one curve."""
    file = files.read(keys.file)
    if bands := read_u_lab_bands(file, keys.sheet, keys.column, keys.frequency_unit):
        return {(band.start_hz, band.stop_hz): band.u_lab_db for band in bands}, []
    table = read_factor_table(file, range_hz=range_hz, use=UNCERTAINTY, **keys.model_dump(exclude={"file"}))
    if table.value_db.min() <= 0:
        raise InputError("holds a U_lab of 0 dB or less, which no measurement has", file=keys.file)
    curve = Curve(keys.file, table.frequency_hz, table.value_db, table.interpolation or "linear")
    extent_hz = float(table.frequency_hz[0]), float(table.frequency_hz[-1])
    notes = [*table.notes]
    if table.position and any(other.value_db.max() > table.value_db.max() for other in table.others):
        text = f"the U_lab of {table.position} serves every position, though another column is larger"
        notes.append(caution("table-for-elsewhere", text, "Give the larger column."))
    return {extent_hz: curve}, notes_about(keys.file, notes)


def _of_another_test(file: InputFile, sheet: str | None, measurement: Measurement) -> list[Finding]:
    """Going by the words in the file."""
    text = " ".join(cell for _, cells in read_rows(file, sheet=sheet) for cell in cells).lower()
    own, other = ("radiated", "conducted") if measurement.distance_m else ("conducted", "radiated")
    if other not in text or own in text:
        return []
    told = f"it speaks of {other} tests only, but the method is {measurement.method}"
    return [caution("method-differs", told, "Give this method's own U_lab.").about(file.name)]


def _row(u_lab_db: float | Curve, origin: str) -> OwnRow:
    return OwnRow(
        symbol="U_lab",
        keys=RowSection(distribution="normal-k2"),
        limits=RowLimits(u_lab_db, u_lab_db, origin=origin),
        distribution="normal-k2",
        quantity="all input quantities",
        correction=None,
        tables=(u_lab_db,) if isinstance(u_lab_db, Curve) else (),
        only_replaces=False,
    )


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
