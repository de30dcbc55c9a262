"""A document as a paginated A4 PDF."""

import io
from typing import Any

import emcpost
from emcpost.report.colours import ACCENT, RULE, SIMULATED_COLOUR, SOFT, STATUS_COLOURS, STATUS_TINTS, WASH
from emcpost.report.document import (
    END,
    SIMULATED,
    Banner,
    Block,
    Chapter,
    Document,
    Facts,
    Picture,
    Remark,
    Remarks,
    Signatures,
    Table,
    Text,
    plain,
)
from emcpost.report.folder import MAKER
from emcpost.report.fonts import MISSING, Fonts, base_face
from emcpost.report.pdf_text import BODY_PT, TABLE_PT, Typesetter

_PAGE_PT = (595.28, 841.89)
_SIDE_PT, _TOP_PT, _BOTTOM_PT = 42.0, 46.0, 52.0
_WIDTH_PT = _PAGE_PT[0] - 2 * _SIDE_PT
_LOGO_PT = (110.0, 42.0)
_KEPT_WHOLE_PT = 260.0  # a chapter up to this tall is not broken over two pages
_ALL = (0, 0), (-1, -1)


def pdf_bytes(document: Document, fonts: Fonts) -> bytes:
    from reportlab import rl_config
    from reportlab.pdfgen.canvas import Canvas
    from reportlab.platypus import BaseDocTemplate, Frame, PageTemplate

    setter = Typesetter(fonts, _WIDTH_PT)
    story = [_header(document, setter)]
    for chapter in document.chapters:
        last = _ending(setter) if chapter is document.chapters[-1] else []
        story += _chapter(chapter, setter, last)

    class Numbered(Canvas):
        def save(self) -> None:
            """Each page has called for its foot by name; only now is the number of pages known."""
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"foot{page}")
                _draw_foot(self, document, setter, f"Page {page} of {pages}")
                self.endForm()
            super().save()

    def decorate(canvas: Any, _: Any) -> None:
        canvas.doForm(f"foot{canvas.getPageNumber()}")
        if document.simulated:
            _draw_simulated(canvas)

    stream = io.BytesIO()
    frame = Frame(_SIDE_PT, _BOTTOM_PT, _WIDTH_PT, _PAGE_PT[1] - _TOP_PT - _BOTTOM_PT, 0, 0, 0, 0)
    template = BaseDocTemplate(
        stream,
        pagesize=_PAGE_PT,
        pageTemplates=[PageTemplate(frames=[frame], onPageEnd=decorate)],
        title=plain(f"{document.title} · {document.running_line}"),
        author=plain(document.laboratory.strip().partition("\n")[0]),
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
        [setter.paragraph(document.title, 16, ACCENT, True), setter.paragraph(document.identifier, 9, SOFT)]
    ]
    name, _, address = document.laboratory.strip().partition("\n")
    cells.append([setter.paragraph(name, 8, bold=True, alignment=2), setter.paragraph(address, 7, SOFT, alignment=2)])
    widths_pt = [170.0 if name else 10.0]
    if document.logo:
        cells.append(logo := _image(document.logo, *_LOGO_PT))
        widths_pt.append(logo.drawWidth + 10)
    commands = [
        ("VALIGN", *_ALL, "MIDDLE"),
        ("ALIGN", (-1, 0), (-1, 0), "RIGHT"),
        ("LEFTPADDING", (0, 0), (0, 0), 0),
        ("BOTTOMPADDING", *_ALL, 6),
        ("LINEBELOW", *_ALL, 1.4, ACCENT),
    ]
    return setter.grid([cells], [_WIDTH_PT - sum(widths_pt), *widths_pt], *commands)


def _ending(setter: Typesetter) -> list[Any]:
    from reportlab.platypus import HRFlowable

    rule = HRFlowable("100%", 1.4, color=ACCENT, spaceBefore=14, spaceAfter=4)
    return [rule, setter.paragraph(END, BODY_PT, SOFT, True, alignment=1)]


def _chapter(chapter: Chapter, setter: Typesetter, last: list[Any]) -> list[Any]:
    from reportlab.platypus import CondPageBreak, KeepTogether

    flowables = [flowable for block in chapter.blocks for flowable in _block(block, setter)]
    if last and setter.fonts.lacks_characters:
        note = f"{MISSING} stands for a character that no font was found for. The HTML report has the text in full."
        flowables.append(setter.paragraph(note, TABLE_PT, SOFT))
    flowables += last
    if not chapter.heading:
        return flowables
    heading = setter.paragraph(chapter.heading, 11.5, ACCENT, True, spaceBefore=14, spaceAfter=4)
    heights_pt = [flowable.wrap(_WIDTH_PT, 1e6)[1] for flowable in flowables]
    if sum(heights_pt) <= _KEPT_WHOLE_PT or any(isinstance(block, Picture) for block in chapter.blocks):
        return [KeepTogether([heading, *flowables])]
    return [CondPageBreak(150), heading, *flowables]


def _block(block: Block, setter: Typesetter) -> list[Any]:
    match block:
        case Banner():
            return [_banner(block, setter)]
        case Remarks([]):
            return []
        case Remarks(items, "caution"):
            commands = ("BACKGROUND", *_ALL, "#fff8e3"), ("LINEBEFORE", *_ALL, 2, "#d89b00"), ("LEFTPADDING", *_ALL, 7)
            return [setter.grid([[_remark(item, setter)] for item in items], [_WIDTH_PT], *commands)]
        case Text(text, "note"):
            return [setter.paragraph(text, TABLE_PT, SOFT, spaceBefore=2)]
        case Text(text):
            return [setter.paragraph(text, spaceAfter=4)]
        case Remarks(items):
            return [setter.paragraph(str(item), 8, bullet="•", leftIndent=10, spaceAfter=2.5) for item in items]
        case Facts(pairs):
            return [_facts(block, setter)] if pairs else []
        case Table():
            return [
                setter.table(block),
                *([setter.paragraph(block.left_out, TABLE_PT, SOFT)] if block.left_out else []),
            ]
        case Picture(png):
            return [_image(png, _WIDTH_PT, _PAGE_PT[1] / 2)]
        case Signatures():
            return [_signatures(block, setter)]


def _remark(remark: Remark, setter: Typesetter) -> list[Any]:
    cure = [setter.paragraph(remark.cure, 7.5, SOFT, leftIndent=8)] if remark.cure else []
    return [setter.paragraph(remark.text, 8, spaceBefore=1.5), *cure]


def _banner(banner: Banner, setter: Typesetter) -> Any:
    colour, word = STATUS_COLOURS[banner.verdict], banner.verdict.upper()
    verdict = [setter.paragraph(banner.label, 8, "#ffffff", alignment=1)] if banner.label else []
    size_pt = 18 if len(word) < 6 else 11.5
    verdict.append(setter.paragraph(word, size_pt, "#ffffff", True, alignment=1))
    why = [setter.paragraph(banner.headline, 9, bold=True, spaceAfter=2)]
    why += [line for reason in banner.reasons for line in _remark(reason, setter)]
    commands = [
        ("BACKGROUND", (0, 0), (0, -1), colour),
        ("BACKGROUND", (1, 0), (1, -1), STATUS_TINTS[banner.verdict]),
        ("BOX", *_ALL, 0.7, colour),
        ("VALIGN", *_ALL, "MIDDLE"),
        *((side, *_ALL, 7) for side in ("TOPPADDING", "BOTTOMPADDING", "LEFTPADDING", "RIGHTPADDING")),
    ]
    return setter.grid([[verdict, why]], [116, _WIDTH_PT - 116], *commands)


def _facts(facts: Facts, setter: Typesetter) -> Any:
    if not facts.across:
        rows = [[setter.paragraph(name, 8, SOFT), setter.paragraph(value, 8)] for name, value in facts.pairs]
        commands = ("LINEBELOW", *_ALL, 0.4, WASH), ("LEFTPADDING", (0, 0), (0, -1), 0)
        return setter.grid(rows, [130, _WIDTH_PT - 130], *commands)
    cells: list[Any] = [[setter.paragraph(name, 6.5, SOFT), setter.paragraph(value, 8)] for name, value in facts.pairs]
    needs_pt = [max(setter.measure_pt(name, 6.5), setter.measure_pt(value, 8)) + 11 for name, value in facts.pairs]
    if sum(needs_pt) <= _WIDTH_PT:
        widths_pt = [need_pt + (_WIDTH_PT - sum(needs_pt)) / len(cells) for need_pt in needs_pt]
    else:
        widths_pt = [_WIDTH_PT / 3] * 3
    cells += [""] * (-len(cells) % len(widths_pt))
    rows = [cells[start : start + len(widths_pt)] for start in range(0, len(cells), len(widths_pt))]
    return setter.grid(rows, widths_pt, ("LEFTPADDING", *_ALL, 0), ("RIGHTPADDING", *_ALL, 10))


def _signatures(signatures: Signatures, setter: Typesetter) -> Any:
    above: list[Any] = []
    below: list[Any] = []
    for role, name in signatures.names:
        above += [[setter.paragraph(role, bold=True), setter.paragraph(name or "\xa0")], ""]
        below += [setter.paragraph("Signature and date", TABLE_PT, SOFT), ""]
    widths_pt = [_WIDTH_PT / len(signatures.names) - 24, 24] * len(signatures.names)
    lines = [("LINEBELOW", (x, 0), (x, 0), 0.6, SOFT) for x in range(0, len(above), 2)]
    return setter.grid(
        [above, below], widths_pt, ("BOTTOMPADDING", (0, 0), (-1, 0), 34), ("LEFTPADDING", *_ALL, 0), *lines
    )


def _image(png: bytes, most_width_pt: float, most_height_pt: float) -> Any:
    from reportlab.platypus import Image

    image = Image(io.BytesIO(png))
    scale = min(most_width_pt / image.imageWidth, most_height_pt / image.imageHeight)
    image.drawWidth, image.drawHeight = scale * image.imageWidth, scale * image.imageHeight
    return image
