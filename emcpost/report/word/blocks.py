"""Chapters as Word's own headings, tables and pictures, so that they can be edited."""

import io
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.shared import Pt

from emcpost.report.colours import CAUTION_TINT, INK, SOFT, STATUS_COLOURS, STATUS_TINTS, WASH
from emcpost.report.document import (
    END,
    Banner,
    Block,
    Cell,
    Chapter,
    Contents,
    Document,
    Facts,
    Heading,
    Photos,
    Picture,
    Remark,
    Remarks,
    Signatures,
    Table,
    Text,
    plain,
)
from emcpost.report.pdf_text import Typesetter
from emcpost.report.word.starter import CONTENTS_HEADING, NOTE, TABLE_STYLE, TABLE_TEXT
from emcpost.report.word.xml import add_field, add_text, border, element, shade

_CENTRE, _RIGHT = WD_ALIGN_PARAGRAPH.CENTER, WD_ALIGN_PARAGRAPH.RIGHT
_ROWS_KEPT_TOGETHER = 14
_DETAIL_PT = 6.5
_WIDER_FONT = 1.15  # than that of the PDF, by which the columns are measured
_GAP_AFTER_A_TABLE = "preceding-sibling::*[1][self::w:p][count(*) = 1][count(w:pPr/*) = 1][w:pPr/w:spacing/@w:line=100]"
_FIRST_BOOKMARK = 90_000  # clear of a template's own


class Writer:
    """Writes before `anchor`, a paragraph of the body. `setter` measures tables for the width there."""

    def __init__(self, word: Any, anchor: Any, setter: Typesetter) -> None:
        self._word, self._anchor, self._setter = word, anchor, setter
        self._width_pt = setter.width_pt
        names = (NOTE, TABLE_TEXT, "Caption", "Title", "Subtitle", CONTENTS_HEADING, "toc 1")
        # Looking a style up for every cell would take longer than all the rest.
        self._style_ids = {name: word.styles[name].style_id for name in (*names, *(f"Heading {n}" for n in (1, 2, 3)))}

    def cover_head(self, document: Document) -> None:
        name, address = document.laboratory_name, document.laboratory_address
        left, right = self._grid(1, [self._width_pt - 180, 180], ruled=False)[0]
        add_text(_in_cell(left), name, bold=True, size_pt=12)
        add_text(self._styled(left.add_paragraph(), NOTE), address)
        if document.logo:
            _add_picture(_in_cell(right, _RIGHT), Picture(document.logo, "Logo"), 170, 70)
        self._paragraph(document.title, "Title")
        self._paragraph(document.identifier, "Subtitle")

    def chapter(self, chapter: Chapter, *, first_on_page: bool = False) -> None:
        if chapter.heading:
            for gap in self._anchor._p.xpath(_GAP_AFTER_A_TABLE):  # at a page's foot it would make an empty page
                gap.getparent().remove(gap)
            heading = self._paragraph(chapter.heading, CONTENTS_HEADING if chapter.name == "contents" else "Heading 1")
            heading.paragraph_format.page_break_before = (chapter.new_page and not first_on_page) or None
            number = _FIRST_BOOKMARK + len(self._word.element.xpath("//w:bookmarkStart"))
            heading.runs[0]._r.addprevious(element("bookmarkStart", id=number, name=_bookmark(chapter.name)))
            heading._p.append(element("bookmarkEnd", id=number))
        for before, block in zip([None, *chapter.blocks], chapter.blocks, strict=False):
            self._block(block)
            # A sentence that follows a heading stays with what it introduces.
            if isinstance(block, Text) and isinstance(before, Heading | None) and block is not chapter.blocks[-1]:
                self._anchor._p.getprevious().get_or_add_pPr().keepNext_val = True

    def end(self) -> None:
        paragraph = self._paragraph("")
        paragraph.alignment, paragraph.paragraph_format.space_before = _CENTRE, Pt(12)
        add_text(paragraph, END, SOFT, bold=True)

    def _block(self, block: Block) -> None:
        match block:
            case Banner():
                self._banner(block)
            case Heading(text, level):
                self._paragraph(text, f"Heading {level}")
            case Text(text, tone):
                self._paragraph(text, NOTE if tone == "note" else "")
            case Remarks([]) | Facts([]):
                pass
            case Remarks(items, "caution"):
                for (cell,), item in zip(self._grid(len(items), [self._width_pt], ruled=False), items, strict=True):
                    shade(cell._tc.get_or_add_tcPr(), CAUTION_TINT)
                    _add_remark(_in_cell(cell), item)
            case Remarks(items):
                for item in items:
                    _add_remark(self._paragraph("", NOTE), item)
            case Facts(pairs):
                self._facts(pairs, block.across)
            case Table():
                self._table(block)
            case Picture():
                paragraph = self._paragraph("")
                paragraph.paragraph_format.keep_with_next = True
                _add_picture(paragraph, block, self._width_pt, 420)
                if block.caption:
                    self._paragraph(block.caption, "Caption")
            case Photos(pictures):
                self._photos(pictures)
            case Contents(chapters):
                self._contents(chapters)
            case Signatures(names):
                self._signatures(names)

    def _paragraph(self, text: str, style: str = "") -> Any:
        paragraph = self._styled(self._anchor.insert_paragraph_before(), style)
        if text:
            add_text(paragraph, text)
        return paragraph

    def _styled(self, paragraph: Any, style: str) -> Any:
        paragraph._p.style = self._style_ids.get(style)
        return paragraph

    def _grid(self, rows: int, widths_pt: Sequence[float], *, ruled: bool = True, heads: int = 0) -> list[Any]:
        """The cells of a new table, row by row. A short one is kept on one page."""
        table = self._word.add_table(rows, len(widths_pt), TABLE_STYLE)
        table.autofit = False
        self._anchor._p.addprevious(table._tbl)
        if not ruled:
            no_lines = element("tblBorders", *(element(side, val="nil") for side in ("bottom", "insideH")))
            table._tbl.tblPr.insert_element_before(no_lines, "w:tblLayout", "w:tblLook")
        for column, width_pt in zip(table.columns, widths_pt, strict=True):
            column.width = Pt(width_pt)
        # Copying a paragraph's properties is several times as quick as setting them.
        text = element("pPr", element("pStyle", val=self._style_ids[TABLE_TEXT]))
        kept_text = element("pPr", deepcopy(text[0]), element("keepNext"))
        cells = [row.cells for row in table.rows]
        for number, row in enumerate(table.rows):
            row._tr.get_or_add_trPr().extend([element("cantSplit"), *[element("tblHeader")] * (number < heads)])
            kept = number < rows - 1 and (rows <= _ROWS_KEPT_TOGETHER or number <= heads)
            for cell, width_pt in zip(cells[number], widths_pt, strict=True):
                cell.width = Pt(width_pt)
                cell.paragraphs[0]._p.append(deepcopy(kept_text if kept else text))
        # Word joins two tables that have no paragraph between them.
        gap = self._paragraph("").paragraph_format
        gap.space_before, gap.space_after, gap.line_spacing = Pt(0), Pt(0), Pt(5)
        return cells

    def _banner(self, banner: Banner) -> None:
        """Its size and colours are its own, so that no style of a template can hide it."""
        word, why = self._grid(1, [120, self._width_pt - 120], ruled=False)[0]
        for cell, colour in ((word, STATUS_COLOURS[banner.verdict]), (why, STATUS_TINTS[banner.verdict])):
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
            shade(cell._tc.tcPr, colour)
        paragraph = _in_cell(word, _CENTRE)
        paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(7)
        add_text(paragraph, banner.verdict.upper(), "#ffffff", bold=True, size_pt=18 if len(banner.verdict) < 6 else 12)
        add_text(_in_cell(why), banner.headline, INK, bold=True, size_pt=10)
        for reason in banner.reasons:
            _add_remark(self._styled(why.add_paragraph(), TABLE_TEXT), reason)
        for paragraph in why.paragraphs:
            paragraph.paragraph_format.left_indent = Pt(6)

    def _facts(self, pairs: Sequence[tuple[str, str]], across: bool) -> None:
        if across:
            paragraph = self._paragraph("", TABLE_TEXT)
            paragraph.paragraph_format.keep_with_next = True  # such facts introduce a table
            for name, value in pairs:
                add_text(paragraph, name, SOFT).add_text(" ")
                add_text(paragraph, value).add_text("\u2003\u2003")
            return
        for cells, (name, value) in zip(self._grid(len(pairs), [130, self._width_pt - 130]), pairs, strict=True):
            add_text(_in_cell(cells[0]), name, SOFT)
            add_text(_in_cell(cells[1]), value)

    def _table(self, table: Table) -> None:
        heads = 2 if table.groups else 1
        rows = self._grid(heads + len(table.printed), self._setter.widths_pt(table, _WIDER_FONT), heads=heads)
        for number, (cells, row) in enumerate(zip(rows[heads - 1 :], [table.heads, *table.printed], strict=True)):
            for place, cell, column, indented in zip(cells, row, table.columns, table.indented, strict=True):
                paragraph = _in_cell(place, _RIGHT if column.numeric else None)
                if indented:
                    paragraph.paragraph_format.left_indent = Pt(4)
                _add_cell(paragraph, cell, bold=not number)
        for place in (place for cells in rows[:heads] for place in cells):
            shade(place._tc.tcPr, WASH)
        first = 0
        for group, span in table.groups:
            if group:
                merged = rows[0][first].merge(rows[0][first + span - 1])
                add_text(_in_cell(merged, _CENTRE), group, bold=True)
                line = element(
                    "tcBorders", border("left", "#ffffff", 3), border("bottom", SOFT), border("right", "#ffffff", 3)
                )
                merged._tc.tcPr.insert_element_before(line, "w:shd")
            first += span
        if table.left_out:
            self._paragraph(table.left_out, NOTE)

    def _photos(self, pictures: Sequence[Picture]) -> None:
        for start in range(0, len(pictures), 2):
            pair = pictures[start : start + 2]
            (cells,) = self._grid(1, [self._width_pt / len(pair)] * len(pair), ruled=False)
            for cell, picture in zip(cells, pair, strict=True):
                _add_picture(_in_cell(cell, _CENTRE), picture, self._width_pt / 2 - 10, 190)
                caption = self._styled(cell.add_paragraph(plain(picture.caption)), "Caption")
                caption.alignment = _CENTRE

    def _contents(self, chapters: Sequence[tuple[str, str]]) -> None:
        """Each line is a link, and its page a field. LibreOffice works such fields out, but not inside a TOC field."""
        for name, heading in chapters:
            line = self._paragraph("", "toc 1")
            line.paragraph_format.tab_stops.add_tab_stop(Pt(self._width_pt), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
            line._p.append(element("hyperlink", add_text(line, heading)._r, anchor=_bookmark(name)))
            line.add_run("\t")
            add_field(line, rf"PAGEREF {_bookmark(name)} \h", "")

    def _signatures(self, names: Sequence[tuple[str, str]]) -> None:
        above, below = self._grid(2, [self._width_pt / len(names) - 24, 24] * len(names), ruled=False)
        for top, bottom, (role, name) in zip(above[::2], below[::2], names, strict=True):
            paragraph = _in_cell(top)
            add_text(paragraph, role, bold=True, size_pt=9.5).add_break()
            add_text(paragraph, name, size_pt=9.5)
            paragraph.paragraph_format.space_after = Pt(34)
            bottom._tc.tcPr.append(element("tcBorders", border("top", SOFT)))
            add_text(_in_cell(bottom), "Signature and date", SOFT)


def _bookmark(name: str) -> str:
    return "chapter_" + name.replace("-", "_")


def _in_cell(cell: Any, alignment: Any = None) -> Any:
    paragraph = cell.paragraphs[0]
    if alignment is not None:
        paragraph.alignment = alignment
    return paragraph


def _add_cell(paragraph: Any, cell: Cell, bold: bool) -> None:
    run = add_text(paragraph, cell.text, STATUS_COLOURS.get(cell.status, ""), bold=bold or bool(cell.status))
    if cell.detail:
        run.add_break()
        add_text(paragraph, cell.detail, SOFT, size_pt=_DETAIL_PT)


def _add_remark(paragraph: Any, remark: Remark) -> None:
    run = add_text(paragraph, remark.text, INK, size_pt=8.5)
    if remark.cure:
        run.add_break()
        add_text(paragraph, remark.cure, SOFT, size_pt=8)


def _add_picture(paragraph: Any, picture: Picture, most_width_pt: float, most_height_pt: float) -> None:
    paragraph.paragraph_format.line_spacing = 1.0  # a style's exact spacing would cut the picture off
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.image))
    scale = min(Pt(most_width_pt) / shape.width, Pt(most_height_pt) / shape.height)
    shape.width, shape.height = round(scale * shape.width), round(scale * shape.height)
    for side in ("distT", "distB", "distL", "distR"):  # LibreOffice takes a margin where none is stated
        shape._inline.set(side, "0")
    shape._inline.docPr.set("descr", plain(picture.description))
