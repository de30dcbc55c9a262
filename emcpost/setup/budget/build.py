"""The section ``[budget]``: which templates a measurement takes, and the laboratory's rows on top of them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from emcpost.correction.chain import Chain
from emcpost.correction.parts import EVERYWHERE
from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.budget_tables import read_budget_table
from emcpost.setup.budget.keys import BudgetFileSection, BudgetSection
from emcpost.setup.budget.own_row import build_own_row
from emcpost.setup.budget.plan import PULSE_ROWS, Base, BudgetPlan, BudgetSpan, preamplifier_rows
from emcpost.setup.budget.rows import OwnRow
from emcpost.setup.budget.table import budget_rows
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import KeyRefused, SetupFiles, notes_about
from emcpost.uncertainty.budget import Correlations, correlation_matrix
from emcpost.uncertainty.methods import get_method
from emcpost.uncertainty.templates import Template, default_templates, get_template, load_template
from emcpost.units import format_band

__all__ = ["BudgetPlan", "BudgetSection", "build_budget"]

_BandHz = tuple[float, float]


def build_budget(
    section: BudgetSection, measurement: Measurement | None, files: SetupFiles, chain: Chain | None = None
) -> BudgetPlan:
    """Without a measurement, the budget is free-standing: it has no default template.

    `chain` tells in which bands a preamplifier is. Without it, one that the bench's rows show counts in all.
    """
    bands, findings = _bands(section, measurement, files)
    base_rows = [row for bases in bands.values() for base in bases for row in base.rows]
    if not (measurement or base_rows or section.rows):
        raise InputError("the budget has no rows", cure="Add a table [budget.rows.X] for each, or name a template.")
    own_rows = []
    for symbol, keys in section.rows.items():
        try:
            own_row, row_findings = build_own_row(symbol, keys, base_rows, measurement, files)
        except InputError as error:
            if error.file:
                raise
            raise KeyRefused(f"rows.{symbol}", error.cause, cure=error.cure) from None
        own_rows.append(own_row)
        findings += row_findings
    symbols = [*dict.fromkeys([*(row.symbol for row in base_rows), *section.rows])]
    if measurement and isinstance(section.template, BudgetFileSection):
        findings.extend(_absent_quantities(section.template.file, symbols, measurement))
    correcting = [row.symbol for row in base_rows if row.correction_db]
    correcting += [own.symbol for own in own_rows if own.keys.correction and own.symbol not in correcting]
    if measurement and correcting:
        text = f"the level includes a correction from the budget: {', '.join(correcting)}"
        findings.append(caution("budget-corrects-level", text))
    continuous_wave = section.signal == "continuous-wave"
    if continuous_wave and not PULSE_ROWS.isdisjoint(symbols):
        text = "the signal is declared continuous-wave, so U_lab leaves out the pulse rows dVpa and dVpr"
        findings.append(caution("continuous-wave", text))
    if measurement:
        symbols += [symbol for symbol in ("dM", *preamplifier_rows()) if symbol not in symbols]
    template = get_template(section.template) if isinstance(section.template, str) else None
    if measurement:
        measurand = get_method(measurement.method, measurement.edition).measurand
    else:
        measurand = load_template(template.id).measurand if template else ""
    range_hz = measurement.range_hz if measurement else _own_range_hz(template, own_rows)
    amplified_hz = [part.range_hz for part in chain.parts if part.kind.is_amplifier] if chain else [EVERYWHERE]
    return BudgetPlan(
        spans=_spans(bands, own_rows, range_hz or EVERYWHERE, amplified_hz),
        correlations=_correlations(section, symbols),
        continuous_wave=continuous_wave,
        measurand=section.measurand or measurand,
        range_hz=range_hz,
        findings=tuple(dict.fromkeys(findings)),
    )


def _bands(
    section: BudgetSection, measurement: Measurement | None, files: SetupFiles
) -> tuple[dict[_BandHz, list[Base]], list[Finding]]:
    """The budgets that each band starts from: the laboratory's table, a named template, or the method's own."""
    if section.lcl and (section.template or not measurement or measurement.method != "aan"):
        raise KeyRefused("lcl", "lcl chooses the default budget of the method aan, which is not in use here")
    if isinstance(section.template, BudgetFileSection):
        table = read_budget_table(files.read(section.template.file), sheet=section.template.sheet)
        return {EVERYWHERE: [Base(table.name, budget_rows(table))]}, notes_about(table.name, table.notes)
    if section.template is not None:
        try:
            template = get_template(section.template)
        except InputError as error:
            raise KeyRefused("template", error.cause, cure=error.cure) from None
        findings = _check_named(template, measurement, section) if measurement else []
        return {EVERYWHERE: [Base(template.id, load_template(template.id).rows)]}, findings
    if measurement is None:
        return {EVERYWHERE: [Base("own rows", ())]}, []
    return _default_bands(section, measurement)


def _default_bands(section: BudgetSection, measurement: Measurement) -> tuple[dict[_BandHz, list[Base]], list[Finding]]:
    start_hz, stop_hz = measurement.range_hz
    lcl_db = int(section.lcl) if section.lcl else None
    bands, findings = defaultdict(list), []
    for template in default_templates(measurement.method, measurement.edition, measurement.distance_m, lcl_db):
        # A band that only touches the range is measured with another network or antenna.
        if template.range_hz[0] < stop_hz and start_hz < template.range_hz[1]:
            bands[template.range_hz].append(Base(template.id, load_template(template.id).rows, template.polarisation))
            findings += _check_distance(template, measurement, section)
            if template.note:
                findings.append(caution("budget-scope", template.note))
    covered_hz = (min(bands)[0], max(bands)[1]) if bands else (stop_hz, stop_hz)
    for gap_hz in ((start_hz, covered_hz[0]), (covered_hz[1], stop_hz)):
        if gap_hz[0] < gap_hz[1]:
            gap = f"the method {measurement.method} has no built-in budget from {format_band(*gap_hz)}"
            cure = "State u_lab under [measurement], name a template under [budget], or narrow the range."
            if any(keys.correction for keys in section.rows.values()):
                raise KeyRefused("rows", f"{gap}, so a row's correction would be left out there", cure=cure)
            findings.append(caution("no-budget", f"{gap}, so U_lab is unknown there", cure))
    return bands, findings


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


def _absent_quantities(name: str, symbols: Sequence[str], measurement: Measurement) -> list[Finding]:
    bands, _ = _default_bands(BudgetSection(), measurement)
    usual = dict.fromkeys(row.symbol for bases in bands.values() for base in bases for row in base.rows)
    absent = [symbol for symbol in usual if symbol not in symbols]
    if not absent:
        return []
    text = f"{name} has no row named {', '.join(absent)}, which the method {measurement.method} must consider"
    return [caution("budget-rows-absent", text, "See that it holds them under other symbols.")]


def _correlations(section: BudgetSection, symbols: Sequence[str]) -> Correlations:
    correlations = {entry.rows: entry.coefficient for entry in section.correlations}
    if len(correlations) < len(section.correlations):
        raise KeyRefused("correlations", "a pair of rows is given twice")
    try:
        correlation_matrix(symbols, correlations)
    except InputError as error:
        raise KeyRefused("correlations", error.cause, cure=error.cure) from None
    return correlations


def _own_range_hz(template: Template | None, own_rows: Sequence[OwnRow]) -> _BandHz | None:
    """Of a free-standing budget: its template's, else what all its tables cover, else that of its rows."""
    if template:
        return template.range_hz
    tables = [table for own in own_rows if own.keys.range is None for table in own.tables]
    if tables:
        start_hz = max(float(table.frequency_hz[0]) for table in tables)
        stop_hz = min(float(table.frequency_hz[-1]) for table in tables)
        if start_hz >= stop_hz:
            raise KeyRefused("rows", "the tables have no band in common", cure="Give each of their rows a range.")
        return start_hz, stop_hz
    edges_hz = [edge_hz for own in own_rows for edge_hz in own.keys.range or ()]
    return (min(edges_hz), max(edges_hz)) if edges_hz else None


def _spans(
    bands: dict[_BandHz, list[Base]], own_rows: Sequence[OwnRow], range_hz: _BandHz, amplified_hz: Sequence[_BandHz]
) -> tuple[BudgetSpan, ...]:
    """The bands, cut wherever the range of a row or of a preamplifier begins or ends."""
    cuts_hz = {edge_hz for own in own_rows for edge_hz in own.keys.range or ()}.union(*amplified_hz)
    spans = []
    for band_hz, bases in sorted(bands.items()):
        edges_hz = sorted({*band_hz, *(cut_hz for cut_hz in cuts_hz if band_hz[0] < cut_hz < band_hz[1])})
        for start_hz, stop_hz in pairwise(edges_hz):
            inside = tuple(
                own
                for own in own_rows
                if own.keys.range is None or own.keys.range[0] <= start_hz < stop_hz <= own.keys.range[1]
            )
            if start_hz < range_hz[1] and range_hz[0] < stop_hz and (inside or bases[0].rows):
                may_amplify = any(low_hz < stop_hz and start_hz < high_hz for low_hz, high_hz in amplified_hz)
                spans.append(BudgetSpan(start_hz, stop_hz, tuple(bases), inside, may_amplify))
    return tuple(spans)
