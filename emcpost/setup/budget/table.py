"""From a laboratory's budget table to the rows of a budget."""

from emcpost.errors import InputError
from emcpost.formats.budget_tables import BudgetEntry, BudgetTable
from emcpost.uncertainty.rows import Row


def budget_rows(table: BudgetTable) -> tuple[Row, ...]:
    rows = []
    for entry in table.entries:
        try:
            rows.append(_row(entry, table.name))
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=table.name, line=entry.line) from None
    return tuple(rows)


def _row(entry: BudgetEntry, file: str) -> Row:
    plus_db, minus_db = entry.limits_db or (0.0, 0.0)
    return Row(
        entry.symbol,
        entry.quantity,
        plus_db,
        minus_db,
        entry.distribution or "rectangular",
        (entry.origin or file) if entry.limits_db else f"not evaluated; listed in {file}",
        sensitivity=entry.sensitivity,
        evaluated=entry.limits_db is not None,
        evaluation=entry.evaluation,
        correction_db=entry.correction_db,
    )
