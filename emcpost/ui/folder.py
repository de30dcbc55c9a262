"""The one folder that the workbench may read and write. Every name from the page passes through here."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path

from emcpost.errors import InputError
from emcpost.formats.output import whole_file
from emcpost.setup.section import SetupFiles

MOST_UPLOAD_MB = 200
_MOST_LISTED = 2000
_DEEPEST = 3
# A drive, a network share or a stream; a device of Windows; what Windows does not allow in a name.
_NOT_A_NAME = re.compile(r'^/|[:*?"<>|\x00-\x1f]|(^|/)(con|prn|aux|nul|com\d|lpt\d)(\.[^/]*)?(/|$)', re.IGNORECASE)

Stamp = tuple[int, int] | None


def stamp_of(path: Path) -> Stamp:
    """Changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class OutsideFolder(InputError):
    def __init__(self, name: str) -> None:
        cure = "Use a name inside it, or start `emcpost ui` in a folder that holds the file."
        super().__init__("is not a file in the workbench's folder", cure=cure, file=name)


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.real_root = root.resolve()
        self._noted: dict[Path, Stamp] | None = None

    def path(self, name: str) -> Path:
        """It need not exist. Its form is checked first: on Windows, just to look at a share is to log in to it."""
        slashed = name.replace("\\", "/")
        if not slashed.strip():
            raise InputError("a name is needed")
        if _NOT_A_NAME.search(slashed):
            raise OutsideFolder(name)
        return self.checked(self.root / os.path.normpath(slashed), name)

    def checked(self, path: Path, name: str) -> Path:
        """Links are followed, so none leads out."""
        try:
            if self.real_root in path.resolve().parents:
                path.exists()  # raises for a name that is too long
                if (noted := self._noted) is not None:
                    noted.setdefault(path, stamp_of(path))
                return path
        except (OSError, ValueError, RuntimeError):
            pass
        raise OutsideFolder(name)

    def name_of(self, path: Path | str) -> str:
        return Path(os.path.relpath(path, self.root)).as_posix()

    def stamp(self, name: str) -> Stamp:
        return stamp_of(self.path(name))

    @contextmanager
    def noting(self) -> Iterator[dict[Path, Stamp]]:
        """Gathers each file that is asked for meanwhile, with the stamp that it had before it was read."""
        self._noted = {}
        try:
            yield self._noted
        finally:
            self._noted = None

    def listing(self) -> dict[str, list[str]]:
        names = list(islice(self._walk(self.root, _DEEPEST), _MOST_LISTED))
        kinds = {"setups": ".toml", "records": ".emc", "results": "/result.json"}
        listed = {kind: [name for name in names if name.lower().endswith(end)] for kind, end in kinds.items()}
        listed["results"] = [name.removesuffix("/result.json") for name in listed["results"]]
        not_tables = (*kinds.values(), ".png", ".html", ".pdf", ".json", ".docx")
        return {**listed, "tables": [name for name in names if not name.lower().endswith(not_tables)]}

    def free_name(self, stem: str, *suffixes: str) -> str:
        """`stem`, or else ``stem-2`` and so on: the first that is free with each of the suffixes."""
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        return next(each for each in stems if not any(self.path(each + suffix).exists() for suffix in suffixes))

    def keep(self, name: str, data: bytes) -> str:
        """Saves a dropped file, and returns its name. It never replaces another."""
        path = self.path(name)
        if not (path.is_file() and path.read_bytes() == data):
            path = self.path(self.free_name(self.name_of(path.with_suffix("")), path.suffix) + path.suffix)
            with whole_file(path, overwrite=False) as scratch:
                scratch.write_bytes(data)
        return self.name_of(path)

    def _walk(self, folder: Path, depth: int) -> Iterator[str]:
        try:
            entries = sorted(entry for entry in folder.iterdir() if entry.name[0] != "." and not entry.is_symlink())
        except OSError:
            return
        if folder != self.root and folder / "result.json" in entries:
            entries = [entry for entry in entries if entry.name not in ("points.csv", "report.xlsx")]
        yield from (self.name_of(entry) for entry in entries if entry.is_file())
        for entry in entries if depth > 1 else ():
            if entry.is_dir():
                yield from self._walk(entry, depth - 1)


class FilesInFolder(SetupFiles):
    """The files that a set-up names, none of them outside the workbench's folder."""

    def __init__(self, folder: Folder, setup_path: Path) -> None:
        super().__init__(setup_path.parent)
        self._workbench_folder, self._start = folder, folder.name_of(setup_path.parent)

    def path(self, name: str) -> Path:
        if _NOT_A_NAME.search(name.replace("\\", "/")):
            raise OutsideFolder(name)
        self._workbench_folder.path(f"{self._start}/{name}")
        return self._workbench_folder.checked(super().path(name), name)
