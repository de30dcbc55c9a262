"""The plain layout, which is also the template that a laboratory starts from."""

import io
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml.ns import qn
from docx.shared import Mm, Pt

from emcpost.report.colours import ACCENT, INK, RULE, SOFT
from emcpost.report.word.xml import add_page_of_pages, border, element, rgb

TABLE_STYLE, TABLE_TEXT, NOTE = "Report Table", "Report Table Text", "Report Note"
CONTENTS_HEADING = "TOC Heading"
# The parts of a report in their order. Each has a placeholder.
PARTS = (
    "cover",
    "contents",
    "particulars",
    "summary",
    "authorisation",
    "photos",
    "tests",
    "equipment",
    "uncertainty",
    "annexes",
)
# Size, colour, bold, and the space before and after; all in points.
_PARAGRAPH_STYLES = {
    "Normal": (9.5, INK, False, 0, 4),
    "Title": (28, ACCENT, True, 110, 4),
    "Subtitle": (14, SOFT, False, 0, 24),
    "Heading 1": (14, ACCENT, True, 16, 5),
    "Heading 2": (11, INK, True, 11, 4),
    "Heading 3": (10, SOFT, True, 8, 3),
    "toc 1": (9.5, INK, False, 0, 2),
    "Caption": (8, SOFT, False, 2, 6),
    "Header": (8, SOFT, False, 0, 0),
    "Footer": (8, SOFT, False, 0, 0),
    TABLE_TEXT: (7.5, INK, False, 1.5, 1.5),
    NOTE: (8, SOFT, False, 2, 4),
}


def starter_bytes() -> bytes:
    word = docx.Document()
    (section,) = word.sections
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(16)
    section.top_margin, section.bottom_margin = Mm(22), Mm(20)
    section.header_distance = section.footer_distance = Mm(10)
    # python-docx brings styles of its own, which ours replace.
    for name in {*_PARAGRAPH_STYLES, CONTENTS_HEADING} - {"Normal"}:
        if name in word.styles:
            word.styles[name].delete()
    _set_style(word.styles["Normal"], "Normal")
    word.styles["Normal"].font.name = "Arial"
    for language in word.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    for setting in word.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    add_missing_styles(word)
    foot = section.footer.paragraphs[0]
    foot.paragraph_format.tab_stops.add_tab_stop(Mm(178), WD_TAB_ALIGNMENT.RIGHT)
    foot.add_run("{{ laboratory_name }}\t")
    add_page_of_pages(foot)
    for part in PARTS:
        word.add_paragraph(f"{{{{ {part} }}}}")
    word.core_properties.author = word.core_properties.comments = ""
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def add_missing_styles(word: Any) -> None:
    """A laboratory's own styles of these names are kept as they are."""
    for name in _PARAGRAPH_STYLES:
        if name not in word.styles:
            style = word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name not in (TABLE_TEXT, NOTE))
            style.base_style = word.styles.default(WD_STYLE_TYPE.PARAGRAPH)
            _set_style(style, name)
    if CONTENTS_HEADING not in word.styles:
        style = word.styles.add_style(CONTENTS_HEADING, WD_STYLE_TYPE.PARAGRAPH, builtin=True)
        style.base_style = word.styles["Heading 1"]
        style.element.get_or_add_pPr().append(element("outlineLvl", val=9))  # so that it is in no table of contents
    if TABLE_STYLE not in word.styles:
        lines = element("tblBorders", border("bottom", RULE), border("insideH", RULE))
        margins = element("tblCellMar", *(element(side, w=55, type="dxa") for side in ("left", "right")))
        word.styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE).element.append(element("tblPr", lines, margins))


def _set_style(style: Any, name: str) -> None:
    size_pt, colour, bold, before_pt, after_pt = _PARAGRAPH_STYLES[name]
    style.font.size, style.font.color.rgb, style.font.bold = Pt(size_pt), rgb(colour), bold
    layout = style.paragraph_format
    layout.space_before, layout.space_after, layout.line_spacing = Pt(before_pt), Pt(after_pt), 1.0
    layout.keep_with_next = "Heading" in name or None
    style.quick_style = True
    if name.startswith("Heading"):
        style.element.pPr.append(element("outlineLvl", val=int(name[-1]) - 1))
