"""Fonts for the PDF and the plots: DejaVu Sans, then the laboratory's font, then the system's, for what it lacks."""

import atexit
import hashlib
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.source import InputFile

MISSING = "□"
# Tried first, since they suit a sans-serif page: those of Windows, macOS and Linux for Chinese, Japanese and Korean.
_PREFERRED = ("msyh.", "yugothr", "malgun.", "arial unicode", "wqy-microhei", "droidsansfallback", "notosans", "simsun")
_NAMED_CHARACTERS = 8


@dataclass(frozen=True)
class Face:
    name: str  # as reportlab knows it
    path: str
    characters: frozenset[str]


@cache
def _load(path: str) -> Face:
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    font = TTFont("emcpost-" + hashlib.sha256(path.encode(errors="replace")).hexdigest()[:12], path)
    pdfmetrics.registerFont(font)
    return Face(font.fontName, path, frozenset(chr(code) for code, glyph in font.face.charToGlyph.items() if glyph))


@cache
def base_face(bold: bool = False) -> Face:
    import matplotlib

    return _load(str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' if bold else ''}.ttf")))


@cache
def _own_face(file: InputFile) -> Face:
    # matplotlib opens fonts by path and keeps them open, and a record's font has no path.
    folder = tempfile.mkdtemp(prefix="emcpost-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "font.ttc" if file.data.startswith(b"ttcf") else "font.ttf")
    path.write_bytes(file.data)
    try:
        return _load(str(path))
    except Exception as error:  # a damaged font fails in any way
        cause = f"cannot be embedded in a PDF: {str(error).replace(str(path), file.name)}"
        raise InputError(cause, cure="Choose another .ttf or .ttc file.", file=file.name) from None


def system_font_paths() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    def preference(path: str) -> tuple[int, bool, str]:
        name = Path(path).name.lower()
        rank = next((rank for rank, start in enumerate(_PREFERRED) if name.startswith(start)), len(_PREFERRED))
        return rank, "bold" in name or "italic" in name, name

    # A last-resort font has a placeholder for every character.
    return sorted((path for path in findSystemFonts() if "lastresort" not in path.lower()), key=preference)


def _system_faces(wanted: set[str]) -> Iterator[Face]:
    from matplotlib.ft2font import FT2Font

    left = set(wanted)
    for path in system_font_paths():
        try:
            probe = FT2Font(path)
            if not any(probe.get_char_index(ord(character)) for character in left):
                continue
            face = _load(path)
        except Exception:  # PostScript outlines, a licence that forbids embedding, or damage
            continue
        yield face
        left -= face.characters
        if not left:
            return


class Fonts:
    """Finds a face for each character as texts come, and remembers what could not be shown."""

    def __init__(self, own: InputFile | None = None) -> None:
        self._faces = [base_face(), *([_own_face(own)] if own else [])]
        self._missing: dict[str, None] = {}
        self._right_to_left = False

    def runs(self, text: str, bold: bool = False) -> list[tuple[Face, str]]:
        """The text in stretches of one face each. A character that no face has becomes a box."""
        base = base_face(bold)
        if text.isascii():
            return [(base, text)]
        self._look_for(text)
        runs: list[tuple[Face, str]] = []
        for character in text:
            face = next((face for face in (base, *self._faces) if character in face.characters), base)
            shown = MISSING if character in self._missing else character
            if runs and runs[-1][0] is face:
                runs[-1] = (face, runs[-1][1] + shown)
            else:
                runs.append((face, shown))
        return runs

    def fit_figure(self, figure: Any) -> None:
        """Gives each text of a matplotlib figure the faces that it needs."""
        from matplotlib.font_manager import FontEntry, fontManager

        texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
        for axes in figure.axes:
            texts += [child for child in axes.get_children() if hasattr(child, "get_text")]
            texts += [axes.xaxis.label, axes.yaxis.label, *(axes.get_legend().get_texts() if axes.get_legend() else ())]
        for text in texts:
            runs = self.runs(text.get_text())
            text.set_text("".join(part for _, part in runs))
            others = {face.name: face.path for face, _ in runs if face is not base_face()}
            known = {entry.name for entry in fontManager.ttflist} if others else set()
            fontManager.ttflist += [
                FontEntry(fname=path, name=name, weight=weight, size="scalable")
                for name, path in others.items()
                for weight in (400, 700)
                if name not in known
            ]
            text.set_fontfamily(["DejaVu Sans", *others])

    @property
    def lacks_characters(self) -> bool:
        return bool(self._missing)

    @property
    def notices(self) -> list[str]:
        notices = []
        if self._missing:
            named = " ".join(f"{each} (U+{ord(each):04X})" for each in list(self._missing)[:_NAMED_CHARACTERS])
            notices.append(
                f"no font was found for {named}{' and more' if len(self._missing) > _NAMED_CHARACTERS else ''}, so the "
                f'PDF and the plots show a box there. Set font = "FILE" under [report] to a TrueType font that has '
                "them, such as Noto Sans SC or msyh.ttc for Chinese"
            )
        if self._right_to_left:
            notices.append("the PDF cannot set right-to-left text in its proper order: print the HTML report instead")
        return notices

    def _look_for(self, text: str) -> None:
        self._right_to_left |= any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)
        if wanted := set(self._lacking(text)) - self._missing.keys():
            self._faces.extend(_system_faces(wanted))
            self._missing.update(dict.fromkeys(self._lacking(text)))

    def _lacking(self, text: str) -> list[str]:
        return [each for each in text if not each.isascii() and not any(each in f.characters for f in self._faces)]
