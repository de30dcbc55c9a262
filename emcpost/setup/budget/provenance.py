"""Whose budget it is: still the standard's example, or the laboratory's own, and then whether it is whole."""

from collections.abc import Collection, Sequence

from emcpost.findings import Finding, caution, name_some, note
from emcpost.setup.budget.plan import Base, BudgetSpan
from emcpost.uncertainty.rows import Row

# With more of the example's variance than this left as it was, U_lab says more of the example than of the laboratory.
_MOSTLY = 0.5


def example_findings(spans: Sequence[BudgetSpan], from_bench: Collection[str]) -> list[Finding]:
    """For budgets built on a template. CISPR 16-4-2:2018, clause 1, says that its examples are not for copying."""
    share, kept = 0.0, list[Row]()
    for span in spans:
        replaced = {*from_bench, *(own.symbol for own in span.own_rows if own.limits)}
        if "dM1" in replaced:
            replaced.add("dM")
        for base in span.bases:
            rows = [row for row in base.rows if row.u_db and row.symbol not in replaced]
            if _variance(rows) > share * _variance(base.rows):
                share, kept = _variance(rows) / _variance(base.rows), rows
    if not kept:
        return []
    if share <= _MOSTLY:
        named = name_some([row.symbol for row in sorted(kept, key=lambda row: -row.u_db)])
        return [note("u-lab-example-rows", f"these rows of the budget are still the standard's example: {named}")]
    text = f"U_lab is {'still' if share > 0.999 else 'mostly'} the standard's example, not the laboratory's own"
    return [caution("u-lab-example", text, "State u_lab under [measurement], or give your own rows under [budget].")]


def _variance(rows: Sequence[Row]) -> float:
    return sum(float(row.u_db) ** 2 for row in rows)


def absent_row_findings(name: str, symbols: Collection[str], usual: Sequence[Base]) -> list[Finding]:
    """For a laboratory's table. Clause 4.1 asks for every quantity that the method lists, which `usual` has.

    A laboratory has its own symbols, so any row of another name may be one of those that seem absent.
    """
    known = {row.symbol for base in usual for row in base.rows}
    other_names = sum(symbol not in known for symbol in symbols)
    absent_by_base = [[row.symbol for row in base.rows if row.u_db and row.symbol not in symbols] for base in usual]
    absent = max(absent_by_base, key=len, default=[])
    if not absent:
        return []
    if len(absent) <= other_names:
        text = f"{name} has no row named {', '.join(absent)}, which the method must consider"
        return [caution("budget-rows-absent", text, "See that it holds them under other symbols.")]
    text = (
        f"U_lab is a lower bound: {name} has too few rows to hold {', '.join(absent)}, which the method must consider"
    )
    cure = "Add those rows, with 0 for an effect that another row includes; or state u_lab under [measurement]."
    return [caution("u-lab-lower-bound", text, cure)]
