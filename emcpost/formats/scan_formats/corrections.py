"""Whether a column of levels already includes the corrections that a table lists beside it."""

from itertools import combinations, pairwise

import numpy as np

from emcpost.findings import Finding, caution, note
from emcpost.formats.tables import Field, HeadedTable

_NEGATIONS = ("not", "non", "un", "no", "without", "before", "excl", "excluding")
_ROUNDING_DB = 0.05  # of each figure, printed with one decimal
_ROWS_COMPARED = 2000
_MAX_COLUMNS = 24


def corrected_pairs(table: HeadedTable) -> list[tuple[Field, Field]]:
    """Each column of readings, with the column that is its sum with the corrections (less any gain)."""
    if not 2 < len(table.values) <= _MAX_COLUMNS:
        return []
    rows = slice(None, None, table.lines.size // _ROWS_COMPARED + 1)
    factors = [field for field in table.values if field.role == "correction"]
    terms = [field.column.numbers[rows] * (-1 if field.heading.has("gain", "preamp") else 1) for field in factors]
    # One column may be the total of the others.
    totals = [total for total in (*terms, sum(terms)) if (np.abs(total) > 4 * _ROUNDING_DB).any()]
    pairs = []
    for one, other in combinations([field for field in table.values if field.role in ("level", "")], 2):
        for reading, result in ((one, other), (other, one)):
            added = result.column.numbers[rows] - reading.column.numbers[rows]
            both = ~np.isnan(added)
            errors = (np.abs(added - total)[both] for total in totals)
            alike = result.heading.detector in (None, reading.heading.detector) or not reading.heading.detector
            if alike and both.any() and any((error <= _ROUNDING_DB * (len(terms) + 2)).all() for error in errors):
                pairs.append((reading, result))
    return pairs


def factors_applied(table: HeadedTable, field: Field, unit: str | None) -> tuple[bool | None, list[Finding]]:
    heading = field.heading
    pairs = corrected_pairs(table)
    if readings := [reading for reading, result in pairs if result is field]:
        return True, [
            note("file-corrections", f"{field.label} is {readings[0].label} with the file's corrections added")
        ]
    notes = [
        note("file-corrections", f"{field.label} lacks the corrections that are in {result.label}")
        for raw, result in pairs
        if raw is field
    ]
    denied = any(word in _NEGATIONS and after.startswith("corr") for word, after in pairwise(heading.words))
    said = heading.has("corrected", "corr", "incl", "including") and not denied and not notes
    if (unit or "").endswith("/m") or said or table.header.factors_applied:
        return True, notes
    factors = [
        other
        for other in table.values
        if other.role == "correction" and other.heading.has("corr", "correction", "transd", "transducer", "ampcor")
    ]
    raw = denied or heading.has("reading", "raw", "meter", "uncorrected", "read")
    if factors and not raw and not notes:
        if used := [other for other in factors if np.nanmax(np.abs(other.column.numbers))]:
            text = f"the levels were taken to include the correction in {used[0].label}"
            return True, [caution("corrections-assumed", text)]
        return False, []
    return table.header.factors_applied, notes
