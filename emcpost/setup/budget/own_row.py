"""Fits one table ``[budget.rows.X]`` to the budget: it replaces the row X, adjusts it, or is a new row."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.setup.budget.keys import RowSection
from emcpost.setup.budget.plan import preamplifier_rows
from emcpost.setup.budget.rows import OwnRow, RowLimits, RowReader
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import SetupFiles
from emcpost.uncertainty.methods import get_method
from emcpost.uncertainty.rows import Row, divisor
from emcpost.units import format_band


def build_own_row(
    symbol: str, keys: RowSection, base_rows: Sequence[Row], measurement: Measurement | None, files: SetupFiles
) -> tuple[OwnRow, list[Finding]]:
    """`base_rows` are the rows of the budgets of all bands. `measurement` is None for a free-standing budget."""
    range_hz, distance_m = (measurement.range_hz, measurement.distance_m) if measurement else (None, None)
    in_budget = [row for row in base_rows if row.symbol == symbol]
    # The chain can add a preamplifier's rows later, so a set-up may replace those too.
    known = [*base_rows, *preamplifier_rows().values()] if measurement else base_rows
    replaced = in_budget or [row for row in known if row.symbol == symbol]
    findings = [] if replaced else _check_new_symbol(symbol, keys, known, measurement)
    findings += _check_range(symbol, keys, range_hz)

    reader = RowReader(
        symbol, keys, files, keys.range or range_hz, distance_m, measurement.method if measurement else None
    )
    limits = reader.limits()
    correction = reader.correction()
    findings += reader.findings

    distribution = _stated_distribution(keys, limits)
    if distribution is None:
        distribution = _inherited_distribution(replaced, limits)
        if limits and reader.tables:
            text = f"the row {symbol} states no distribution, so its table is taken as {distribution}"
            findings.append(caution("budget-distribution-assumed", text))

    row = OwnRow(
        symbol=symbol,
        keys=keys,
        limits=limits,
        distribution=distribution,
        quantity=keys.quantity or (replaced[0].quantity if replaced else symbol),
        correction=correction,
        tables=tuple(reader.tables),
        only_replaces=bool(in_budget) and keys.range is None,
    )
    return row, findings


def _stated_distribution(keys: RowSection, limits: RowLimits | None) -> str | None:
    """The one that the row names, or that its evidence implies."""
    return keys.distribution or (limits.distribution if limits else None)


def _inherited_distribution(replaced: Sequence[Row], limits: RowLimits | None) -> str:
    """That of the row which is replaced. Where the bands disagree, the one that gives the larger uncertainty."""
    distributions = [row.distribution for row in replaced if row.evaluated]
    if distributions:
        return min(distributions, key=divisor)
    if limits and (limits.plus != 0 or limits.minus != 0):
        raise InputError(
            "the row needs a distribution",
            cure='Add distribution = "rectangular" for a tolerance, or "normal-k2" for a certificate\'s figure.',
        )
    return "rectangular"  # a width of zero is zero in any distribution


def _check_range(symbol: str, keys: RowSection, range_hz: tuple[float, float] | None) -> list[Finding]:
    if keys.range is None or range_hz is None or (keys.range[0] < range_hz[1] and range_hz[0] < keys.range[1]):
        return []
    text = f"the row {symbol} is for {format_band(*keys.range)}, outside the range, and is not used"
    return [caution("budget-row-unused", text)]


def _check_new_symbol(
    symbol: str, keys: RowSection, known: Sequence[Row], measurement: Measurement | None
) -> list[Finding]:
    """A slip in a symbol would add a row beside the one that it was meant to replace."""
    by_lower = {row.symbol.lower(): row.symbol for row in known}
    near = [by_lower[name] for name in get_close_matches(symbol.lower(), by_lower, n=1, cutoff=0.65)]
    hint = f"Did you mean {near[0]!r}? " if near else ""
    if keys.source is None:
        raise InputError(f"the budget has no row {symbol} to adjust", cure=f"{hint}A new row needs plus_minus.")
    model = get_method(measurement.method, measurement.edition).model if measurement else ""
    if not near or keys.quantity or symbol in re.findall(r"\w+", model):
        return []
    cure = f'{hint}If it is a new row, say what it is with quantity = "...".'
    if near[0].lower() == symbol.lower():
        raise InputError(f"the budget has no row {symbol}, and letter case matters in a symbol", cure=cure)
    return [caution("budget-row-added", f"the row {symbol} replaces nothing and is added", cure)]
