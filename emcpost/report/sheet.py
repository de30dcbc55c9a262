"""A worksheet that is filled from the top down, in which users' text is never a formula."""

import math
import re
from collections.abc import Sequence
from typing import Any

from emcpost.report.colours import ACCENT, SIMULATED_COLOUR, SOFT, STATUS_COLOURS, WASH
from emcpost.report.document import Cell, Document, plain

_FIGURE = re.compile(r"([<>≥] )?([-+]?\d+(?:\.(\d+))?)")
_LONGEST_CELL = 32_767
_LINE_PT, _TALLEST_PT = 15, 409


class Sheet:
    def __init__(self, book: Any, name: str, document: Document, widths: Sequence[float]) -> None:
        """Every sheet, and every page printed from it, carries the report's number, verdict and any SIMULATED mark."""
        self._book, self._widths = book, widths
        self._formats: dict[Any, Any] = {}
        self._heights_pt: dict[int, float] = {}
        self.cells = book.add_worksheet(name)
        self.row = 0
        for column, width in enumerate(widths):
            self.cells.set_column(column, column, width)
        self.cells.set_landscape()
        self.cells.set_paper(9)  # A4
        self.cells.fit_to_pages(1, 0)
        mark = " ".join(plain(document.running_line).split())[-100:].replace("&", "&&")
        self.cells.set_footer(f"&L{mark}&RPage &P of &N")
        self.line(document.running_line, bold=True, font_color=SIMULATED_COLOUR if document.simulated else SOFT)

    def style(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **properties})
        return self._formats[key]

    def text(self, column: int, text: str, *, to_end: bool = False, **style: Any) -> None:
        """Wrapped in its column, or in all those from it to the last."""
        text = plain(text)[: _LONGEST_CELL - 1]
        # XlsxWriter takes a string between these tags for its own rich-text XML.
        text += " " if text.startswith("<r>") and text.endswith("</r>") else ""
        if text.lstrip().startswith(("=", "+", "-", "@")):
            style["quote_prefix"] = True  # so that it stays text when somebody edits the cell
        widths = self._widths[column : None if to_end else column + 1]
        if len(widths) > 1:
            self.cells.merge_range(self.row, column, self.row, len(self._widths) - 1, "", self.style())
        self.cells.write_string(self.row, column, text, self.style(**{"align": "left", **style}, text_wrap=True))
        # Not every spreadsheet fits a row's height to its text, and none does for merged cells.
        lines = sum(max(1, math.ceil(len(each) / (sum(widths) - style.get("indent", 0)))) for each in text.split("\n"))
        height_pt = min(_TALLEST_PT, _LINE_PT * lines * style.get("font_size", 11) / 11)
        self._heights_pt[self.row] = max(height_pt, self._heights_pt.get(self.row, 0))
        self.cells.set_row(self.row, self._heights_pt[self.row])

    def line(self, text: str, first: int = 0, **style: Any) -> None:
        """Text from the column `first` to the last. It ends the row."""
        self.text(first, text, to_end=True, **style)
        self.row += 1

    def heading(self, text: str) -> None:
        self.row += 1
        self.line(text, bold=True, font_size=13, font_color=ACCENT)

    def column_heads(self, heads: Sequence[tuple[str, bool]]) -> None:
        for column, (text, numeric) in enumerate(heads):
            style = {"bold": True, "bg_color": WASH, "bottom": 1, **_placed(column, numeric)}
            self.text(column, text, to_end=column == len(heads) - 1, **style)
        self.row += 1

    def cell(self, column: int, cell: Cell, numeric: bool, last: bool) -> None:
        """A figure is stored unrounded, and shown as the page and the PDF show it."""
        style: dict[str, Any] = {"bold": True, "font_color": STATUS_COLOURS[cell.status]} if cell.status else {}
        if cell.value is None:
            text = f"{cell.text} ({cell.detail})" if cell.detail else cell.text
            self.text(column, text, to_end=last, **_placed(column, numeric), **style)
        else:
            self.cells.write_number(self.row, column, cell.value, self.style(num_format=_shown_as(cell.text), **style))

    def formula(self, column: int, formula: str, value: float, shown_as: str = "0.00", **style: Any) -> None:
        """`value` is stored too, for viewers that do not calculate."""
        self.cells.write_formula(self.row, column, formula, self.style(num_format=shown_as, **style), value)


def _placed(column: int, numeric: bool) -> dict[str, Any]:
    return {"align": "right"} if numeric else {"indent": 1} if column else {}


def _shown_as(text: str) -> str:
    match = _FIGURE.fullmatch(text)
    if match is None:
        return "General"
    if match[1] in ("< ", "> "):
        return f'"{text}"'
    digits = "0." + "0" * len(match[3]) if match[3] else "0"
    return f'"{match[1]}"{digits}' if match[1] else f"+{digits}" if text.startswith("+") else digits
