"""Tells the rows of headings above a block of numbers from its titles and settings."""

import re
from itertools import pairwise, zip_longest

from emcpost.formats.document import Block, TextRow
from emcpost.formats.header import is_setting
from emcpost.formats.headings import ColumnHeading, parse_heading
from emcpost.formats.numerals import is_length, looks_numeric
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.unit_names import find_unit
from emcpost.units import FREQUENCY_UNITS


def find_headings(block: Block, delimiter: str) -> tuple[list[str], list[TextRow]]:
    """One heading a column, from up to three rows; and the rows above that are not headings."""
    rows = block.above[-4:]
    cells = [_heading_cells(row, block, delimiter) for row in rows]
    worded = [_is_worded(split) and not is_setting(row) for row, split in zip(rows, cells, strict=True)]
    named = [at for at, row in enumerate(cells) if worded[at] and any(map(_names_frequency, row))]
    if not named and not (rows and _could_be_headings(rows[-1], cells[-1], delimiter)):
        return [], block.above
    first = named[-1] if named else len(rows) - 1
    used = [first, *(at for at in range(first + 1, len(rows)) if worded[at] and _qualifies(cells[at]))]
    only_units = all(find_unit(cell) for cell in cells[first] if cell)
    names_over_units = only_units and first and any(rows[first - 1].cells[1:]) and any(cells[first - 1][1:])
    has_row_above = first and worded[first - 1] and not _is_a_list(cells[first - 1], cells[first])
    if has_row_above and (_labels_only(cells[first - 1]) or names_over_units):
        used.insert(0, first - 1)
        if not only_units:
            cells[first - 1] = _spread(cells[first - 1], cells[first], over_names=True)
    for upper, lower in pairwise(at for at in used if at >= first):
        cells[upper] = _spread(cells[upper], cells[lower], over_names=False)
    for at in used[1:]:
        if any(find_unit(cell) in FREQUENCY_UNITS for cell in cells[at]):
            cells[at] = [*map(_as_unit, cells[at])]
    headings = [" ".join(filter(None, parts)) for parts in zip_longest(*(cells[at] for at in used), fillvalue="")]
    lines = {rows[at].line for at in used}
    return headings, [row for row in block.above if row.line not in lines]


def _heading_cells(row: TextRow, block: Block, delimiter: str) -> list[str]:
    """Headings are often not separated as the numbers are."""
    if delimiter != " " and len(row.cells) > 1:
        return row.cells
    text = row.text.strip().strip('"')
    tokens: list[str] = []
    for token in row.cells if delimiter == " " else text.split():
        follows = tokens and not find_unit(tokens[-1]) and (find_unit(token) or token[:1] in "([/" or token == "in")
        tokens[-1:] = [f"{tokens[-1]} {token}"] if follows else [*tokens[-1:], token]
    widths = (len(block.columns), sum(column.has_numbers for column in block.columns))
    splits = [re.split(pattern, text) for pattern in (r"\s*[;\t]\s*", r",\s*", r"\s{2,}", r"(?<=[\])])\s*")]
    for cells in (*splits, tokens):
        if len([*filter(None, cells)]) in widths:
            return [*filter(None, cells)]
    if delimiter == " " and widths[1] == 2 and len(tokens) > 2 and parse_heading(tokens[0]).unit in FREQUENCY_UNITS:
        return [tokens[0], " ".join(tokens[1:])]
    return [text]


def _is_worded(cells: list[str]) -> bool:
    """Whether a row can be headings. A few of many may look like numbers: "3 m", "-6 dB"."""
    numbers = sum(looks_numeric(cell) and not is_length(cell) for cell in cells)
    return len(cells) > 1 and 2 * numbers < sum(map(bool, cells)) - 3 * bool(numbers)


def _could_be_headings(row: TextRow, cells: list[str], delimiter: str) -> bool:
    """Of the row just above the numbers, when no row has a word for frequency among other words."""
    if len(cells) > 2 and _names_frequency(cells[0]) and all(map(looks_numeric, cells[1:])):
        return True  # columns named by distance, angle or height
    if not _is_worded(cells) or is_setting(row):
        return False
    if any(parse_heading(cell).unit in FREQUENCY_UNITS for cell in cells):
        return True
    # Else only its separators tell it from a title or a remark.
    return delimiter != " " and not row.comment and len(row.cells) > 1 and (len(row.filled) > 1 or not cells[0])


def _names_frequency(cell: str) -> bool:
    heading = parse_heading(cell)
    return heading.quantity == "frequency" and bool(heading.words)


def _labels_only(cells: list[str]) -> bool:
    """Whether a row says something of the columns under its cells, and is not a title that happens to lie there."""
    headings = [parse_heading(cell) for cell in cells[1:] if cell]
    labels = [heading for heading in headings if heading.detector or heading.position or _is_group(heading)]
    if not cells[0]:
        return bool(labels)
    return len(labels) == len(headings) > 1


def _is_a_list(upper: list[str], lower: list[str]) -> bool:
    """A title that commas cut into cells: "Lines: L1, L2, N", or "Results, QP, AV" over columns that name these."""
    items = [parse_heading(cell) for cell in (upper[0].partition(":")[2], *upper[1:])]
    for kind in ([each.detector for each in items], [each.position for each in items]):
        if all(kind) and len(set(kind)) == len(kind):
            return True
    above, below = ([parse_heading(cell).detector for cell in row[1:]] for row in (upper, lower))
    return all(above) and len(set(above)) == len(above) > 1 and set(above) <= set(below) and above != below


def _is_group(heading: ColumnHeading) -> bool:
    is_short = len(heading.words) <= 3 and heading.quantity in ("level", "margin", "reflection", *CORRECTIONS)
    return is_short or heading.quantity in ("limit", "position")


def _qualifies(cells: list[str]) -> bool:
    """A row under the names that adds units or detectors to them."""
    return not cells[0] or any(parse_heading(cell).unit for cell in cells) or _labels_only(cells)


def _as_unit(cell: str) -> str:
    """In the row of units, a word that is not known is a unit all the same. Brackets mark it so."""
    bracketed = parse_heading(f"unit ({cell})")
    is_plain = re.search(r"(?i)[(\[]|db|hz", cell) or not (bracketed.unit or bracketed.odd_word)
    return cell if is_plain else f"({cell})"


def _spread(upper: list[str], lower: list[str], *, over_names: bool) -> list[str]:
    """A merged cell is saved in its first column only. The row below shows how far it reaches."""
    spread = [*upper, *[""] * (len(lower) - len(upper))]
    if over_names:
        spread[0] = ""  # a label of the row, or a title
    for at in range(1, len(lower)):
        if not spread[at] and lower[at] and lower[at - 1] and _reaches(spread[at - 1], lower[at]):
            spread[at] = spread[at - 1]
    return spread


def _reaches(merged: str, below: str) -> bool:
    """ "Vertical" stands over any column. "Limit" stands over "QP" and "AV", but not over "Level" or "Remark"."""
    group, own = parse_heading(merged), parse_heading(below)
    if group.detector or group.position or group.has("ambient"):
        return True
    names_own_quantity = own.quantity and own.words and not (own.detector or own.position)
    return not _names_frequency(merged) and not names_own_quantity
