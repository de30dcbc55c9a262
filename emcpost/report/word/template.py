"""A laboratory's Word file: its placeholders, and what it says in words of its own."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import docx
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph

from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, caution, name_some
from emcpost.formats.source import InputFile
from emcpost.report.document import plain
from emcpost.report.word.starter import PARTS
from emcpost.report.word.xml import element

_PLACEHOLDER = re.compile(r"\{\{(.*?)\}\}")
_MOST_UNPACKED_BYTES = 300_000_000
_VERDICT_WORDS = re.compile(
    r"\b(?:(?P<fail>fail(?:ed|s)?|non-?compliant|not (?:compliant|comply|conform|meet))"
    r"|(?P<filter>(?:high|low|band)[- ]pass)"
    r"|(?P<pass>pass(?:ed|es)?|complies|compliant|conforms|meets)"
    r"|(?P<inconclusive>inconclusive))\b",
    re.IGNORECASE,
)


class WordTemplate:
    """`text_names` are the placeholders that stand for a text. Any other but those of PARTS is refused."""

    def __init__(self, file: InputFile, text_names: Collection[str]) -> None:
        self._name = file.name
        self.word = _opened(file)
        self.anchors: dict[str, Paragraph] = {}  # where each part goes
        self.has_placeholders_in_body = False
        body = self.word.element.body
        for paragraph in self._paragraphs():
            text = _text_of(paragraph)
            if re.search(r"\{\{|\}\}|\{%", _PLACEHOLDER.sub("", text)):
                raise self._error(f"{text[:80]!r} has a broken placeholder", "Write it as {{ customer }}.")
            for match in _PLACEHOLDER.finditer(text):
                name = _name_in(match)
                self.has_placeholders_in_body |= body in paragraph.iterancestors()
                if name in text_names:
                    continue
                if name not in PARTS:
                    raise self._error(f"{match[0]} is not a placeholder", suggest(name, [*PARTS, *text_names]))
                if name in self.anchors or paragraph.getparent() is not body or text.strip() != match[0]:
                    cure = "Give it once, alone in a paragraph, and outside any table, text box, header or footer."
                    raise self._error(f"{match[0]} stands for whole chapters, and cannot go there", cure)
                self.anchors[name] = Paragraph(paragraph, self.word._body)

    def other_verdicts(self, verdict: str) -> Iterator[Finding]:
        """It may be a mere legend, so it is told and not refused."""
        texts = (_PLACEHOLDER.sub(" ", _text_of(paragraph)) for paragraph in self._paragraphs())
        matches = (match for text in texts for match in _VERDICT_WORDS.finditer(text))
        words = dict.fromkeys(repr(match[0]) for match in matches if match.lastgroup not in (verdict, "filter"))
        if words:
            text = f"the Word template's own text has {name_some(list(words))}, but the verdict is {verdict.upper()}"
            yield caution("template-verdict", text, "Where the template gives the verdict, write {{ verdict }}.")

    def fill(self, texts: Mapping[str, str]) -> None:
        """A part's placeholder becomes empty. What is filled in is not searched again, so users' text stays text."""
        for paragraph in list(self._paragraphs()):
            for match in reversed(list(_PLACEHOLDER.finditer(_text_of(paragraph)))):
                _replace(_pieces(paragraph), *match.span(), plain(texts.get(_name_in(match), "")).strip())
            for piece in _pieces(paragraph):
                _break_lines(piece)

    def _paragraphs(self) -> Iterator[Any]:
        """Of the body, the headers and the footers, with those in tables and text boxes."""
        related = [each.target_part for each in self.word.part.rels.values() if not each.is_external]
        for part in (self.word.part, *related):
            if hasattr(part, "element"):
                yield from part.element.iter(qn("w:p"))

    def _error(self, cause: str, cure: str) -> InputError:
        return InputError(cause, cure=cure, file=self._name)


def _opened(file: InputFile) -> Any:
    try:
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(file.data)) as source, zipfile.ZipFile(stream, "w") as target:
            if sum(entry.file_size for entry in source.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError
            for name in source.namelist():
                data = source.read(name)
                if name == "[Content_Types].xml":  # python-docx opens no .dotx, which differs only in this
                    data = data.replace(b".template.main+xml", b".document.main+xml")
                target.writestr(name, data)
        word = docx.Document(stream)
        word.sections[-1]
    except Exception:  # a damaged file fails in any way
        cure = "Save it in Word as .docx or .dotx, with no macros and no password."
        raise InputError("is not a Word file that can be read", cure=cure, file=file.name) from None
    return word


def _name_in(match: re.Match[str]) -> str:
    """The names of a page template serve too, such as report.customer."""
    return re.sub(r"^(report|result|sections)\.", "", match[1].strip().lower())


def _pieces(paragraph: Any) -> list[Any]:
    """Word splits a text wherever it was edited. A text box inside the paragraph has paragraphs of its own."""
    return [piece for piece in paragraph.iter(qn("w:t")) if next(piece.iterancestors(qn("w:p"))) is paragraph]


def _text_of(paragraph: Any) -> str:
    return "".join(piece.text or "" for piece in _pieces(paragraph))


def _replace(pieces: list[Any], start: int, stop: int, new: str) -> None:
    """The new text takes the look of the piece in which the old one starts."""
    for piece in pieces:
        text = piece.text or ""
        if start < len(text) and stop > 0:
            piece.text = text[: max(start, 0)] + (new if start >= 0 else "") + text[stop:]
            piece.set(qn("xml:space"), "preserve")
        start, stop = start - len(text), stop - len(text)


def _break_lines(piece: Any) -> None:
    first, *more = (piece.text or "").split("\n")
    piece.text = first
    for line in reversed(more):
        following = element("t")
        following.text = line
        following.set(qn("xml:space"), "preserve")
        piece.addnext(following)
        piece.addnext(element("br"))
