"""A document as a paginated A4 PDF."""

import io
from typing import Any

import emcpost
from emcpost.report.colours import ACCENT, RULE, SIMULATED_COLOUR, SOFT
from emcpost.report.document import (
    END,
    SIMULATED,
    Block,
    Chapter,
    Document,
    Heading,
    Photos,
    Picture,
    plain,
)
from emcpost.report.fonts import MISSING, Fonts, base_face
from emcpost.report.own_files import MAKER
from emcpost.report.pdf_blocks import flowables, image
from emcpost.report.pdf_text import ALL, BODY_PT, CENTRE, RIGHT, TABLE_PT, Typesetter

_PAGE_PT = (595.28, 841.89)
_SIDE_PT, _TOP_PT, _BOTTOM_PT = 42.0, 46.0, 52.0
_WIDTH_PT = _PAGE_PT[0] - 2 * _SIDE_PT
_LOGO_PT = (110.0, 42.0)
_KEPT_WHOLE_PT = 260.0  # a section up to this tall is not broken over two pages
_KEPT_WITH_A_PICTURE_PT = 640.0


def pdf_bytes(document: Document, fonts: Fonts) -> bytes:
    from reportlab import rl_config
    from reportlab.pdfgen.canvas import Canvas
    from reportlab.platypus import BaseDocTemplate, Frame, PageTemplate

    setter = Typesetter(fonts, _WIDTH_PT)
    story = _cover_head(document, setter) if document.has_cover else [_header(document, setter)]
    for chapter in document.chapters:
        last = _ending(setter) if chapter is document.chapters[-1] else []
        story += _chapter(chapter, setter, last)
    first_pages: dict[str, int] = {}

    class Booked(BaseDocTemplate):
        def afterFlowable(self, flowable: Any) -> None:
            if chapter := getattr(flowable, "chapter", None):
                first_pages[chapter.name] = self.page
                self.canv.bookmarkPage(chapter.name)
                self.canv.addOutlineEntry(plain(chapter.heading), chapter.name)

    class Numbered(Canvas):
        def save(self) -> None:
            """The feet and the contents have called for their page numbers by name. Only now are they known."""
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"foot{page}")
                _draw_foot(self, document, setter, f"Page {page} of {pages}")
                self.endForm()
            for name, page in first_pages.items():
                self.beginForm(f"page-of-{name}", -50, -5)
                setter.draw(self, -setter.measure_pt(str(page), BODY_PT), 0, str(page), BODY_PT)
                self.endForm()
            super().save()

    def decorate(canvas: Any, _: Any) -> None:
        canvas.doForm(f"foot{canvas.getPageNumber()}")
        if document.simulated:
            _draw_simulated(canvas)

    stream = io.BytesIO()
    frame = Frame(_SIDE_PT, _BOTTOM_PT, _WIDTH_PT, _PAGE_PT[1] - _TOP_PT - _BOTTOM_PT, 0, 0, 0, 0)
    template = Booked(
        stream,
        pagesize=_PAGE_PT,
        pageTemplates=[PageTemplate(frames=[frame], onPageEnd=decorate)],
        title=plain(f"{document.title} · {document.running_line}"),
        author=plain(document.laboratory_name),
        subject="",
        creator=f"{MAKER} {emcpost.__version__}",
        lang="en",
        initialFontName=base_face().name,
    )
    # Encoding the pictures as ASCII would take longer than all the rest.
    as_ascii, rl_config.useA85 = rl_config.useA85, 0
    try:
        template.build(story, canvasmaker=Numbered)
    finally:
        rl_config.useA85 = as_ascii
    return stream.getvalue()


def _draw_foot(canvas: Any, document: Document, setter: Typesetter, page: str) -> None:
    canvas.setStrokeColor(RULE)
    canvas.line(_SIDE_PT, 40, _SIDE_PT + _WIDTH_PT, 40)
    canvas.setFillColor(SOFT)
    room_pt = _WIDTH_PT - 75
    size_pt = TABLE_PT * min(1.0, room_pt / setter.measure_pt(document.running_line, TABLE_PT))
    setter.draw(canvas, _SIDE_PT, 29, document.running_line, size_pt)
    setter.draw(canvas, _SIDE_PT + _WIDTH_PT - setter.measure_pt(page, TABLE_PT), 29, page, TABLE_PT)


def _draw_simulated(canvas: Any) -> None:
    canvas.saveState()
    canvas.setFillColor(SIMULATED_COLOUR)
    canvas.rect(_SIDE_PT, _PAGE_PT[1] - 36, _WIDTH_PT, 14, stroke=0, fill=1)
    canvas.setFillColor("#ffffff")
    canvas.setFont(base_face(bold=True).name, 8)
    canvas.drawCentredString(_PAGE_PT[0] / 2, _PAGE_PT[1] - 32, SIMULATED)
    canvas.restoreState()


def _header(document: Document, setter: Typesetter) -> Any:
    cells: list[Any] = [
        [setter.paragraph(document.title, 16, ACCENT, bold=True), setter.paragraph(document.identifier, 9, SOFT)]
    ]
    name, address = document.laboratory_name, document.laboratory_address
    cells.append(
        [setter.paragraph(name, 8, bold=True, alignment=RIGHT), setter.paragraph(address, 7, SOFT, alignment=RIGHT)]
    )
    widths_pt = [170.0 if name else 10.0]
    if document.logo:
        cells.append(logo := image(document.logo, *_LOGO_PT))
        widths_pt.append(logo.drawWidth + 10)
    commands = [
        ("VALIGN", *ALL, "MIDDLE"),
        ("ALIGN", (-1, 0), (-1, 0), "RIGHT"),
        ("LEFTPADDING", (0, 0), (0, 0), 0),
        ("BOTTOMPADDING", *ALL, 6),
        ("LINEBELOW", *ALL, 1.4, ACCENT),
    ]
    return setter.grid([cells], [_WIDTH_PT - sum(widths_pt), *widths_pt], *commands)


def _ending(setter: Typesetter) -> list[Any]:
    from reportlab.platypus import HRFlowable

    rule = HRFlowable("100%", 1.4, color=ACCENT, spaceBefore=14, spaceAfter=4)
    return [rule, setter.paragraph(END, BODY_PT, SOFT, bold=True, alignment=CENTRE)]


def _cover_head(document: Document, setter: Typesetter) -> list[Any]:
    from reportlab.platypus import HRFlowable, Spacer

    name, address = document.laboratory_name, document.laboratory_address
    laboratory = [setter.paragraph(name, 11, bold=True), setter.paragraph(address, BODY_PT, SOFT)]
    logo = image(document.logo, 170, 70) if document.logo else ""
    commands = ("ALIGN", (1, 0), (1, 0), "RIGHT"), ("LEFTPADDING", *ALL, 0), ("RIGHTPADDING", *ALL, 0)
    return [
        setter.grid([[laboratory, logo]], [_WIDTH_PT - 180, 180], *commands),
        Spacer(0, 120),
        setter.paragraph(document.title, 26, ACCENT, bold=True),
        setter.paragraph(document.identifier, 13, SOFT, spaceBefore=4),
        HRFlowable("100%", 1.4, color=ACCENT, spaceBefore=10, spaceAfter=24),
    ]


def _chapter(chapter: Chapter, setter: Typesetter, last: list[Any]) -> list[Any]:
    from reportlab.platypus import PageBreak

    story: list[Any] = [PageBreak()] if chapter.new_page else []
    headings: list[Any] = []
    if chapter.heading:
        headings.append(setter.paragraph(chapter.heading, 12.5, ACCENT, bold=True, spaceBefore=14, spaceAfter=4))
        headings[0].chapter = chapter
    blocks: list[Block] = []
    for block in chapter.blocks:
        if isinstance(block, Heading) and blocks:
            story += _section(headings, blocks, setter, [])
            headings, blocks = [], []
        if isinstance(block, Heading):
            headings += flowables(block, setter)
        else:
            blocks.append(block)
    return story + _section(headings, blocks, setter, last)


def _section(headings: list[Any], blocks: list[Block], setter: Typesetter, last: list[Any]) -> list[Any]:
    """A short section stays on one page, and so does a plot with its table. No heading ends a page."""
    from reportlab.platypus import CondPageBreak, KeepTogether

    body = [flowable for block in blocks for flowable in flowables(block, setter)]
    if last and setter.fonts.lacks_characters:
        note = f"{MISSING} stands for a character that no font was found for. The HTML report has the text in full."
        body.append(setter.paragraph(note, TABLE_PT, SOFT))
    body += last
    if not headings:
        return body
    height_pt = sum(flowable.wrap(_WIDTH_PT, 1e6)[1] for flowable in body)
    has_picture = any(isinstance(block, Picture) for block in blocks)
    if height_pt <= _KEPT_WHOLE_PT or (has_picture and height_pt <= _KEPT_WITH_A_PICTURE_PT):
        return [KeepTogether([*headings, *body])]
    starts_with_picture = isinstance(blocks[0], Picture | Photos)
    return [CondPageBreak(340 if starts_with_picture else 150), *headings, *body]
