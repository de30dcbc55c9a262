"""A budget as a worksheet whose totals are formulas of its rows."""

from typing import Any

from emcpost.report.document import BudgetFigures, Chapter, Document, Text
from emcpost.report.numbers import uncertainty_text
from emcpost.report.sheet import Sheet
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.rows import DISTRIBUTIONS, divisor

_HEADS = (
    ("Symbol", 12, False),  # A
    ("Quantity", 44, False),
    ("Type", 8, False),
    ("Plus, dB", 10, True),  # D
    ("Minus, dB", 11, True),
    ("Distribution", 16, False),
    ("Divisor", 9, True),  # G
    ("u, dB", 9, True),
    ("c", 6, True),
    ("c u, dB", 9, True),  # J
    ("Share, %", 10, True),
    ("Origin", 70, False),
)
_TOTAL = 9  # the column J
_INPUT: dict[str, Any] = {"font_color": "#0000c0"}
_TOTAL_ROWS = 5


def add_budget_sheet(book: Any, name: str, document: Document, chapter: Chapter, budget: BudgetFigures) -> None:
    sheet = Sheet(book, name, document, [width for _, width, _ in _HEADS])
    sheet.heading(chapter.heading)
    sheet.line("Change a blue cell and the totals follow. The verdict and the other sheets do not.")
    sheet.column_heads([(heading, numeric) for heading, _, numeric in _HEADS])
    # Rows as formulas count them, from 1: the budget's, then the correlations', the totals' and the divisors'.
    first = sheet.row + 1
    row_of = {row["symbol"]: number for number, row in enumerate(budget.rows, first)}
    pair_rows = {pair: number for number, pair in enumerate(budget.correlations, first + len(row_of))}
    u_c_row = first + len(row_of) + len(pair_rows) + 1
    names = list(dict.fromkeys([*DISTRIBUTIONS, *(row["distribution"] for row in budget.rows)]))
    divisors_row = u_c_row + _TOTAL_ROWS + 2
    divisors = f"$F${divisors_row}:$G${divisors_row + len(names) - 1}"

    signed_db = {row["symbol"]: row["sensitivity"] * row["standard_u_db"] for row in budget.rows}
    for row in budget.rows:
        here = row_of[row["symbol"]]
        _add_inputs(sheet, row, divisors)
        sheet.formula(6, f"=VLOOKUP(F{here},{divisors},2,FALSE)", row["divisor"], "0.000")
        sheet.formula(7, f"=(D{here}+E{here})/2/G{here}", row["standard_u_db"], _digits(row["standard_u_db"]))
        sheet.formula(_TOTAL, f"=I{here}*H{here}", signed_db[row["symbol"]], _digits(row["u_db"]))
        halves = "".join(f"+J{number}/2" for pair, number in pair_rows.items() if row["symbol"] in pair)
        sheet.formula(10, f"=IF(J{u_c_row}>0,100*(J{here}^2{halves})/J{u_c_row}^2,0)", 100 * row["share"], "0.0")
        sheet.row += 1
    for (one, other), coefficient in budget.correlations.items():
        sheet.text(1, f"Correlation of {one} and {other}: r, and the term in dB²")
        sheet.cells.write_number(sheet.row, 8, coefficient, sheet.style(**_INPUT))
        term = 2 * coefficient * signed_db[one] * signed_db[other]
        sheet.formula(_TOTAL, f"=2*I{sheet.row + 1}*J{row_of[one]}*J{row_of[other]}", term, "0.000")
        sheet.row += 1
    terms = "".join(f"+J{number}" for number in pair_rows.values())
    sheet.row = u_c_row - 1
    _add_totals(sheet, budget, f"SUMSQ(J{first}:J{first + len(row_of) - 1}){terms}")
    sheet.row = divisors_row - 2
    _add_divisors(sheet, names)
    sheet.row += 1
    for block in chapter.blocks:
        if isinstance(block, Text):
            sheet.line(block.text)


def _digits(value_db: float) -> str:
    return "0." + "0" * max(1, len(uncertainty_text(value_db).partition(".")[2]))


def _add_inputs(sheet: Sheet, row: Any, divisors: str) -> None:
    for column, key in ((0, "symbol"), (1, "quantity"), (2, "type")):
        sheet.text(column, row[key], indent=min(column, 1))
    for column, key in ((3, "plus_db"), (4, "minus_db")):
        if row["evaluated"]:
            sheet.cells.write_number(sheet.row, column, row[key], sheet.style(num_format=_digits(row[key]), **_INPUT))
    sheet.text(5, row["distribution"], indent=1, **_INPUT)
    sheet.cells.data_validation(
        sheet.row, 5, sheet.row, 5, {"validate": "list", "source": "=" + divisors.replace("G", "F")}
    )
    sheet.cells.write_number(sheet.row, 8, row["sensitivity"], sheet.style(**_INPUT))
    sheet.text(11, ("" if row["evaluated"] else "NOT EVALUATED. ") + row["origin"], indent=1)


def _add_totals(sheet: Sheet, budget: BudgetFigures, variance: str) -> None:
    u_c_row = sheet.row + 1
    bound = "" if all(row["evaluated"] for row in budget.rows) else " (a lower bound)"
    totals: list[tuple[str, str, float]] = [
        (f"Combined u_c, dB{bound}", f"=SQRT(MAX(0,{variance}))", budget.u_c_db),
        ("Coverage factor k", "", COVERAGE_FACTOR),
        (f"Expanded U_lab, dB{bound}", f"=J{u_c_row}*J{u_c_row + 1}", budget.u_lab_db),
    ]
    if budget.u_cispr_db is not None:
        excess_db = max(0.0, budget.u_lab_db - budget.u_cispr_db)
        totals.append(("U_cispr, dB", "", budget.u_cispr_db))
        totals.append(("Excess over U_cispr, dB", f"=MAX(0,J{u_c_row + 2}-J{u_c_row + 3})", excess_db))
    for label, formula, value in totals:
        sheet.text(1, label, bold=True)
        if formula:
            sheet.formula(_TOTAL, formula, value, _digits(value), bold=True)
        else:
            sheet.cells.write_number(sheet.row, _TOTAL, value, sheet.style(**_INPUT))
        sheet.row += 1


def _add_divisors(sheet: Sheet, names: list[str]) -> None:
    sheet.text(5, "Divisors", bold=True, indent=1)
    for name in names:
        sheet.row += 1
        sheet.text(5, name, indent=1)
        formula = f"={divisor(name):g}" if name.startswith("normal") else f"=SQRT({divisor(name) ** 2:g})"
        sheet.formula(6, formula, divisor(name), "0.000")
    sheet.row += 1
