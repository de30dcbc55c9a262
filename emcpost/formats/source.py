"""A file's name and bytes. Readers take this, so that a file on disk and its copy in a record read alike."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

from emcpost.errors import InputError

MAX_FILE_BYTES = 10**9


@dataclass(frozen=True)
class InputFile:
    name: str
    data: bytes = field(repr=False)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def load_file(file: InputFile | str | PathLike[str]) -> InputFile:
    if isinstance(file, InputFile):
        return file
    path = Path(file)
    try:
        if not path.is_file():
            raise InputError("is not a file" if path.exists() else "there is no such file", file=str(path))
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError("is larger than 1 GB", cure="Split it into bands.", file=str(path))
        return InputFile(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
