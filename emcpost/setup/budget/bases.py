"""The budgets that each band of a measurement starts from, before the bench's rows and the laboratory's own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from emcpost.correction.parts import EVERYWHERE
from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.budget_tables import read_budget_table
from emcpost.formats.choices import Wording, choices_worded
from emcpost.setup.budget.keys import BudgetFileSection, BudgetSection
from emcpost.setup.budget.plan import Base
from emcpost.setup.budget.table import budget_rows
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import KeyRefused, SetupFiles, notes_about
from emcpost.uncertainty.figures import figure
from emcpost.uncertainty.methods import get_method
from emcpost.uncertainty.rows import Row
from emcpost.uncertainty.templates import Template, default_templates, get_template, load_template
from emcpost.units import format_band

BandHz = tuple[float, float]
Bands = dict[BandHz, list[Base]]

_HYBRID_HZ = (30e6, 1e9)
_HYBRID_NOTE = (
    "the budget for a hybrid antenna takes each row from the biconical or the log-periodic example, whichever is "
    "larger; it is not a table of CISPR 16-4-2"
)


def choose_bases(
    section: BudgetSection, measurement: Measurement | None, files: SetupFiles
) -> tuple[Bands, list[Finding]]:
    """The laboratory's table, a named template, or the method's own."""
    if section.lcl and (section.template or not measurement or measurement.method != "aan"):
        raise KeyRefused("lcl", "lcl chooses the default budget of the method aan, which is not in use here")
    if section.antenna and (section.template or not measurement or not get_method(measurement.method).radiated):
        raise KeyRefused("antenna", "antenna chooses the default budget of a radiated method, which is not in use here")
    if isinstance(section.template, BudgetFileSection):
        with choices_worded(Wording('In template = { file = "..." } of the budget, add')):
            table = read_budget_table(files.read(section.template.file), sheet=section.template.sheet)
        rows, notes = budget_rows(table)
        return {EVERYWHERE: [Base(table.name, rows)]}, notes_about(table.name, notes)
    if section.template is not None:
        try:
            template = get_template(section.template)
        except InputError as error:
            raise KeyRefused("template", error.cause, cure=error.cure) from None
        findings = _check_named(template, measurement, section) if measurement else []
        return {EVERYWHERE: [Base(template.id, load_template(template.id).rows)]}, findings
    if measurement is None:
        return {EVERYWHERE: [Base("own rows", ())]}, []
    return default_bases(section, measurement)


def default_bases(section: BudgetSection, measurement: Measurement) -> tuple[Bands, list[Finding]]:
    start_hz, stop_hz = measurement.range_hz
    lcl_db = int(section.lcl) if section.lcl else None
    templates = default_templates(measurement.method, measurement.edition, measurement.distance_m, lcl_db)
    if measurement.unit not in get_method(measurement.method).units:
        templates = []  # a magnetic field, for which the standard has no budget (9.2)
    bands: Bands = defaultdict(list)
    findings = []
    for template in templates:
        # A band that only touches the range is measured with another network or antenna.
        if template.range_hz[0] < stop_hz and start_hz < template.range_hz[1]:
            base = Base(template.id, load_template(template.id).rows, template.polarisation)
            if section.antenna == "hybrid" and template.range_hz[1] <= _HYBRID_HZ[1]:
                bands[_HYBRID_HZ] = [_hybrid(templates, "H"), _hybrid(templates, "V")]
                findings.append(note("budget-hybrid", _HYBRID_NOTE))
            else:
                bands[template.range_hz].append(base)
            findings += _check_distance(template, measurement, section)
    if measurement.method == "vp" and bands:
        findings.append(_probe_against_amn())
    cure = "State u_lab under [measurement], name a template under [budget], or narrow the range."
    gaps = no_budget_findings(
        sorted(bands), measurement, f"the method {measurement.method} has no built-in budget", cure
    )
    if gaps and any(keys.correction for keys in section.rows.values()):
        raise KeyRefused("rows", f"{gaps[0].text}, and a row's correction would be left out", cure=cure)
    return bands, findings + gaps


def no_budget_findings(covered_hz: Sequence[BandHz], measurement: Measurement, cause: str, cure: str) -> list[Finding]:
    """One for each stretch of the range that lies outside `covered_hz`, whose bands rise."""
    start_hz, stop_hz = measurement.range_hz
    edges_hz = [start_hz, *(edge_hz for band_hz in covered_hz for edge_hz in band_hz), stop_hz]
    return [
        caution("no-budget", f"{cause} from {format_band(low_hz, high_hz)}, so U_lab is unknown there", cure)
        for low_hz, high_hz in zip(edges_hz[::2], edges_hz[1::2], strict=True)
        if low_hz < high_hz
    ]


def _hybrid(templates: Sequence[Template], polarisation: str) -> Base:
    """One antenna that is biconical and log-periodic at once: each row is the larger of those two budgets'."""
    rows: dict[str, Row] = {}
    for template in templates:
        if template.range_hz[1] <= _HYBRID_HZ[1] and template.polarisation in ("", polarisation):
            for row in load_template(template.id).rows:
                if row.symbol not in rows or row.u_db > rows[row.symbol].u_db:
                    rows[row.symbol] = row
    return Base(f"hybrid antenna, {polarisation}", tuple(rows.values()), polarisation)


def _probe_against_amn() -> Finding:
    """The note under table B.3. Naming either template says which case it is."""
    in_situ_db, against_amn_db = (load_template(name).u_lab_db for name in ("2018-vp", "2018-vp-vs-amn"))
    text = (
        f"the voltage probe's budget of {in_situ_db:.1f} dB holds only in situ; against a limit that was set for an "
        f"AMN, CISPR 16-4-2 recommends {against_amn_db:.1f} dB, which counts the unknown mains impedance"
    )
    cure = 'Under [budget], write template = "2018-vp" for a test in situ, and template = "2018-vp-vs-amn" otherwise.'
    return caution("probe-against-amn-limit", text, cure)


def with_conforming_receiver(bands: Bands) -> Bands:
    """A.2, note 4: a certificate that states only conformity leaves the whole tolerance of CISPR 16-1-1."""
    tolerance_db = figure("sine_wave_tolerance_db")
    origin = "a certificate of conformity only (CISPR 16-4-2:2018, A.2, note 4)"
    sine_wave = Row("dVsw", "receiver sine-wave accuracy", tolerance_db, tolerance_db, "rectangular", origin)

    def changed(base: Base) -> Base:
        rows = {row.symbol: row for row in base.rows} | {"dVsw": sine_wave}
        return replace(base, rows=tuple(rows.values()))

    return {band_hz: list(map(changed, bases)) for band_hz, bases in bands.items()}


def _check_named(template: Template, measurement: Measurement, section: BudgetSection) -> list[Finding]:
    if measurement.method not in template.methods:
        usual = default_templates(measurement.method, measurement.edition, measurement.distance_m)
        raise KeyRefused(
            "template",
            f"{template.id} is not a budget for the method {measurement.method}",
            cure=f"Leave the key out, or name one such as {', '.join(choice.id for choice in usual)}.",
        )
    findings = []
    if measurement.range_hz[0] < template.range_hz[0] or measurement.range_hz[1] > template.range_hz[1]:
        text = (
            f"the budget {template.id} was drawn up for {format_band(*template.range_hz)} and is used from "
            f"{format_band(*measurement.range_hz)}"
        )
        findings.append(caution("budget-outside-its-band", text))
    return findings + _check_distance(template, measurement, section)


def _check_distance(template: Template, measurement: Measurement, section: BudgetSection) -> list[Finding]:
    if template.distance_m is None or template.distance_m == measurement.distance_m:
        return []
    table = f"the budget is the one for {template.distance_m:g} m"
    if measurement.distance_m is None:
        return [caution("budget-distance", f"{table}: the set-up gives no distance")]
    distance = f"{measurement.distance_m:g} m"
    if measurement.distance_m > template.distance_m:
        return [note("budget-distance", f"{table}, which is on the safe side at {distance}")]
    if {"dd", "dFph"} <= {symbol for symbol, keys in section.rows.items() if keys.source}:
        return [note("budget-distance", f"{table}, with the laboratory's separation and phase centre for {distance}")]
    text = f"{table}, but at {distance} the separation and the phase centre matter more"
    cure = "Give distance_error in [budget.rows.dd] and antenna_length in [budget.rows.dFph]."
    return [caution("budget-distance", text, cure)]
