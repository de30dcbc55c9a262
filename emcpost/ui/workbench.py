"""What is on the workbench: files, a set-up and their verdict. It lives here, so a reloaded page loses nothing."""

import re
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from emcpost.errors import EmcpostError, InputError
from emcpost.evaluation.evaluate import evaluate
from emcpost.evaluation.result import RESULT_FILES, Result
from emcpost.evaluation.scans import read_scans
from emcpost.formats.output import together
from emcpost.report.outputs import write_outputs
from emcpost.sessions.compare.change import Change
from emcpost.sessions.compare.runs import load_run, run_of
from emcpost.sessions.inspect import Inspection, inspect_file
from emcpost.sessions.record.saved import evaluate_and_record
from emcpost.sessions.replay import replay
from emcpost.sessions.typed_finals import TypedFinal, finals_texts
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.ui.folder import Folder, Stamp, stamp_of
from emcpost.ui.setup_editor import SetupEditor

T = TypeVar("T")

_NOT_IN_A_LABEL = re.compile(r"[=,\\]|\.\.|^\s*/")


class Labels(BaseModel):
    """What the user says of one scan: the labels of ``emcpost evaluate``."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    position: str = ""
    detector: str = ""
    role: Literal["", "final", "ambient"] = ""
    mode: str = ""
    column: str = ""
    sheet: str = ""
    frequency_unit: str = ""
    unit: str = ""

    def argument(self, file: str) -> str:
        words = []
        for key, value in self:
            if _NOT_IN_A_LABEL.search(value):
                raise InputError(f"{value!r} cannot be a label", cure="Leave out = , \\ and two dots in a row.")
            if value:
                words.append(value if key in ("position", "detector", "role") else f"{key.replace('_', '-')}:{value}")
        return f"{','.join(words)}={file}" if words else file


class Workbench:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.lock = threading.RLock()
        setups = [name for name in folder.listing()["setups"] if "/" not in name]
        self.editor = SetupEditor(folder, setups[0] if len(setups) == 1 else "bench.toml")
        self.scans: dict[str, Labels] = {}
        self.tables: list[str] = []  # dropped files that are no scans, and wait for a use
        self.record: str | None = None  # shown in place of the scans
        self.before: str | None = None  # the run to compare with
        self._report: tuple[Result, dict[str, Any]] | None = None
        # Each file of typed finals, and the stamps that the scans had which asked for it.
        self._typed_for: dict[str, dict[str, Stamp]] = {}
        self._kept: dict[str, tuple[Any, Any]] = {}
        self.revision = 0  # counts the results, so that the page knows when to draw again
        self.shown_files: dict[Path, Stamp] = {}  # what the page's figures were last made from

    def files_mark(self, *, on_disk: bool) -> str:
        """Stands for the state of `shown_files`: as they were read, or as they are now. It needs no lock."""
        return str(
            hash(frozenset((path, stamp_of(path) if on_disk else was) for path, was in self.shown_files.items()))
        )

    def take(self, name: str) -> None:
        """Puts a file of the folder to the use that its content shows."""
        path = self.folder.path(name)
        name = self.folder.name_of(path)
        if path.suffix.lower() == ".toml":
            self.editor = SetupEditor(self.folder, name)
        elif path.suffix.lower() == ".emc":
            self.record = name
        elif name not in (*self.scans, *self.tables):
            try:
                is_scan = self.inspection(name).kind in ("scan", "table")
            except EmcpostError:
                is_scan = True  # its card then says what is wrong, or asks
            if is_scan:
                self.label(name, Labels())
            else:
                self.tables.append(name)

    def label(self, name: str, labels: Labels) -> None:
        labels.argument(str(self.folder.path(name)))
        self.scans[name], self.record = labels, None
        self.tables = [each for each in self.tables if each != name]

    def put_away(self, name: str) -> None:
        """The file stays in the folder."""
        self.scans.pop(name, None)
        self._kept.pop(f"inspection {name}", None)
        self._typed_for.pop(name, None)
        self.tables = [each for each in self.tables if each != name]
        self.record = None if self.record == name else self.record

    def put_away_stale_finals(self) -> None:
        """Typed finals leave when their scan is put away or saved anew, or they could settle another product's."""
        for typed, stamps in list(self._typed_for.items()):
            if any(name not in self.scans or self.folder.stamp(name) != stamp for name, stamp in stamps.items()):
                self.put_away(typed)

    def inspection(self, name: str) -> Inspection:
        labels = self.scans.get(name, Labels())
        keys = {key: getattr(labels, key) or None for key in ("column", "sheet", "frequency_unit")}
        path = self.folder.path(name)
        return self._keep(f"inspection {name}", (self.folder.stamp(name), keys), lambda: inspect_file(path, **keys))

    def arguments(self) -> list[str]:
        for name in self.scans:
            if not self.folder.path(name).is_file():
                raise InputError("there is no such file", file=name)
        return [labels.argument(str(self.folder.path(name))) for name, labels in self.scans.items()]

    def result(self) -> Result:
        if (record := self.record) is not None:
            return self._keep("result", (record, self.folder.stamp(record)), lambda: replay(self.folder.path(record)))
        self.put_away_stale_finals()
        setup = self.editor.load()
        traces = self._traces(setup)
        files = [file.sha256 for file in (self.editor.source, *setup.files.used.values())]
        return self._keep("result", (traces, self.editor.name, files), lambda: evaluate(traces, setup))

    def change(self) -> Change:
        if (name := self.before) is None:
            raise InputError("no earlier run is chosen")
        path = self.folder.path(name)
        files = [f"{name}/result.json", f"{name}/points.csv"] if path.is_dir() else [name]
        before = self._keep("before", (name, [*map(self.folder.stamp, files)]), lambda: load_run(str(path)))
        after = self.result()
        return self._keep("change", (before, after), lambda: Change(before, run_of(after, self.record or "now")))

    def add_finals(self, readings: Sequence[TypedFinal], unit: str) -> None:
        """Each list goes into a new file, and is then a scan like any other."""
        asked_by = [name for name, labels in self.scans.items() if labels.role != "final"]
        for stem, (first, text) in finals_texts(readings, unit).items():
            name = self.folder.keep(self.folder.free_name(stem, ".csv") + ".csv", text.encode())
            self.label(name, Labels(position=first.position or "", mode=first.mode or "", role="final"))
            alike = [each for each in asked_by if self.scans[each].position == (first.position or "")]
            self._typed_for[name] = {each: self.folder.stamp(each) for each in alike or asked_by}

    def write_report(self, name: str, overwrite: bool) -> list[str]:
        """The record ``name.emc`` and the folder `name`. Returns what the PDF could not show."""
        notices: list[str] = []
        name = name.strip().removesuffix(".emc")
        shown, out = self.result(), self.folder.path(name)
        for file in RESULT_FILES:
            self.folder.path(f"{name}/{file}")  # refuses a link that leads out of the folder
        with together():
            result = shown
            if self.record is None:
                record = self.folder.path(f"{name}.emc")
                result = evaluate_and_record(self.arguments(), shown.setup, record, overwrite=overwrite)
            written = write_outputs(result, out, notices.extend, overwrite=overwrite)
        self._report = shown, {"name": self.folder.name_of(out), "files": [*map(self.folder.name_of, written)]}
        return notices

    def report_of(self, result: Result) -> dict[str, Any] | None:
        """After any change, the last report is no longer offered."""
        return self._report[1] if self._report and self._report[0] is result else None

    def _traces(self, setup: Setup) -> list[Trace]:
        """Kept, so that a change to the chain does not read a long scan again."""
        arguments = self.arguments()
        made_of = (arguments, [*map(self.folder.stamp, self.scans)], setup.sections.scan, setup.measurement.range_hz)
        return self._keep("traces", made_of, lambda: read_scans(arguments, setup))

    def _keep(self, slot: str, made_of: Any, make: Callable[[], T]) -> T:
        """Makes a thing again only when what it is made of has changed."""
        if slot not in self._kept or self._kept[slot][0] != made_of:
            self._kept[slot] = made_of, make()
            self.revision += slot in ("result", "change")
        return self._kept[slot][1]
