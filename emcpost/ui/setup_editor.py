"""The set-up file that is being worked on."""

from collections.abc import Iterable

from emcpost.compliance.limits import limit_ids
from emcpost.errors import EmcpostError, InputError
from emcpost.formats.output import write_text
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import decode_text, is_unicode
from emcpost.sessions.quick_setup import with_limit
from emcpost.sessions.setup_text import Change, edited
from emcpost.sessions.starter import starter_terms
from emcpost.setup.load import load_setup_file
from emcpost.setup.loaded import Setup
from emcpost.ui.folder import FilesInFolder, Folder

_MOST_UNDONE = 100


class SetupEditor:
    """A change is saved as soon as the set-up loads with it. Until then it is kept here, and the file stays sound."""

    def __init__(self, folder: Folder, name: str) -> None:
        self._folder = folder
        self.path = folder.path(name)
        if self.path.suffix.lower() != ".toml":
            raise InputError("a set-up is a file whose name ends in .toml", file=name)
        self.name = folder.name_of(self.path)
        self._saved = self._on_disk()
        self._unsaved: bytes | None = None
        self.history: list[bytes] = []

    @property
    def source(self) -> InputFile:
        """The file may be edited elsewhere at any time, and then it wins; Undo brings back what was here."""
        on_disk = self._on_disk()
        if on_disk != self._saved:
            self.history.append(self._saved if self._unsaved is None else self._unsaved)
            self._saved, self._unsaved = on_disk, None
        return InputFile(str(self.path), self._saved if self._unsaved is None else self._unsaved)

    @property
    def is_unsaved(self) -> bool:
        return self._unsaved is not None

    def load(self) -> Setup:
        source = self.source
        if not source.data:
            raise InputError("there is no set-up yet", cure="Choose a limit first.")
        setup = load_setup_file(source, FilesInFolder(self._folder, self.path))
        if self._unsaved is not None:  # it may have waited for a file that is now there
            write_text(self.path, decode_text(source))
            self._saved, self._unsaved = self._on_disk(), None
            return self.load()
        return setup

    def change(self, changes: Iterable[Change]) -> None:
        self._replace(edited(self.source, changes).data)

    def choose_limit(self, name: str) -> None:
        terms = starter_terms(None, name if name in limit_ids() else str(self._folder.path(name).absolute()))
        try:
            before = self.load().limit
        except EmcpostError:
            before = None
        self._replace(with_limit(self.source, terms, before).data)

    def set_text(self, text: str, edited_sha256: str) -> None:
        if edited_sha256 != self.source.sha256:
            cure = "Copy what you typed, close the text and open it again, and make your change there."
            raise InputError("has changed since you began to edit it", cure=cure, file=self.name)
        self._replace(text.encode())

    def undo(self) -> None:
        if self.history:
            self._unsaved = self.history.pop()

    def _replace(self, data: bytes) -> None:
        if not is_unicode(self.source):
            cause = "is in a Windows code page, so saving it here could spoil its names and comments"
            raise InputError(cause, cure="Open it in an editor, and save it as UTF-8.", file=self.name)
        before = self.source.data
        if data != before:
            self.history = [*self.history, before][-_MOST_UNDONE:]
            self._unsaved = data

    def _on_disk(self) -> bytes:
        path = self._folder.path(self.name)
        return load_file(path).data if path.exists() else b""
