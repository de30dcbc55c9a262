"""A laboratory's budget as a CSV or XLSX table, one row an input quantity."""

import re
from dataclasses import dataclass
from os import PathLike

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.cells import COMMENT, parse_number, read_rows
from emcpost.formats.source import InputFile, load_file

_COLUMNS = {
    "symbol": ("symbol",),
    "quantity": ("quantity", "inputquantity", "influencequantity", "description"),
    "plus_minus": ("plusminus", "±", "+/-", "halfwidth"),
    "plus": ("plus", "+"),
    "minus": ("minus", "-"),
    "distribution": ("distribution", "pdf"),
    "sensitivity": ("sensitivity", "sensitivitycoefficient", "c", "ci"),
    "correction": ("correction",),
    "type": ("type", "evaluation"),
    "origin": ("origin",),
}
_BY_HEADING = {heading: column for column, headings in _COLUMNS.items() for heading in headings}
_BOTH_LIMITS = re.compile(r"\+\s*([\d.,]+)\s*/\s*[-−–]?\s*([\d.,]+)")


@dataclass(frozen=True)
class BudgetEntry:
    """One input quantity, as its line of the table gives it."""

    line: int
    symbol: str
    quantity: str
    limits_db: tuple[float, float] | None  # plus and minus; None where the quantity is listed with no figure
    distribution: str | None  # as it is written
    sensitivity: float
    correction_db: float
    evaluation: str  # Type A or Type B
    origin: str | None


@dataclass(frozen=True)
class BudgetTable:
    name: str
    entries: tuple[BudgetEntry, ...]
    notes: tuple[Finding, ...]


def read_budget_table(file: InputFile | str | PathLike[str], *, sheet: str | None = None) -> BudgetTable:
    file = load_file(file)
    lines = [(line, cells) for line, cells in read_rows(file, sheet=sheet) if not COMMENT.match(cells[0])]
    at = next((at for at, (_, cells) in enumerate(lines) if _is_heading(cells)), None)
    if at is None:
        raise InputError(
            "has no heading row of a budget",
            cure="It needs the columns symbol, distribution and either plus_minus or both plus and minus.",
            file=file.name,
        )
    heading_line, headings = lines[at]
    columns = [_column(heading) for heading in headings]
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise InputError(f"has two columns for {column}", file=file.name, line=heading_line)
    rows: dict[str, BudgetEntry] = {}
    for line, cells in lines[at + 1 :]:
        try:
            if any(cells[len(columns) :]):
                raise InputError("the row has more cells than there are headings")
            row = _entry({column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}, line)
            if row and rows.setdefault(row.symbol, row) is not row:
                raise InputError(f"the row {row.symbol} is there twice", cure="Give each row a symbol of its own.")
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=file.name, line=line) from None
    if not rows:
        raise InputError("the budget has no rows", file=file.name)
    unread = [heading for heading, column in zip(headings, columns, strict=True) if heading and not column]
    notes = (caution("budget-columns-unread", f"these columns are not read: {', '.join(unread)}"),) if unread else ()
    return BudgetTable(file.name, tuple(rows.values()), notes)


def _column(heading: str) -> str | None:
    plain = re.sub(r"[\s_()\[\]]|(?<=\w)-(?=\w)", "", heading.lower())
    return _BY_HEADING.get(re.sub(r"(in|/)?db$", "", plain))


def _is_heading(cells: list[str]) -> bool:
    columns = set(map(_column, cells))
    has_limits = "plus_minus" in columns or {"plus", "minus"} <= columns
    return has_limits and "distribution" in columns and not columns.isdisjoint({"symbol", "quantity"})


def _entry(cells: dict[str, str], line: int) -> BudgetEntry | None:
    """None for a title between the rows."""
    if cells.keys() <= {"quantity"}:
        return None
    symbol = cells.get("symbol") or cells.get("quantity")
    if not symbol:
        raise InputError("the row has no symbol")
    limits = _limits_db(cells)
    if limits and any(limits) and "distribution" not in cells:
        raise InputError(f"the row {symbol} has no distribution", cure="Add one; remove a line that is a total.")
    evaluation = cells.get("type", "B").upper().removeprefix("TYPE").strip()
    if evaluation not in ("A", "B"):
        raise InputError(f"the type of the row {symbol} is {cells['type']!r}, not A or B")
    return BudgetEntry(
        line=line,
        symbol=symbol,
        quantity=cells.get("quantity", symbol),
        limits_db=limits,
        distribution=cells.get("distribution"),
        sensitivity=_number(cells.get("sensitivity", "1")),
        correction_db=_number(cells.get("correction", "0")),
        evaluation=evaluation,
        origin=cells.get("origin"),
    )


def _limits_db(cells: dict[str, str]) -> tuple[float, float] | None:
    given = cells.keys() & {"plus_minus", "plus", "minus"}
    if not given:
        return None
    if given == {"plus", "minus"}:
        return _number(cells["plus"]), _number(cells["minus"])
    if given != {"plus_minus"}:
        raise InputError("a row has either plus_minus, or both plus and minus")
    if both := _BOTH_LIMITS.fullmatch(cells["plus_minus"]):
        return _number(both[1]), _number(both[2])
    width_db = _number(re.sub(r"^(±|\+/-)\s*", "", cells["plus_minus"]))
    return width_db, width_db


def _number(cell: str) -> float:
    # A figure of a budget never runs to thousands, so a comma that is still there is a decimal one.
    number = parse_number(cell.replace(",", "."))
    if number is None:
        raise InputError(f"{cell!r} is not a number")
    return number
