"""Every file is written through here: whole or not at all, and files that belong together all or none."""

import errno
import os
import re
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from emcpost.errors import InputError

# A virus scanner or an indexer holds a new file for a moment on Windows.
_WAITS_S = (0.05, 0.1, 0.2, 0.4) if sys.platform == "win32" else ()


@dataclass(frozen=True)
class _Change:
    path: Path
    scratch: Path | None  # the new content; None removes the file
    overwrite: bool = True


_pending: ContextVar[list[_Change] | None] = ContextVar("pending", default=None)


@contextmanager
def together() -> Iterator[None]:
    """The files that are written or removed inside the block all change at its end. After an error none has.

    A block inside another belongs to the outer one.
    """
    if _pending.get() is not None:
        yield
        return
    changes: list[_Change] = []
    token = _pending.set(changes)
    try:
        yield
        _carry_out(changes)
    finally:
        _pending.reset(token)
        for change in changes:
            _unlink(change.scratch)


@contextmanager
def whole_file(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place only if the block ends without an error."""
    if not overwrite:
        refuse_existing(path)
    scratch = _hidden_beside(path, "new")
    with together():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as stream:
                os.fsync(stream.fileno())
        except BaseException as error:
            _unlink(scratch)
            if not overwrite and isinstance(error, Exception):
                refuse_existing(path)  # another run was quicker, and has cleared our scratch file away
            if isinstance(error, OSError):
                raise _refusal(path, error) from None
            raise
        _plan(_Change(path, scratch, overwrite))


def write_text(path: Path, text: str, *, overwrite: bool = True) -> None:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


def remove(path: Path) -> None:
    """Deletes a file, if there is one."""
    if path.is_file():
        with together():
            _plan(_Change(path, None))


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError("already exists", cure="Choose another name, or give --force to replace it.", file=str(path))


def check_writable(folder: Path) -> None:
    """Tries the folder, or the one in which it would be made."""
    try:
        existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        # Not `tempfile`: on Windows it tries two thousand million names in a folder that is denied.
        probe = _hidden_beside(existing / "probe", "new")
        probe.touch(exist_ok=False)
        _unlink(probe)
    except (OSError, StopIteration) as error:
        cause = f"cannot be written: {getattr(error, 'strerror', 'there is no such drive')}"
        raise InputError(cause, cure="Choose another place.", file=str(folder)) from None


def check_files(written: Iterable[Path | None], read: Iterable[Path | None], *, overwrite: bool) -> None:
    """Before any work: each file can be written, and none is replaced unasked or while it is needed."""
    # Not Path.exists, which raises for a name that is too long.
    inputs = [path for path in read if path is not None and os.path.exists(path)]  # noqa: PTH110
    taken = set()
    for path in filter(None, written):
        if path.is_dir():
            raise InputError("is a folder", cure="Choose another name.", file=str(path))
        if path.resolve() in taken or (path.exists() and any(map(path.samefile, inputs))):
            cause = "is an input or is named twice, and would be overwritten"
            raise InputError(cause, cure="Choose another name.", file=str(path))
        if not overwrite:
            refuse_existing(path)
        check_writable(path.parent)
        taken.add(path.resolve())


def inert_cell(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def csv_cell(text: str) -> str:
    """Users' text as it is written into a CSV file: inert, with no terminal code, and quoted where need be."""
    text = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]", "?", inert_cell(text))
    # A spreadsheet may split at a semicolon or a tab too, which would set the rest free as a cell of its own.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\r\n') else text


def _plan(change: _Change) -> None:
    changes = _pending.get()
    assert changes is not None
    changes.append(change)


def _carry_out(changes: list[_Change]) -> None:
    """The old files step aside, the new ones take their places, and all is put back if any step fails."""
    old: list[tuple[Path, Path]] = []
    begun: list[_Change] = []
    try:
        # One file alone is replaced in one step. Of several, the last to come is the first to go, so its presence
        # says that the others are there too, even after a kill.
        for change in reversed(changes):
            if change.overwrite and change.path.is_file() and (len(changes) > 1 or change.scratch is None):
                old.append((change.path, _hidden_beside(change.path, "old")))
                _move(*old[-1], change)
        for change in changes:
            if change.scratch:
                begun += [change] if change.scratch.exists() else []
                _move(change.scratch, change.path, change)
    except BaseException:
        # Each step is noted before it is taken, since Ctrl-C can come just after it. The scratch file shows which.
        for change in begun if len(changes) > 1 else ():
            if change.scratch and not change.scratch.exists():
                _unlink(change.path)
        for path, kept in old:
            with suppress(OSError):
                kept.replace(path)
        raise
    for change in changes:
        _remove_hidden(change.path)


def _move(source: Path, target: Path, change: _Change) -> None:
    """Windows refuses this for a file that a viewer has open."""
    for wait_s in (*_WAITS_S, None):
        try:
            if change.overwrite or not _linked(source, target):
                source.replace(target)
            return
        except OSError as error:
            if wait_s is None or not isinstance(error, PermissionError):
                raise _refusal(change.path, error) from None
            time.sleep(wait_s)


def _linked(source: Path, target: Path) -> bool:
    """A link, unlike a move, never replaces a file that another run has just made. Not every disk has links."""
    try:
        target.hardlink_to(source)
    except (OSError, NotImplementedError):
        refuse_existing(target)
        return False
    _unlink(source)
    return True


def _hidden_beside(path: Path, age: str) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:8]}-{age}-{path.name}")


def _remove_hidden(path: Path) -> None:
    """What this run put aside, and what a killed run left behind."""
    hidden = re.compile(r"\.[0-9a-f]{8}-(new-|old-)?" + re.escape(path.name))
    with suppress(OSError):
        for entry in list(path.parent.iterdir()):
            if hidden.fullmatch(entry.name):
                _unlink(entry)


def _unlink(path: Path | None) -> None:
    if path is not None:
        with suppress(OSError):
            path.unlink()


def _refusal(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        cure = "Make room on the disk, or choose another place."
    elif isinstance(error, PermissionError) and path.exists():
        cure = "Close it in any other program, or choose another place."
    else:
        cure = "Choose another place."
    return InputError(
        f"cannot be written: {error.strerror or error}", cure=f"{cure} No file was changed.", file=str(path)
    )
