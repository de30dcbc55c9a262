"""A laboratory's budget as a CSV or XLSX table, one row an input quantity. Every line is used or accounted for."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from os import PathLike

from emcpost.errors import InputError
from emcpost.findings import Finding, caution, name_some, note
from emcpost.formats.cells import COMMENT, read_rows
from emcpost.formats.choices import Request, read_or_offer
from emcpost.formats.numerals import parse_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile, load_file

# Headings in lower case, without blanks, brackets or a closing dB. The longer ones are those of the standards' tables.
_HEADINGS = {
    "symbol": "symbol",
    "quantity": "quantity inputquantity inputquantities influencequantity description sourceofuncertainty "
    "uncertaintysource errorsource",
    "plus_minus": "plusminus ± +/- halfwidth uncertaintyofxi uncertaintyofx uncertainty value limits",
    "plus": "plus +",
    "minus": "minus -",
    "distribution": "distribution pdf probabilitydistribution probabilitydistributionfunction distributionfunction "
    "prdistork prdist probdist probdistribution",
    "divisor": "divisor k coveragefactor",
    "sensitivity": "sensitivity sensitivitycoefficient c ci",
    "correction": "correction",
    "type": "type evaluation",
    "origin": "origin",
    "unit": "unit units",
    "standard_u": "uxi standarduncertainty standarduncertaintyuxi",
    "contribution": "ciuxi contribution uiy",
}
_BY_HEADING = {heading: column for column, headings in _HEADINGS.items() for heading in headings.split()}
# These words mean the limits only in a table that has no plainer heading for them.
_VAGUE_HEADINGS = ("uncertainty", "value", "limits")
_BOTH_LIMITS = lazy_pattern(r"\+\s*([\d.,]+)\s*/\s*[-−–]?\s*([\d.,]+)")
_TOTAL_CURE = "State a total as u_lab under [measurement], in place of `template`."
_NO_FIGURE = ("-", "–", "—")
_TOTAL_WORD = lazy_pattern(r"total|combined|expanded|overall|sum|rss|ulab|uc|ucispr|coverage")
_BESIDE_A_TOTAL = lazy_pattern(
    r"standard|uncertainty|measurement|instrumentation|factor|of|squares|root|lab|cispr|db|normal|[a-z]|conf\w*|level"
)


@dataclass(frozen=True)
class BudgetEntry:
    """One input quantity, as its line of the table gives it."""

    line: int
    symbol: str
    quantity: str
    limits_db: tuple[float, float] | None  # plus and minus; None where the quantity is listed with no figure
    distribution: str | None  # as it is written
    divisor: float | None
    sensitivity: float
    correction_db: float
    evaluation: str  # Type A or Type B
    origin: str | None
    printed_u_db: float | None  # what the table itself makes of the row: |c| u


@dataclass(frozen=True)
class BudgetTotal:
    line: int
    name: str
    value_db: float


@dataclass(frozen=True)
class BudgetTable:
    name: str
    entries: tuple[BudgetEntry, ...]
    totals: tuple[BudgetTotal, ...]  # combined or expanded; they are not among the entries
    notes: tuple[Finding, ...]


def is_total(name: str) -> bool:
    """Whether a row's name says that it sums up the budget, and nothing else.

    >>> [is_total(name) for name in ("Expanded uncertainty (k = 2)", "U_lab", "Total mismatch", "Vr")]
    [True, True, False, False]
    """
    words = re.findall(r"[^\W\d]+", name.lower().replace("_", ""))
    others = [word for word in words if not _TOTAL_WORD.fullmatch(word)]
    return len(others) < len(words) and all(map(_BESIDE_A_TOTAL.fullmatch, others))


def read_budget_table(file: InputFile | str | PathLike[str], *, sheet: str | None = None) -> BudgetTable:
    source = load_file(file)
    return read_or_offer(lambda asked: _budget_table(source, asked.sheet), Request(sheet=sheet))


def _budget_table(file: InputFile, sheet: str | int | None) -> BudgetTable:
    heading_line, headings, lines = _split_at_heading(read_rows(file, sheet=sheet), file.name)
    columns = _columns(headings)
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise InputError(f"has two columns for {column}", file=file.name, line=heading_line)
    entries: dict[str, BudgetEntry] = {}
    totals, titles, commented = [], [], []
    # A total by itself is a budget of one row.
    has_several_rows = sum(any(cells[1:]) and not COMMENT.match(cells[0]) for _, cells in lines) > 1
    for line, cells in lines:
        named = {column: cell for column, cell in zip(columns, cells, strict=False) if column and _is_filled(cell)}
        names = [named[column] for column in ("quantity", "symbol") if column in named]
        try:
            if COMMENT.match(cells[0]):
                commented += [f"line {line}"] if _figures(cells[1:]) else []
            elif any(cells[len(columns) :]):
                raise InputError("the row has more cells than there are headings")
            elif names and is_total(names[0]) and has_several_rows:
                totals += _totals(line, names[0], named, cells)
            elif named.keys() <= {"quantity"}:
                titles.append(_title(names, cells))
            elif _columns(cells) != columns:  # a table that runs over two pages repeats its headings
                entry = _entry(named, line)
                if entries.setdefault(entry.symbol, entry) is not entry:
                    raise InputError(
                        f"the row {entry.symbol} is there twice", cure="Give each row a symbol of its own."
                    )
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=file.name, line=line) from None
    if not entries:
        raise InputError("the budget has no rows", cure=_TOTAL_CURE, file=file.name)

    notes = []
    if unread := [heading for heading, column in zip(headings, columns, strict=True) if heading and not column]:
        notes.append(caution("budget-columns-unread", f"these columns are not read: {', '.join(unread)}"))
    if commented:
        notes.append(caution("budget-rows-unread", f"rows with figures are marked as comments: {name_some(commented)}"))
    if titles := [title for title in titles if title and not title.endswith(":")]:
        notes.append(note("budget-titles", f"these lines have no figure, and are taken as titles: {name_some(titles)}"))
    return BudgetTable(file.name, tuple(entries.values()), tuple(totals), tuple(notes))


def _split_at_heading(
    lines: list[tuple[int, list[str]]], file: str
) -> tuple[int, list[str], list[tuple[int, list[str]]]]:
    """The heading's line, its cells, and the lines below. The standards spread theirs over two rows."""
    for at, (line, cells) in enumerate(lines):
        if COMMENT.match(cells[0]):
            continue
        if _is_heading(cells):
            return line, cells, lines[at + 1 :]
        below = lines[at + 1][1] if at + 1 < len(lines) else []
        joined = [lower if _column(lower) else upper for upper, lower in zip_longest(cells, below, fillvalue="")]
        if _is_heading(joined) and not _is_heading(below):
            return line, joined, lines[at + 2 :]
    raise InputError(
        "has no heading row of a budget",
        cure="It needs the columns quantity or symbol; plus_minus, or plus and minus; and distribution.",
        file=file,
    )


def _plain(heading: str) -> str:
    plain = re.sub(r"[\s_().,·×*\[\]]|(?<=\w)-(?=\w)", "", heading.lower().replace("ᵢ", "i"))
    return re.sub(r"(?<=\w)(±|\+/-)$", "", re.sub(r"(in|/)?db$", "", plain))


def _column(heading: str) -> str | None:
    if heading.startswith("X") and _plain(heading) == "xi":  # in lower case it is the quantity's estimate
        return "symbol"
    return _BY_HEADING.get(_plain(heading))


def _columns(headings: list[str]) -> list[str | None]:
    plain_ones = [None if _plain(heading) in _VAGUE_HEADINGS else _column(heading) for heading in headings]
    columns = plain_ones if {"plus_minus", "plus"} & set(plain_ones) else list(map(_column, headings))
    # In the first column, where no other names the rows, "Contribution" does so.
    is_named = "contribution" not in columns[:1] or "quantity" in columns
    return columns if is_named else ["quantity", *columns[1:]]


def _is_heading(cells: list[str]) -> bool:
    columns = set(_columns(cells))
    has_limits = "plus_minus" in columns or {"plus", "minus"} <= columns
    return has_limits and "distribution" in columns and not columns.isdisjoint({"symbol", "quantity"})


def _is_filled(cell: str) -> bool:
    return bool(cell) and cell not in _NO_FIGURE


def _figures(cells: list[str]) -> list[float]:
    return [number for number in map(_find_number, cells) if number is not None]


def _totals(line: int, name: str, named: dict[str, str], cells: list[str]) -> list[BudgetTotal]:
    """The uncertainty on a summing line. The coverage factor and U_cispr stand among those lines, and are not one."""
    if re.match(r"coverage|.*cispr", name, re.IGNORECASE):
        return []
    usual = [named.get(column, "") for column in ("contribution", "standard_u", "plus_minus", "plus")]
    figures = _figures(usual) or _figures(cells)[-1:]
    return [BudgetTotal(line, name, figures[0])] if figures else []


def _title(names: list[str], cells: list[str]) -> str:
    if _figures(cells[1:]):
        raise InputError("the row has a figure only in a column that is not read", cure="Give its limits in dB.")
    return "".join(names)


def _entry(cells: dict[str, str], line: int) -> BudgetEntry:
    symbol = cells.get("symbol") or cells.get("quantity")
    if not symbol:
        raise InputError("the row has no symbol", cure="Name it. If it is the total, name it Total.")
    if cells.get("unit", "dB").lower() != "db" and "sensitivity" not in cells:
        raise InputError(f"the row {symbol} is in {cells['unit']}", cure="Give it in dB, or give its sensitivity.")
    limits = _limits_db(cells)
    if limits and any(limits) and "distribution" not in cells:
        raise InputError(f"the row {symbol} has no distribution", cure="Add one. If it is the total, name it Total.")
    evaluation = cells.get("type", "B").upper().removeprefix("TYPE").strip()
    if evaluation not in ("A", "B"):
        raise InputError(f"the type of the row {symbol} is {cells['type']!r}, not A or B")
    sensitivity = _number(cells.get("sensitivity", "1"))
    printed_u_db = _find_number(cells.get("contribution", ""))
    if printed_u_db is None and (standard_u := _find_number(cells.get("standard_u", ""))) is not None:
        printed_u_db = standard_u * sensitivity
    return BudgetEntry(
        line=line,
        symbol=symbol,
        quantity=cells.get("quantity", symbol),
        limits_db=limits,
        distribution=cells.get("distribution"),
        divisor=_find_number(cells.get("divisor", "")),
        sensitivity=sensitivity,
        correction_db=_number(cells.get("correction", "0")),
        evaluation=evaluation,
        origin=cells.get("origin"),
        printed_u_db=None if printed_u_db is None else abs(printed_u_db),
    )


def _limits_db(cells: dict[str, str]) -> tuple[float, float] | None:
    given = cells.keys() & {"plus_minus", "plus", "minus"}
    if not given:
        return None
    if given == {"plus", "minus"}:
        return _number(cells["plus"]), _number(cells["minus"])
    if given != {"plus_minus"}:
        raise InputError("a row has either plus_minus, or both plus and minus")
    if both := _BOTH_LIMITS.fullmatch(cells["plus_minus"].removesuffix("dB").strip()):
        return _number(both[1]), _number(both[2])
    width_db = _number(cells["plus_minus"])
    return width_db, width_db


def _find_number(cell: str) -> float | None:
    # A figure of a budget never runs to thousands, so a comma that is still there is a decimal one.
    return parse_number(re.sub(r"^(±|\+/-)\s*|\s*dB$", "", cell).replace(",", "."))


def _number(cell: str) -> float:
    number = _find_number(cell)
    if number is None:
        raise InputError(f"{cell!r} is not a number")
    return number
