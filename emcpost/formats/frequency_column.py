"""Finds the frequency by its values, in a table where no heading names it."""

import numpy as np

from emcpost.formats.fields import HIGHEST_DB, Field, counts_rows, is_surely_frequency


def infer_frequencies(numeric: list[Field]) -> dict[int, str]:
    """By its number, each column whose values show it to be "frequency" or "index". Empty if that is not clear."""
    candidates = [field for field in numeric if not field.quantity and not (field.column.numbers < 0).any()]
    found = {}
    row_numbers_first = len(numeric) > 2 and counts_rows(numeric[0].column)
    if row_numbers_first and len(candidates) > 1 and is_surely_frequency(candidates[1].column):
        found[candidates.pop(0).number] = "index"
    axes = _likely_frequencies(candidates, every_other=numeric[len(found) :: 2])
    return found | {field.number: "frequency" for field in axes} if axes else {}


def _likely_frequencies(candidates: list[Field], every_other: list[Field]) -> list[Field]:
    too_high_for_db = [field for field in candidates if np.nanmax(field.column.numbers) > HIGHEST_DB]
    if not too_high_for_db:
        in_order = [field for field in candidates[:2] if field.column.numbers.size > 4 and _is_sorted(field)]
        return (in_order or candidates)[:1]
    side_by_side = too_high_for_db == every_other  # frequency, level, frequency, level
    if len(too_high_for_db) == 1 or side_by_side:
        return too_high_for_db
    return candidates[:1] if too_high_for_db[0] is candidates[0] else []


def _is_sorted(field: Field) -> bool:
    numbers = field.column.numbers
    steps = np.diff(numbers)
    return bool(numbers[0] != numbers[-1] and ((steps >= 0).all() or (steps <= 0).all()))
