"""A folder of output: what may be replaced in it, and writing its files as one.

emcpost chooses these names, so it replaces a file unasked only if an earlier run wrote it and nobody has edited it
since.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

from emcpost.errors import InputError
from emcpost.formats.output import check_writable, remove, together, whole_file
from emcpost.report.own_files import is_own
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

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


def _is_file(path: Path) -> bool:
    """A trace's source may be an instrument's address, which is no valid path everywhere."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
