"""What a laboratory's table prints beside a reading: its factors, the corrected level, the limit and the margin."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, permutations, product

import numpy as np

from emcpost.findings import Finding, blocks, caution, note
from emcpost.formats.fields import Field
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.setting_names import setting_of
from emcpost.formats.tables import HeadedTable
from emcpost.formats.unit_names import conversion_of, in_decibels
from emcpost.units import LEVEL_UNITS, FloatArray

_NEGATIONS = ("not", "non", "un", "no", "without", "before", "excl", "excluding")
_RAW_WORDS = ("reading", "raw", "meter", "uncorrected", "uncorr", "read", "rdg", "received", "indicated")
_WORDS_OF_AN_INSTRUMENT = ("receiver", "rx", "sa", "analyzer", "analyser", "spectrum", "instrument", "measured")
_TOTAL_WORDS = ("corr", "correction", "transd", "transducer", "ampcor")
_ROUNDING_DB = 0.05  # of each figure, printed with one decimal
_LEAST_FACTOR_DB = 5.0  # an antenna's factor is mostly more, and so is a gain that is printed as a negative loss
_ROWS_COMPARED = 2000
_MAX_LEVEL_COLUMNS = 12
_MAX_FACTOR_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class RowSum:
    """A table's own arithmetic: in most rows, the reading plus these signed columns is the result."""

    reading: Field
    terms: tuple[tuple[int, Field], ...]
    result: Field

    def added_db(self, rows: slice = slice(None)) -> FloatArray:
        return np.sum([sign * term.column.numbers[rows] for sign, term in self.terms], axis=0, dtype=np.float64)

    def shortfall_db(self, rows: slice = slice(None)) -> FloatArray:
        """How far the result lies under the sum; 0 within rounding, and NaN in a row with an empty cell."""
        shortfall_db = self.reading.column.numbers[rows] + self.added_db(rows) - self.result.column.numbers[rows]
        return np.where(np.abs(shortfall_db) <= _ROUNDING_DB * (len(self.terms) + 2) + 1e-9, 0.0, shortfall_db)


def row_sums(table: HeadedTable) -> list[RowSum]:
    factors = _factor_columns(table)
    levels = [field for field in table.values if field.quantity in ("level", "") and field not in factors]
    if not 0 < len(factors) <= _MAX_FACTOR_COLUMNS or len(levels) > _MAX_LEVEL_COLUMNS:
        return []
    rows = slice(None, None, table.lines.size // _ROWS_COMPARED + 1)
    found = []
    for reading, result in permutations(levels, 2):
        detectors = {reading.heading.detector, result.heading.detector} - {None}
        in_order = reading.number < result.number or is_raw(reading)
        if len(detectors) > 1 or not in_order or (is_raw(result) and not _says_corrected(result)):
            continue
        for terms in _ways_to_add(factors):
            tried = RowSum(reading, terms, result)
            shortfall_db = tried.shortfall_db(rows)
            # Any two equal columns differ by a factor of zero.
            telling = is_raw(reading) or (np.abs(tried.added_db(rows)) > 4 * _ROUNDING_DB).any()
            if telling and 2 * np.sum(shortfall_db == 0) > np.sum(~np.isnan(shortfall_db)):
                found.append(tried)
                break
    return found


def _factor_columns(table: HeadedTable) -> list[Field]:
    """Those headed so, and those in plain dB whose heading is an abbreviation of the laboratory's own."""
    return [
        field
        for field in table.values
        if field.quantity in CORRECTIONS
        or (field.heading.unit == "dB" and (not field.quantity or field.heading.words == ("amp",)))
    ]


def _ways_to_add(factors: list[Field]) -> Iterator[tuple[tuple[int, Field], ...]]:
    """All of them; one, which is the total of the others; or all but one. A gain is printed with either sign."""
    all_but_one = [[other for other in factors if other is not field] for field in factors if len(factors) > 2]
    for used in (factors, *([field] for field in factors), *all_but_one):
        for signs in product(*((1, -1) if _may_be_gain(field) else (1,) for field in used)):
            yield tuple(zip(signs, used, strict=True))


def _may_be_gain(field: Field) -> bool:
    return field.quantity in ("gain", "impedance", "") or field.heading.has("preamp", "amp", "amplifier")


def is_raw(field: Field) -> bool:
    return _denies_correction(field) or field.heading.has(*_RAW_WORDS)


def _denies_correction(field: Field) -> bool:
    return any(word in _NEGATIONS and after.startswith("corr") for word, after in pairwise(field.heading.words))


def _says_corrected(field: Field) -> bool:
    return field.heading.has("corrected", "corr", "incl", "including") and not _denies_correction(field)


@dataclass(frozen=True, eq=False)
class OwnFigures:
    """Under their names in `Trace`."""

    factors_applied: bool | None
    notes: tuple[Finding, ...] = ()
    own_factor_db: FloatArray | None = None
    own_level: FloatArray | None = None
    own_reading: FloatArray | None = None
    own_unplaced_db: FloatArray | None = None
    own_included_db: FloatArray | None = None


def own_corrections(table: HeadedTable, field: Field, unit: str | None) -> OwnFigures:
    """Whether a column of levels includes the corrections that the table lists; if not, what they are."""
    sums = row_sums(table)
    for row_sum in sums:
        if row_sum.result is field:
            text = f"{field.label} is {row_sum.reading.label} with the file's corrections added"
            notes = (note("file-corrections", text), *_slips(table, row_sum), *_odd_terms(table, row_sum))
            return OwnFigures(
                True, notes, own_reading=_reading_dbuv(row_sum.reading, unit), own_included_db=row_sum.added_db()
            )
    for row_sum in sums:
        if row_sum.reading is field and np.nan_to_num(row_sum.added_db()).any():
            lacks = note("file-corrections", f"{field.label} lacks the corrections that are in {row_sum.result.label}")
            return OwnFigures(False, (lacks,), row_sum.added_db(), _as_judged(row_sum.result))

    factors = [other for other in table.values if other.quantity in CORRECTIONS and _may_go_with(other, field)]
    used = [other for other in factors if np.nan_to_num(other.column.numbers).any()]
    total_db = _total_db(used) if used else None
    if total_db is not None and not _says_corrected(field):
        # The margin shows which figure the laboratory held against its limit.
        # If both do, one lies as far under the limit as the other is over it, and the higher must count.
        sum_gives_it = _gives_margin(table, field, field.column.numbers + total_db)
        is_a_tie = sum_gives_it and np.nanmedian(total_db) > 8 * _ROUNDING_DB
        if _gives_margin(table, field, field.column.numbers) and not is_a_tie:
            return OwnFigures(True, own_included_db=total_db)
        if is_raw(field) or sum_gives_it:
            return OwnFigures(False, own_factor_db=total_db)
    if (unit or "").endswith("/m") or _says_corrected(field) or table.header.factors_applied:
        text = "its corrections are 0 in every row, though the levels are taken to be corrected"
        zeros = caution("corrections-assumed", text, "Check that the transducer's table was on.")
        return OwnFigures(True, (zeros,) if factors and not used else (), own_included_db=total_db)
    totals = [other for other in factors if other.heading.has(*_TOTAL_WORDS)]
    if assumed := [other for other in totals if other in used]:
        text = f"the levels were taken to include the correction in {assumed[0].label}"
        return OwnFigures(True, (caution("corrections-assumed", text),), own_included_db=total_db)
    cure = "Check that the levels or the set-up's chain include it."
    unread = [other for other in used if setting_of(other.heading.text) not in ("Attenuation", "External attenuator")]
    told = tuple(caution("column-not-read", f"{other.label} was not added to the levels", cure) for other in unread)
    may_be_raw = field.heading.has(*_WORDS_OF_AN_INSTRUMENT)
    applied = False if totals and not is_raw(field) else table.header.factors_applied
    return OwnFigures(applied, told, own_unplaced_db=_total_db(unread) if unread and may_be_raw else None)


def _reading_dbuv(reading: Field, level_unit: str | None) -> FloatArray | None:
    """A reading with no unit is in dBuV if the level that it leads to is in dBuV, dBuV/m or dBuA."""
    if reading.heading.unit is None:
        return reading.column.numbers if (level_unit or "").startswith("dBu") else None
    judged_unit, _ = LEVEL_UNITS.get(in_decibels(reading.heading.unit) or "", ("", 0.0))
    return _as_judged(reading) if judged_unit == "dBuV" else None


def _slips(table: HeadedTable, row_sum: RowSum) -> Iterator[Finding]:
    shortfall_db = np.nan_to_num(row_sum.shortfall_db())
    row = shortfall_db.argmax() if shortfall_db.max() > 0 else shortfall_db.argmin()
    if shortfall_db[row]:
        side = "under" if shortfall_db[row] > 0 else "over"
        text = (
            f"on line {table.lines[row]}, {row_sum.result.label} is {abs(shortfall_db[row]):.2f} dB {side} "
            "the reading with the file's own corrections"
        )
        cure = "Check that row against the original, and correct it."
        yield (
            blocks("level-under-own-sum", text, cure) if side == "under" else caution("level-over-own-sum", text, cure)
        )


def _odd_terms(table: HeadedTable, row_sum: RowSum) -> Iterator[Finding]:
    """A sum that is right, of figures that cannot be."""
    has_result = ~np.isnan(row_sum.result.column.numbers)
    for sign, term in row_sum.terms:
        added_db = sign * np.nan_to_num(term.column.numbers)
        is_empty, others_db = has_result & (added_db == 0), added_db[added_db != 0]
        if (
            term.quantity == "antenna factor"
            and is_empty.any()
            and others_db.size
            and others_db.min() > _LEAST_FACTOR_DB
        ):
            text = f"on line {table.lines[is_empty][0]}, {term.label} is 0 or empty"
            yield blocks("level-under-own-sum", text, "Fill it in, and work out that level again.")
        elif term.quantity == "loss" and others_db.size and -_LEAST_FACTOR_DB < others_db.min() <= others_db.max() < 0:
            text = f"{term.label} is negative, and lowers the levels"
            yield caution("level-under-own-sum", text, "A loss must raise them. Check its sign.")


def _total_db(factors: list[Field]) -> FloatArray:
    """What the columns add together, where no column of results shows how the laboratory added them."""
    terms = []
    for field in factors:
        numbers = field.column.numbers
        terms.append(
            -numbers if field.quantity == "impedance" else -np.abs(numbers) if _may_be_gain(field) else numbers
        )
    total_db: FloatArray = np.sum(terms, axis=0)
    for term in terms if len(terms) > 2 else ():
        if np.allclose(term, total_db - term, rtol=0, atol=_ROUNDING_DB * len(terms), equal_nan=True):
            return term  # it is the total of the others
    return total_db


def _gives_margin(table: HeadedTable, field: Field, level: FloatArray) -> bool:
    limit, margin_db = _beside(table, field, "limit"), _beside(table, field, "margin")
    if limit is None or margin_db is None:
        return False
    error_db = np.abs(np.abs(limit.column.numbers - level) - np.abs(margin_db.column.numbers))
    return bool(2 * np.sum(error_db <= 4 * _ROUNDING_DB) > np.sum(~np.isnan(error_db)))


def own_limit_and_margin(table: HeadedTable, field: Field) -> dict[str, FloatArray]:
    """Under their names in `Trace`. A limit or margin that names no detector counts only in a row with one detector."""
    rivals = [other for other in table.holding("level") if other.heading.detector not in (None, field.heading.detector)]
    figures = {}
    for name, quantity in (("own_limit", "limit"), ("own_margin_db", "margin")):
        if (column := _beside(table, field, quantity)) is None:
            continue
        numbers = _as_judged(column) if quantity == "limit" else column.column.numbers
        if numbers is not None:
            for rival in rivals if field.heading.detector and not column.heading.detector else ():
                numbers = np.where(np.isnan(rival.column.numbers), numbers, np.nan)
            figures[name] = numbers
    return figures


def _may_go_with(other: Field, field: Field) -> bool:
    ours, theirs = field.heading, other.heading
    return theirs.detector in (None, ours.detector) and theirs.position in (None, ours.position)


def _beside(table: HeadedTable, field: Field, quantity: str) -> Field | None:
    """The one column of this quantity that goes with a column of levels."""
    found = [other for other in table.values if other.quantity == quantity and _may_go_with(other, field)]
    found = [other for other in found if other.heading.detector] or found
    return found[0] if len(found) == 1 else None


def _as_judged(field: Field) -> FloatArray | None:
    """In the unit that a level is judged in: dBm becomes dBuV. None if the unit is not known."""
    if field.heading.unit in (None, "dB"):
        return field.column.numbers
    conversion = conversion_of(field.heading.unit)
    if conversion is None or conversion.unit not in LEVEL_UNITS:
        return None
    return conversion.apply(field.column.numbers) + LEVEL_UNITS[conversion.unit][1]
