"""Puts a document into a template, and marks every page with what no template may change."""

import io
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Pt
from docx.text.paragraph import Paragraph

from emcpost.report.colours import SIMULATED_COLOUR, SOFT, WASH
from emcpost.report.document import Chapter, Document, plain
from emcpost.report.fonts import Fonts
from emcpost.report.own_files import marked_zip
from emcpost.report.pdf_text import Typesetter
from emcpost.report.word.blocks import Writer
from emcpost.report.word.starter import PARTS, add_missing_styles
from emcpost.report.word.template import WordTemplate
from emcpost.report.word.xml import add_page_of_pages, add_text, element, rgb, shade

_PLAIN_WIDTH_PT = 450.0
_MORE_THAN_A_PLACEHOLDER = ".//w:sectPr | .//w:br | .//w:drawing | .//w:pict | .//w:bookmarkStart | .//w:bookmarkEnd"


def docx_bytes(document: Document, template: WordTemplate, texts: Mapping[str, str], fonts: Fonts) -> bytes:
    """`texts` are for the placeholders that stand for a text. The template is used up."""
    word = template.word
    add_missing_styles(word)
    template.fill(texts)
    end = word.add_paragraph()
    places = _places(template, end)

    def writer_at(anchor: Paragraph) -> Writer:
        return Writer(word, anchor, Typesetter(fonts, _text_width_pt(word, anchor)))

    for chapter in document.chapters:
        if (part := _part_of(chapter)) in places:
            anchor = places[part]
            writer = writer_at(anchor)
            if part == "cover":
                writer.cover_head(document)
            writer.chapter(chapter, first_on_page=_starts_a_page(anchor))
    writer_at(end).end()
    for anchor in (*template.anchors.values(), end):
        if not anchor._p.xpath(_MORE_THAN_A_PLACEHOLDER):
            anchor._p.getparent().remove(anchor._p)
    _mark_every_page(word, document)
    _set_properties(word, document)
    stream = io.BytesIO()
    word.save(stream)
    return marked_zip(stream.getvalue())


def _part_of(chapter: Chapter) -> str:
    return chapter.name if chapter.name in PARTS else "tests" if chapter.name.startswith("test-") else "annexes"


def _places(template: WordTemplate, end: Paragraph) -> dict[str, Paragraph]:
    """A part that the template does not place goes before the next one that it does, or else at the end.

    Only the cover and the contents can be left out, since they say nothing of their own.
    """
    places, following = {}, end
    for part in reversed(PARTS):
        following = template.anchors.get(part, following)
        if part in template.anchors or part not in ("cover", "contents") or not template.has_placeholders_in_body:
            places[part] = following
    return places


def _starts_a_page(anchor: Paragraph) -> bool:
    """Then a chapter needs no page break of its own, which would leave an empty page."""
    return bool(anchor._p.xpath("preceding-sibling::*[1][self::w:p][w:pPr/w:sectPr or .//w:br[@w:type='page']]"))


def _text_width_pt(word: Any, anchor: Paragraph) -> float:
    section = word.sections[len(anchor._p.xpath("preceding-sibling::w:p/w:pPr/w:sectPr"))]
    if None in (section.page_width, section.left_margin, section.right_margin):
        return _PLAIN_WIDTH_PT
    return float(section.page_width.pt - section.left_margin.pt - section.right_margin.pt)


def _shown_margins(word: Any, kind: str) -> Iterator[Any]:
    """Each header, or each footer, that some page shows."""
    for section in word.sections:
        yield getattr(section, kind)
        if section.different_first_page_header_footer:
            yield getattr(section, f"first_page_{kind}")
        if word.settings.odd_and_even_pages_header_footer:
            yield getattr(section, f"even_page_{kind}")


def _mark_every_page(word: Any, document: Document) -> None:
    """The number, the verdict and any SIMULATED mark head every page, in a look that no style changes."""
    headers = {header.part: header for header in _shown_margins(word, "header")}
    parts = [*headers, *(footer.part for footer in _shown_margins(word, "footer"))]
    fields = [field for part in parts for field in part.element.xpath("//w:instrText/text() | //w:fldSimple/@w:instr")]
    is_numbered = any("PAGE" in field for field in fields)
    colour, background = ("#ffffff", SIMULATED_COLOUR) if document.simulated else (SOFT, WASH)
    for header in headers.values():
        mark = header.add_paragraph()
        header.part.element.insert(0, mark._p)
        mark.alignment = WD_ALIGN_PARAGRAPH.CENTER
        layout = mark.paragraph_format
        layout.line_spacing, layout.space_before, layout.space_after = 1.0, Pt(0), Pt(2)
        layout.left_indent = layout.right_indent = layout.first_line_indent = Pt(0)
        shade(mark._p.pPr, background)
        add_text(mark, " ".join(document.running_line.split()))
        if not is_numbered:
            mark.add_run(" · ")
            add_page_of_pages(mark)
        for run in mark.runs:
            run.font.hidden, run.font.bold, run.font.size, run.font.color.rgb = False, True, Pt(8), rgb(colour)


def _set_properties(word: Any, document: Document) -> None:
    properties = word.core_properties
    properties.title = plain(f"{document.title} · {document.running_line}")[:255]
    properties.author = plain(document.laboratory_name)[:255]
    properties.created = properties.modified = datetime.now(UTC)
    settings = word.settings.element
    # Word is to work out the pages of the contents, ours or the template's, when it opens the file.
    if settings.find(qn("w:updateFields")) is None:
        # The schema has it just before the first of these.
        later = ("hdrShapeDefaults", "footnotePr", "endnotePr", "compat", "docVars", "rsids", "themeFontLang")
        settings.insert_element_before(element("updateFields", val="true"), *(f"w:{tag}" for tag in later))
