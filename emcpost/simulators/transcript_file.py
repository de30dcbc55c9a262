"""Reads what an instrument was sent and what it answered, from a transcript of `doctor` or from a record."""

import base64
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from urllib.parse import quote

from emcpost.errors import InputError

_NEWEST_FORMAT = 2
_SQLITE = b"SQLite format 3\0"
_LINE = re.compile(r"\d\d:\d\d:\d\d\.\d{3} ([<>#]) ?(.*)")
_WHOLE = re.compile(r"\s+= ([A-Za-z0-9+/=]+)")
_CUT_SHORT = re.compile(r"\.\.\. \(\d+ bytes, SHA-256 \w+\)$")
_CURE = "Give a transcript of `emcpost doctor`, or the record of a live scan."


@dataclass
class Turn:
    """One message, and the last thing that was received before the next."""

    sent: str
    reply: bytes | None = None


def read_turns(file: str | PathLike[str]) -> list[Turn]:
    path = Path(file)
    try:
        with path.open("rb") as stream:
            is_record = stream.read(len(_SQLITE)) == _SQLITE
        turns = _of_record(path) if is_record else _of_text(_decoded(path.read_bytes()))
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=str(path), line=error.line) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except (sqlite3.Error, TypeError) as error:
        raise InputError(f"has no transcript that can be read: {error}", cure=_CURE, file=str(path)) from None
    if not any(turn.reply for turn in turns):
        raise InputError("holds no reply of an instrument", cure=_CURE, file=str(path))
    return turns


def _of_record(path: Path) -> list[Turn]:
    turns: list[Turn] = []
    with closing(sqlite3.connect(f"file:{quote(str(path.resolve()))}?mode=ro", uri=True)) as record:
        for kind, data in record.execute("SELECT kind, data FROM transcript ORDER BY id"):
            if kind == "sent":
                turns.append(Turn(bytes(data).decode("latin-1").strip()))
            elif kind == "received" and turns:
                turns[-1].reply = bytes(data)
    return turns


def _decoded(data: bytes) -> str:
    """On its way to a bug report, a transcript may have been saved again by a Windows editor."""
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _of_text(text: str) -> list[Turn]:
    stated = re.search(r"^Transcript format: (\d+)", text, re.MULTILINE)
    if stated and int(stated[1]) > _NEWEST_FORMAT:
        raise InputError(f"is a transcript of format {stated[1]}, from a newer emcpost", cure="Update emcpost.")
    turns: list[Turn] = []
    for number, line in enumerate(map(str.rstrip, text.splitlines()), 1):
        try:
            if (whole := _WHOLE.fullmatch(line)) and turns:
                turns[-1].reply = base64.b64decode(whole[1], validate=True)
            elif found := _LINE.fullmatch(line):
                _add_line(turns, *found.groups())
            elif turns and line:
                raise ValueError(line)
        except ValueError:
            cure = "Use the file as doctor wrote it: a mail program may break long lines."
            raise InputError("is not a line of a transcript", cure=cure, line=number) from None
    return turns


def _add_line(turns: list[Turn], mark: str, text: str) -> None:
    if mark == ">":
        turns.append(Turn(_unescaped(text).decode("latin-1").strip()))
    elif mark == "<" and turns:
        # Format 1 kept only the start of a long reply, and that must not be served as all of it.
        reply = None if _CUT_SHORT.search(text) else _unescaped(text)
        turns[-1].reply = reply if reply is None or reply.endswith(b"ch>") else reply + b"\n"


def _unescaped(text: str) -> bytes:
    return text.encode("ascii").decode("unicode_escape").encode("latin-1")
