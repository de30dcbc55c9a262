"""The few pieces of WordprocessingML for which python-docx has no call."""

from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from emcpost.report.document import plain

# Word refuses properties that are out of the schema's order. These follow shading and borders.
_AFTER_SHADING = ("w:noWrap", "w:tcMar", "w:vAlign", "w:tabs", "w:spacing", "w:ind", "w:jc", "w:outlineLvl", "w:rPr")


def element(tag: str, *children: Any, **attributes: object) -> Any:
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def rgb(colour: str) -> RGBColor:
    return RGBColor.from_string(colour.removeprefix("#").upper())


def add_text(paragraph: Any, text: str, colour: str = "", *, bold: bool = False, size_pt: float = 0) -> Any:
    """What is not given is left to the paragraph's style."""
    run = paragraph.add_run(plain(text).strip())
    if bold:
        run.bold = True
    if colour:
        run.font.color.rgb = rgb(colour)
    if size_pt:
        run.font.size, run.font.hidden = Pt(size_pt), False
    return run


def shade(properties: Any, colour: str) -> None:
    """`properties` are a cell's or a paragraph's."""
    shading = element("shd", val="clear", color="auto", fill=rgb(colour))
    properties.insert_element_before(shading, *_AFTER_SHADING)


def border(side: str, colour: str, width_pt: float = 0.5) -> Any:
    return element(side, val="single", sz=round(8 * width_pt), space=0, color=rgb(colour))


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """`shown` stands there until Word works the field out."""
    text = element("instrText")
    text.text = instruction
    for piece in (element("fldChar", fldCharType="begin"), text, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(piece)
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def add_page_of_pages(paragraph: Any) -> None:
    paragraph.add_run("Page ")
    add_field(paragraph, "PAGE", "1")
    paragraph.add_run(" of ")
    add_field(paragraph, "NUMPAGES", "1")
