"""Writes files that belong together, so that a folder never mixes those of two runs."""

import uuid
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from emcpost.errors import InputError
from emcpost.formats.output import whole_file


def write_together(folder: Path, contents: Mapping[str, bytes | Iterable[bytes]]) -> list[Path]:
    """All are made beside their places; then the old ones step aside, and come back if anything fails."""
    paths = [folder / name for name in contents]
    aside: dict[Path, Path] = {}
    cleared = False
    try:
        with ExitStack() as moves:
            for path, content in zip(paths, contents.values(), strict=True):
                with moves.enter_context(whole_file(path)).open("wb") as stream:
                    stream.writelines([content] if isinstance(content, bytes) else content)
            for path in filter(Path.is_file, paths):
                aside[path] = _step_aside(path)
            cleared = True
    except BaseException:
        for path in paths if cleared else ():
            with suppress(OSError):
                path.unlink()
        for path, kept in aside.items():
            with suppress(OSError):
                kept.replace(path)
        raise
    for kept in aside.values():
        with suppress(OSError):
            kept.unlink()
    return paths


def _step_aside(path: Path) -> Path:
    """Windows refuses this for a file that a viewer has open."""
    try:
        return path.replace(path.with_name(f".{uuid.uuid4().hex[:8]}-old-{path.name}"))
    except OSError as error:
        raise InputError(
            f"cannot be replaced: {error.strerror or error}",
            cure="Close it in any other program, or choose another folder. The folder still holds the earlier run.",
            file=str(path),
        ) from None
