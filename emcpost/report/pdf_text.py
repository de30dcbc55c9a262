"""Users' text and tables as reportlab flowables, in whichever faces have the characters."""

from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

from emcpost.report.colours import INK, RULE, SOFT, STATUS_COLOURS, WASH
from emcpost.report.document import Cell, Table, plain
from emcpost.report.fonts import Fonts, base_face

BODY_PT, TABLE_PT, SMALL_PT = 8.5, 7.0, 6.2
LEFT, CENTRE, RIGHT = 0, 1, 2  # reportlab's numbers for the alignment of a paragraph
ALL = (0, 0), (-1, -1)  # every cell of a grid
_CELL_PAD_PT = 2.6
_INDENT_PT = 4.0
_LEADING = 1.32


@cache
def _colour(code: str) -> Any:
    """reportlab would read the code again for every cell."""
    from reportlab.lib.colors import HexColor

    return HexColor(code)


@cache
def _paragraph_class() -> Any:
    from reportlab.platypus import Paragraph

    class Remembering(Paragraph):
        """A table asks each of its paragraphs for its size four times."""

        known: tuple[float, tuple[float, float]] | None = None

        def wrap(self, width_pt: float, height_pt: float) -> tuple[float, float]:
            if self.known is None or self.known[0] != width_pt or not hasattr(self, "blPara"):
                self.known = width_pt, super().wrap(width_pt, height_pt)
            return self.known[1]

    return Remembering


@cache
def _style(size_pt: float, colour: str, bold: bool, **more: Any) -> Any:
    from reportlab.lib.styles import ParagraphStyle

    font = base_face(bold).name
    options = {
        "fontSize": size_pt,
        "leading": _LEADING * size_pt,
        "textColor": _colour(colour),
        "bulletFontSize": size_pt,
    }
    return ParagraphStyle("text", fontName=font, bulletFontName=font, **options, **more)


class Typesetter:
    def __init__(self, fonts: Fonts, width_pt: float) -> None:
        self.fonts = fonts
        self.width_pt = width_pt

    def paragraph(
        self, text: str, size_pt: float = BODY_PT, colour: str = INK, bold: bool = False, bullet: str = "", **style: Any
    ) -> Any:
        base = base_face(bold)
        markup = "".join(
            escape(part, quote=False)
            if face is base
            else f'<font name="{face.name}">{escape(part, quote=False)}</font>'
            for face, part in self.fonts.runs(plain(text).strip(), bold)
        )
        return _paragraph_class()(markup.replace("\n", "<br/>"), _style(size_pt, colour, bold, **style), bullet or None)

    def measure_pt(self, text: str, size_pt: float, bold: bool = False) -> float:
        from reportlab.pdfbase.pdfmetrics import stringWidth

        return sum(stringWidth(part, face.name, size_pt) for face, part in self.fonts.runs(plain(text), bold))

    def draw(self, canvas: Any, x_pt: float, y_pt: float, text: str, size_pt: float, bold: bool = False) -> None:
        line = canvas.beginText(x_pt, y_pt)
        for face, part in self.fonts.runs(" ".join(plain(text).split()), bold):
            line.setFont(face.name, size_pt)
            line.textOut(part)
        canvas.drawText(line)

    def grid(self, rows: Sequence[Sequence[Any]], widths_pt: Sequence[float], *commands: Any, **options: Any) -> Any:
        """A table that breaks between rows, and inside one only if that is taller than a page."""
        from reportlab.platypus import Table as Grid

        common = [
            ("FONT", *ALL, base_face().name, TABLE_PT, _LEADING * TABLE_PT),
            ("VALIGN", *ALL, "TOP"),
            *((side, *ALL, _CELL_PAD_PT) for side in ("LEFTPADDING", "RIGHTPADDING")),
            *((side, *ALL, 2) for side in ("TOPPADDING", "BOTTOMPADDING")),
        ]
        grid = Grid(rows, widths_pt, style=[*common, *commands], spaceBefore=3, spaceAfter=4, **options)
        grid.wrap(self.width_pt, 1e6)
        grid.splitInRow = int(max(grid._rowHeights) > 500)
        return grid

    def table(self, table: Table) -> Any:
        heads, widths_pt = table.heads, self.widths_pt(table)
        head = 1 if table.groups else 0  # the row of the headings
        commands: list[Any] = [
            ("TEXTCOLOR", *ALL, _colour(INK)),
            ("BACKGROUND", (0, 0), (-1, head), WASH),
            ("LINEBELOW", (0, head), (-1, head), 0.6, SOFT),
            ("LINEBELOW", (0, head + 1), (-1, -1), 0.3, RULE),
            *(("ALIGN", (x, 0), (x, -1), "RIGHT") for x, column in enumerate(table.columns) if column.numeric),
            *(
                ("LEFTPADDING", (x, 0), (x, -1), _CELL_PAD_PT + _INDENT_PT)
                for x, is_so in enumerate(table.indented)
                if is_so
            ),
        ]
        rows: list[list[Any]] = []
        for y, row in enumerate((heads, *table.printed), head):
            rows.append([])
            for x, (cell, indented) in enumerate(zip(row, table.indented, strict=True)):
                bold = row is heads or bool(cell.status)
                rows[-1].append(self._cell(cell, widths_pt[x] - _INDENT_PT * indented, table.columns[x].numeric, bold))
                if bold:
                    commands.append(("FONTNAME", (x, y), (x, y), base_face(bold=True).name))
                    commands.append(("TEXTCOLOR", (x, y), (x, y), _colour(STATUS_COLOURS.get(cell.status, INK))))
        above: list[Any] = []
        for group, span in table.groups:
            first, last = (len(above), 0), (len(above) + span - 1, 0)
            above += [self.paragraph(group, TABLE_PT, bold=True, alignment=CENTRE), *[""] * (span - 1)]
            if group:
                commands += [("SPAN", first, last), ("LINEBEFORE", first, (first[0], -1), 0.3, RULE)]
                commands += [("LINEAFTER", last, (last[0], -1), 0.3, RULE)]
        return self.grid([above, *rows] if above else rows, widths_pt, *commands, repeatRows=head + 1)

    def _cell(self, cell: Cell, width_pt: float, numeric: bool, bold: bool) -> Any:
        simple = cell.text.isprintable() and set(cell.text) <= base_face(bold).characters and not cell.detail
        if simple and self.measure_pt(cell.text, TABLE_PT, bold) <= width_pt - 2 * _CELL_PAD_PT:
            return cell.text  # many times quicker than a paragraph
        alignment = RIGHT if numeric else LEFT
        text = self.paragraph(cell.text, TABLE_PT, STATUS_COLOURS.get(cell.status, INK), bold, alignment=alignment)
        return [text, self.paragraph(cell.detail, SMALL_PT, SOFT, alignment=alignment)] if cell.detail else text

    def widths_pt(self, table: Table, spare: float = 1.0) -> list[float]:
        """Each column as wide as its widest cell. Where that is too much, the widest columns wrap.

        `spare` widens the others then, so that no word is broken in a somewhat wider font.
        """

        def need_pt(cell: Cell, bold: bool) -> float:
            text_pt = self.measure_pt(cell.text, TABLE_PT, bold or bool(cell.status))
            return max(text_pt, self.measure_pt(cell.detail, SMALL_PT)) + 2 * _CELL_PAD_PT + 0.5

        needs_pt = [
            max([need_pt(head, True), *(need_pt(row[x], False) for row in table.printed)]) + _INDENT_PT * indented
            for x, (head, indented) in enumerate(zip(table.heads, table.indented, strict=True))
        ]
        if max(needs_pt) > self.width_pt / 3:
            needs_pt = [spare * need for need in needs_pt]
        left_pt = self.width_pt
        for done, need in enumerate(sorted(needs_pt)):
            if need > (most_pt := left_pt / (len(needs_pt) - done)):
                return [min(each, most_pt) for each in needs_pt]
            left_pt -= need
        return [each + left_pt / len(needs_pt) for each in needs_pt]
