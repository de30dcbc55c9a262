"""The section ``[budget]``: which templates a measurement takes, and the laboratory's rows on top of them."""

from collections.abc import Sequence
from itertools import pairwise

from emcpost.correction.chain import Chain
from emcpost.correction.parts import EVERYWHERE
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.budget_tables import is_total
from emcpost.setup.budget.bases import BandHz, Bands, choose_bases, default_bases, with_conforming_receiver
from emcpost.setup.budget.keys import BudgetFileSection, BudgetSection
from emcpost.setup.budget.own_row import build_own_row
from emcpost.setup.budget.plan import PULSE_ROWS, BudgetPlan, BudgetSpan, preamplifier_rows
from emcpost.setup.budget.provenance import absent_row_findings, example_findings
from emcpost.setup.budget.rows import OwnRow
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import KeyRefused, SetupFiles
from emcpost.uncertainty.budget import Correlations, correlation_matrix
from emcpost.uncertainty.methods import get_method
from emcpost.uncertainty.rows import Row
from emcpost.uncertainty.templates import Template, get_template, load_template

__all__ = ["BudgetPlan", "BudgetSection", "build_budget"]


def build_budget(
    section: BudgetSection,
    measurement: Measurement | None,
    files: SetupFiles,
    chain: Chain | None = None,
    *,
    receiver_only_conforms: bool = False,
) -> BudgetPlan:
    """Without a measurement, the budget is free-standing: it has no default template.

    `chain` tells in which bands a preamplifier is. Without it, one that the bench's rows show counts in all.
    """
    bands, findings = choose_bases(section, measurement, files)
    if receiver_only_conforms:
        bands = with_conforming_receiver(bands)
    base_rows = [row for bases in bands.values() for base in bases for row in base.rows]
    if not (measurement or base_rows or section.rows):
        raise InputError("the budget has no rows", cure="Add a table [budget.rows.X] for each, or name a template.")
    own_rows, row_findings = _own_rows(section, base_rows, measurement, files)
    findings += row_findings
    symbols = [*dict.fromkeys([*(row.symbol for row in base_rows), *section.rows])]
    continuous_wave = section.signal == "continuous-wave"
    if continuous_wave and not PULSE_ROWS.isdisjoint(symbols):
        text = "the signal is declared continuous-wave, so U_lab leaves out the pulse rows dVpa and dVpr"
        findings.append(caution("continuous-wave", text))

    template = get_template(section.template) if isinstance(section.template, str) else None
    range_hz = measurement.range_hz if measurement else _own_range_hz(template, own_rows)
    amplified_hz = [part.range_hz for part in chain.parts if part.kind.is_amplifier] if chain else [EVERYWHERE]
    spans = _spans(bands, own_rows, range_hz or EVERYWHERE, amplified_hz)
    if measurement:
        measurand = get_method(measurement.method, measurement.edition).measurand
        settled = _bench_symbols(chain) | (PULSE_ROWS if continuous_wave else set())
        settled |= {"dVsw"} if receiver_only_conforms else set()
        findings += _correction_findings(base_rows, own_rows)
        findings += _provenance_findings(section, measurement, spans, symbols, settled)
        symbols += [symbol for symbol in ("dM", *preamplifier_rows()) if symbol not in symbols]
    else:
        measurand = load_template(template.id).measurand if template else ""
    is_example = any(finding.code == "u-lab-example" for finding in findings) if measurement else bool(template)
    return BudgetPlan(
        spans=spans,
        correlations=_correlations(section, symbols),
        continuous_wave=continuous_wave,
        measurand=section.measurand or measurand,
        range_hz=range_hz,
        findings=tuple(dict.fromkeys(findings)),
        basis="example" if is_example else "own",
        has_own_table=isinstance(section.template, BudgetFileSection),
    )


def _own_rows(
    section: BudgetSection, base_rows: Sequence[Row], measurement: Measurement | None, files: SetupFiles
) -> tuple[list[OwnRow], list[Finding]]:
    own_rows, findings = [], []
    for symbol, keys in section.rows.items():
        try:
            own_row, row_findings = build_own_row(symbol, keys, base_rows, measurement, files)
        except InputError as error:
            if error.file:
                raise
            raise KeyRefused(f"rows.{symbol}", error.cause, cure=error.cure) from None
        own_rows.append(own_row)
        findings += row_findings
        if is_total(symbol) and (base_rows or len(section.rows) > 1):
            text = f"the row {symbol} looks like a total, and is added to the other rows"
            findings.append(caution("budget-total-counted", text, "State a total as u_lab under [measurement]."))
    return own_rows, findings


def _bench_symbols(chain: Chain | None) -> set[str]:
    """The rows that the chain gives at every position."""
    if chain is None:
        return set()
    return set.intersection(*({row.symbol for row in chain.bench(each).rows} for each in chain.positions or [None]))


def _correction_findings(base_rows: Sequence[Row], own_rows: Sequence[OwnRow]) -> list[Finding]:
    correcting = [row.symbol for row in base_rows if row.correction_db]
    correcting += [own.symbol for own in own_rows if own.keys.correction]
    text = f"the level includes a correction from the budget: {', '.join(dict.fromkeys(correcting))}"
    return [caution("budget-corrects-level", text)] if correcting else []


def _provenance_findings(
    section: BudgetSection, measurement: Measurement, spans: Sequence[BudgetSpan], symbols: list[str], settled: set[str]
) -> list[Finding]:
    """`settled` are the rows that the rest of the set-up gives, or rules out."""
    if not isinstance(section.template, BudgetFileSection):
        return example_findings(spans, settled)
    table_rows = spans[0].bases[0].rows
    if is_total(table_rows[0].symbol) or is_total(table_rows[0].quantity):  # a total stays only as the sole row
        return []
    usual = [base for bases in default_bases(BudgetSection(), measurement)[0].values() for base in bases]
    return absent_row_findings(section.template.file, {*symbols, *settled}, usual)


def _correlations(section: BudgetSection, symbols: Sequence[str]) -> Correlations:
    correlations = {entry.rows: entry.coefficient for entry in section.correlations}
    if len(correlations) < len(section.correlations):
        raise KeyRefused("correlations", "a pair of rows is given twice")
    try:
        correlation_matrix(symbols, correlations)
    except InputError as error:
        raise KeyRefused("correlations", error.cause, cure=error.cure) from None
    return correlations


def _own_range_hz(template: Template | None, own_rows: Sequence[OwnRow]) -> BandHz | None:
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
    bands: Bands, own_rows: Sequence[OwnRow], range_hz: BandHz, amplified_hz: Sequence[BandHz]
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
