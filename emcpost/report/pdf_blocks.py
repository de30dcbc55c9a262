"""Each kind of block as reportlab flowables."""

import hashlib
import io
from collections.abc import Sequence
from typing import Any

from emcpost.report.colours import CAUTION_TINT, INK, RULE, SOFT, STATUS_COLOURS, STATUS_TINTS, WASH
from emcpost.report.document import (
    Banner,
    Block,
    Contents,
    Facts,
    Heading,
    Photos,
    Picture,
    Remark,
    Remarks,
    Signatures,
    Table,
    Text,
)
from emcpost.report.pdf_text import ALL, BODY_PT, CENTRE, LEFT, TABLE_PT, Typesetter
from emcpost.report.png import Pixels, pixels_of

_TALLEST_PLOT_PT, _TALLEST_PHOTO_PT = 420.0, 190.0


def flowables(block: Block, setter: Typesetter) -> list[Any]:
    match block:
        case Banner():
            return [_banner(block, setter)]
        case Remarks([]):
            return []
        case Remarks(items, "caution"):
            commands = ("BACKGROUND", *ALL, CAUTION_TINT), ("LINEBEFORE", *ALL, 2, "#d89b00"), ("LEFTPADDING", *ALL, 7)
            return [setter.grid([[_remark(item, setter)] for item in items], [setter.width_pt], *commands)]
        case Text(text, "note"):
            return [setter.paragraph(text, TABLE_PT, SOFT, spaceBefore=2, spaceAfter=4)]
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
        case Picture():
            return _picture(block, setter.width_pt, _TALLEST_PLOT_PT, setter)
        case Photos(pictures):
            return [_photos(pictures[start : start + 2], setter) for start in range(0, len(pictures), 2)]
        case Heading(text, level):
            size_pt, colour = (10, INK) if level == 2 else (9, SOFT)
            return [setter.paragraph(text, size_pt, colour, bold=True, spaceBefore=9, spaceAfter=3)]
        case Contents(chapters):
            return [_contents(chapters, setter)]
        case Signatures():
            return [_signatures(block, setter)]


def _picture(
    picture: Picture, width_pt: float, height_pt: float, setter: Typesetter, alignment: int = LEFT
) -> list[Any]:
    caption = setter.paragraph(picture.caption, TABLE_PT, SOFT, spaceBefore=2, alignment=alignment)
    return [image(picture.image, width_pt, height_pt), *([caption] if picture.caption else [])]


def _photos(pictures: Sequence[Picture], setter: Typesetter) -> Any:
    width_pt = setter.width_pt / 2
    cells = [_picture(picture, width_pt - 10, _TALLEST_PHOTO_PT, setter, alignment=CENTRE) for picture in pictures]
    return setter.grid([cells], [width_pt] * len(cells), ("ALIGN", *ALL, "CENTER"))


def _contents(chapters: Sequence[tuple[str, str]], setter: Typesetter) -> Any:
    from reportlab.platypus import Flowable

    class PageNumber(Flowable):
        """It calls for a form that is drawn when the whole document has been laid out. The row is a link."""

        def __init__(self, name: str) -> None:
            super().__init__()
            self.name, self.width, self.height = name, 0, BODY_PT

        def draw(self) -> None:
            self.canv.doForm(f"page-of-{self.name}")
            self.canv.linkRect("", self.name, (-setter.width_pt, -4, 0, 10), relative=1, thickness=0)

    rows = [[setter.paragraph(heading), PageNumber(name)] for name, heading in chapters]
    commands = ("LINEBELOW", *ALL, 0.4, RULE), ("LEFTPADDING", *ALL, 0), ("ALIGN", (1, 0), (1, -1), "RIGHT")
    return setter.grid(rows, [setter.width_pt - 30, 30], *commands)


def _remark(remark: Remark, setter: Typesetter) -> list[Any]:
    cure = [setter.paragraph(remark.cure, 7.5, SOFT, leftIndent=8)] if remark.cure else []
    return [setter.paragraph(remark.text, 8, spaceBefore=1.5), *cure]


def _banner(banner: Banner, setter: Typesetter) -> Any:
    colour, word = STATUS_COLOURS[banner.verdict], banner.verdict.upper()
    verdict = [setter.paragraph(banner.label, 8, "#ffffff", alignment=CENTRE)] if banner.label else []
    size_pt = 18 if len(word) < 6 else 11.5
    verdict.append(setter.paragraph(word, size_pt, "#ffffff", bold=True, alignment=CENTRE))
    why = [setter.paragraph(banner.headline, 9, bold=True, spaceAfter=2)]
    why += [line for reason in banner.reasons for line in _remark(reason, setter)]
    commands = [
        ("BACKGROUND", (0, 0), (0, -1), colour),
        ("BACKGROUND", (1, 0), (1, -1), STATUS_TINTS[banner.verdict]),
        ("BOX", *ALL, 0.7, colour),
        ("VALIGN", *ALL, "MIDDLE"),
        *((side, *ALL, 7) for side in ("TOPPADDING", "BOTTOMPADDING", "LEFTPADDING", "RIGHTPADDING")),
    ]
    return setter.grid([[verdict, why]], [116, setter.width_pt - 116], *commands)


def _facts(facts: Facts, setter: Typesetter) -> Any:
    if not facts.across:
        rows = [[setter.paragraph(name, 8, SOFT), setter.paragraph(value, 8)] for name, value in facts.pairs]
        commands = ("LINEBELOW", *ALL, 0.4, WASH), ("LEFTPADDING", (0, 0), (0, -1), 0)
        return setter.grid(rows, [130, setter.width_pt - 130], *commands)
    cells: list[Any] = [[setter.paragraph(name, 6.5, SOFT), setter.paragraph(value, 8)] for name, value in facts.pairs]
    needs_pt = [max(setter.measure_pt(name, 6.5), setter.measure_pt(value, 8)) + 11 for name, value in facts.pairs]
    if sum(needs_pt) <= setter.width_pt:
        widths_pt = [need_pt + (setter.width_pt - sum(needs_pt)) / len(cells) for need_pt in needs_pt]
    else:
        widths_pt = [setter.width_pt / 3] * 3
    cells += [""] * (-len(cells) % len(widths_pt))
    rows = [cells[start : start + len(widths_pt)] for start in range(0, len(cells), len(widths_pt))]
    return setter.grid(rows, widths_pt, ("LEFTPADDING", *ALL, 0), ("RIGHTPADDING", *ALL, 10))


def _signatures(signatures: Signatures, setter: Typesetter) -> Any:
    above: list[Any] = []
    below: list[Any] = []
    for role, name in signatures.names:
        above += [[setter.paragraph(role, bold=True), setter.paragraph(name or "\xa0")], ""]
        below += [setter.paragraph("Signature and date", TABLE_PT, SOFT), ""]
    widths_pt = [setter.width_pt / len(signatures.names) - 24, 24] * len(signatures.names)
    lines = [("LINEBELOW", (x, 0), (x, 0), 0.6, SOFT) for x in range(0, len(above), 2)]
    return setter.grid(
        [above, below], widths_pt, ("BOTTOMPADDING", (0, 0), (-1, 0), 34), ("LEFTPADDING", *ALL, 0), *lines
    )


def image(data: bytes, most_width_pt: float, most_height_pt: float) -> Any:
    from reportlab.platypus import Image

    pixels = pixels_of(data)
    placed = _plot(pixels) if pixels else Image(io.BytesIO(data))
    scale = min(most_width_pt / placed.imageWidth, most_height_pt / placed.imageHeight)
    placed.drawWidth, placed.drawHeight = scale * placed.imageWidth, scale * placed.imageHeight
    return placed


def _plot(pixels: Pixels) -> Any:
    """Like reportlab's Image, but it puts the packed rows of a PNG into the PDF as they are (ISO 32000-1, 7.4.4.4)."""
    from reportlab.pdfbase.pdfdoc import PDFDictionary, PDFName, PDFStream
    from reportlab.platypus import Flowable

    class Plot(Flowable):
        imageWidth, imageHeight = pixels.width, pixels.height

        def wrap(self, *_: float) -> tuple[float, float]:
            self.hAlign = "CENTER"
            return self.drawWidth, self.drawHeight

        def draw(self) -> None:
            name = "plot" + hashlib.sha256(pixels.packed).hexdigest()[:16]
            if not self.canv.hasForm(name):
                names = {"Type": "XObject", "Subtype": "Image", "ColorSpace": "DeviceRGB", "Filter": "FlateDecode"}
                entries = {key: PDFName(value) for key, value in names.items()}
                entries |= {"Width": pixels.width, "Height": pixels.height, "BitsPerComponent": 8}
                entries["DecodeParms"] = PDFDictionary({"Predictor": 15, "Colors": 3, "Columns": pixels.width})
                self.canv._doc.addForm(name, PDFStream(PDFDictionary(entries), pixels.packed))
            self.canv.scale(self.drawWidth, self.drawHeight)
            self.canv.doForm(name)

    return Plot()
