"""How each kind of output shows that emcpost wrote it. So a folder needs no list, and may be copied or moved."""

import base64
import hashlib
import io
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from emcpost.errors import InputError
from emcpost.evaluation.result import COLUMNS

MAKER = "emcpost"  # in a PDF's and a picture's properties, and the comment of a ZIP, which Word and Excel drop
_PAGE_SEAL = b"<!-- emcpost sha256 "
_LARGEST_BYTES = 200_000_000


def sealed_page(page: bytes) -> bytes:
    """A page is edited as text, which would keep a mere mark. So it ends with its own checksum."""
    return page + _PAGE_SEAL + hashlib.sha256(page).hexdigest().encode() + b" -->\n"


def marked_zip(data: bytes) -> bytes:
    stream = io.BytesIO(data)
    with zipfile.ZipFile(stream, "a") as archive:
        archive.comment = MAKER.encode()
    return stream.getvalue()


def is_own(path: Path) -> bool:
    """Whether the file is as a run of emcpost left it."""
    try:
        with path.open("rb") as stream:
            return path.suffix in _KINDS and _KINDS[path.suffix](stream, path)
    except (ValueError, KeyError, zipfile.BadZipFile):
        return False
    except OSError as error:
        cure = "Close it in any other program, or choose another folder."
        raise InputError(f"cannot be read: {error.strerror}", cure=cure, file=str(path)) from None


def _own_json(stream: IO[bytes], _: Path) -> bool:
    summary = json.loads(stream.read(_LARGEST_BYTES))
    return isinstance(summary, dict) and {"schema", "emissions", "simulated"} <= summary.keys()


def _own_points(stream: IO[bytes], _: Path) -> bool:
    """A spreadsheet that saves it ends the lines otherwise. Later versions have more columns than the first."""
    headings = stream.readline(1000).decode().removesuffix("\n").split(",")
    return len(headings) >= COLUMNS.index("status") + 1 and tuple(headings) == COLUMNS[: len(headings)]


def _own_page(stream: IO[bytes], _: Path) -> bool:
    page = stream.read(_LARGEST_BYTES)
    if _PAGE_SEAL in page:
        return page == sealed_page(page.rpartition(_PAGE_SEAL)[0])
    return b"<footer><strong>End of report</strong>" in page  # emcpost 0.1 had no seal


def _own_pdf(stream: IO[bytes], _: Path) -> bool:
    """Signing it, or commenting on it, adds a second end."""
    data = stream.read(_LARGEST_BYTES)
    return f"/Creator ({MAKER} ".encode() in data and b"/Producer (ReportLab" in data and data.count(b"\n%%EOF") == 1


def _own_picture(stream: IO[bytes], path: Path) -> bool:
    head = stream.read(200)
    if b"tEXtSoftware\0" + MAKER.encode() in head:
        return True
    # emcpost 0.1 marked no picture, but put the same one into its page.
    page = path.with_name("report.html" if path.stem == "plot" else f"{path.stem}.html")
    return page.is_file() and base64.b64encode(head + stream.read(_LARGEST_BYTES)) in page.read_bytes() and bool(head)


def _own_zip(stream: IO[bytes], _: Path) -> bool:
    with zipfile.ZipFile(stream) as archive:
        if archive.comment == MAKER.encode():
            return True
        # emcpost 0.1 marked no workbook. A program that saves it again writes its own version.
        return b'name="Points"' in archive.read("xl/workbook.xml") and b">12.0000<" in archive.read("docProps/app.xml")


_KINDS: dict[str, Callable[[IO[bytes], Path], bool]] = {
    ".json": _own_json,
    ".csv": _own_points,
    ".html": _own_page,
    ".pdf": _own_pdf,
    ".png": _own_picture,
    ".xlsx": _own_zip,
    ".docx": _own_zip,
}
