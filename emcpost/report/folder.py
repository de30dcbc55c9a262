"""A folder of output: what may be replaced in it, and writing its files as one.

emcpost chooses these names, so it replaces a file unasked only if an earlier run wrote it and nobody has edited it
since. Each kind of file shows that by itself, so the folder needs no list and may be copied or moved.
"""

import base64
import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO

from emcpost.errors import InputError
from emcpost.evaluation.result import COLUMNS
from emcpost.formats.output import check_writable, remove, together, whole_file
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

MAKER = "emcpost"  # in a PDF's and a picture's properties, and the comment of a ZIP, which Word and Excel drop
_PAGE_SEAL = b"<!-- emcpost sha256 "
_LARGEST_BYTES = 200_000_000

Content = bytes | Iterable[bytes]


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = (), *, overwrite: bool) -> None:
    """Refuses if writing these files would lose something. An input is never replaced, even with `overwrite`."""
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file, where the report's folder would go", cure="Choose another name.", file=str(folder))
    check_writable(folder)
    inputs = [path for path in inputs if _is_file(path)]
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError("is a folder, where a file would go", cure="Choose another folder.", file=str(path))
        if path.exists() and any(map(path.samefile, inputs)):
            cause = "is an input of this run, and the output would replace it"
            raise InputError(cause, cure="Choose another folder.", file=str(path))
        if path.exists() and not (overwrite or is_own(path)):
            cause = "was not written by emcpost, or has been edited since"
            raise InputError(cause, cure="Choose another folder, or give --force to replace it.", file=str(path))


def refuse_other_kind(path: Path, cause: str, overwrite: bool) -> None:
    """The reports of a test and of a product have the same names, and one folder must not mix them."""
    if not overwrite and path.is_file() and is_own(path):
        raise InputError(cause, cure="Choose another folder, or give --force.", file=str(path.parent))


def input_paths(setup: Setup, traces: Iterable[Trace] = ()) -> list[Path]:
    paths = [Path(source) for source in dict.fromkeys(trace.source for trace in traces) if source]
    if not setup.files.from_record:
        paths += [Path(setup.source.name)] if setup.source else []
        paths += map(setup.files.path, setup.files.used)
    return paths


def write_together(folder: Path, contents: Mapping[str, Content]) -> list[Path]:
    """All the files are new afterwards, or all are as they were."""
    with together():
        for name, content in contents.items():
            with whole_file(folder / name) as scratch, scratch.open("wb") as stream:
                stream.writelines([content] if isinstance(content, bytes) else content)
    return [folder / name for name in contents]


def remove_together(folder: Path, names: Iterable[str]) -> None:
    with together():
        for name in names:
            remove(folder / name)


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


def _is_file(path: Path) -> bool:
    """A trace's source may be an instrument's address, which is no valid path everywhere."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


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
