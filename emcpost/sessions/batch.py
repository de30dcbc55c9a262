"""Evaluates a folder of scans or records again, each file by itself, on every core."""

import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import Any

from emcpost.errors import EmcpostError, InputError
from emcpost.evaluation.evaluate import evaluate
from emcpost.evaluation.result import COLUMNS, RESULT_FILES, Result
from emcpost.evaluation.scans import read_scans
from emcpost.findings import Finding
from emcpost.formats.output import csv_cell
from emcpost.sessions.record.reader import read_record
from emcpost.sessions.replay import replay
from emcpost.setup.load import load_setup
from emcpost.setup.loaded import Setup

_NOT_SCANS = {".toml", ".json", ".html", ".pdf", ".docx", ".png", ".jpg", ".jpeg", ".md", ".s1p", ".s2p", ".lnk"}
_WINDOWS_OWN = {"desktop.ini", "thumbs.db", "ehthumbs.db", "$recycle.bin", "system volume information"}
_SUMMARY = re.compile(rb"\W*file\W+verdict\W+verdict_before")  # also as a spreadsheet saves it
_FILES_A_WORKER = 20  # fewer are done sooner than a process starts
_MOST_WORKERS = 61  # Windows allows no more
_CHUNK = 8


@dataclass(frozen=True)
class Entry:
    """A row of the summary."""

    file: str
    verdict: str  # or "error"
    verdict_before: str | None = None
    changed: bool = False
    margin_db: float | None = None
    margin_before_db: float | None = None
    frequency_hz: float | None = None
    rule: str | None = None
    simulated: bool = False
    reason: str = ""
    warnings: str = ""
    findings: tuple[Finding, ...] = ()
    headline: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "findings": [finding.to_dict() for finding in self.findings]}


@dataclass(frozen=True)
class Batch:
    folder: Path
    setup_path: Path | None = None
    before_path: Path | None = None

    @cached_property
    def setup(self) -> Setup | None:
        return load_setup(self.setup_path) if self.setup_path else None

    @cached_property
    def before(self) -> Setup | None:
        return load_setup(self.before_path) if self.before_path else None

    @property
    def _setup_files(self) -> set[Path]:
        setups = filter(None, (self.setup, self.before))
        tables = [setup.files.path(name) for setup in setups for name in setup.files.used]
        return {path.resolve() for path in (self.setup_path, self.before_path, *tables) if path}

    def find_files(self, pattern: str, out: Path | None = None) -> list[Path]:
        """Every file below the folder but the set-ups' own tables, reports, and what cannot be a scan.

        `out`, where the summary is to go, must not be an input.
        """
        if not self.folder.is_dir():
            raise InputError("is not a folder", file=str(self.folder))
        if not PurePath(pattern).parts or "**" in pattern or Path(pattern).anchor:
            raise InputError(
                f"{pattern!r} is not a pattern of names", cure="Write it as *.DAT; every subfolder is searched."
            )
        own, scans = self._setup_files, _scans_below(self.folder)
        if out is not None:
            _refuse_input(out, [*own, *scans])
            own.add(out.resolve())
        wanted = pattern.replace("[", "[[]").lower()
        files = [
            path
            for path in scans
            if PurePath(str(path.relative_to(self.folder)).lower()).match(wanted) and path.resolve() not in own
        ]
        if not files:
            raise InputError(f"holds no scan or record that matches {pattern}", file=str(self.folder))
        return files

    def judge(self, path: Path) -> Entry:
        name = path.relative_to(self.folder).as_posix()
        try:
            result = _evaluate(path, self.setup)
            worst = result.decision.worst
            entry = Entry(
                name,
                result.verdict,
                margin_db=worst.margin_db if worst else None,
                frequency_hz=worst.frequency_hz if worst else None,
                rule=result.setup.rule.name,
                simulated=result.simulated,
                reason="; ".join(result.reasons),
                warnings="; ".join(result.warnings),
                findings=tuple(result.findings),
                headline=result.headline,
            )
        except Exception as error:  # one bad file must not stop the rest
            entry = Entry(name, "error", reason=_one_line(error))
        try:
            verdict, margin_db = self._earlier(path)
        except Exception:
            verdict, margin_db = "error", None
        changed = verdict not in (None, entry.verdict)
        return replace(entry, verdict_before=verdict, margin_before_db=margin_db, changed=changed)

    def _earlier(self, path: Path) -> tuple[str | None, float | None]:
        if self.before:
            result = _evaluate(path, self.before)
            return result.verdict, result.decision.worst.margin_db if result.decision.worst else None
        if _is_record(path) and (outcome := read_record(path).outcome):
            return outcome.document["verdict"], (outcome.document["worst"] or {}).get("margin_db")
        return None, None


def _scans_below(folder: Path) -> list[Path]:
    """Links are followed, and each folder is read once. A broken link is kept, so that it is told as an error."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be read: {error.strerror}", file=error.filename)

    root, found = folder.resolve(), []
    seen = {root, *root.parents}
    for start, subfolders, names in os.walk(folder, onerror=refuse, followlinks=True):
        for name in sorted(subfolders):
            path = Path(start, name)
            real = path.resolve()
            has_own_turn = path.is_symlink() and root in real.parents
            if _is_hidden(name) or has_own_turn or real in seen:
                subfolders.remove(name)
            else:
                seen.add(real)
        found += [Path(start, name) for name in names if not _is_hidden(name)]
    files = [path for path in found if path.is_file() or path.is_symlink()]
    return sorted(path for path in files if path.suffix.lower() not in _NOT_SCANS and not _is_output(path))


def _refuse_input(out: Path, inputs: Iterable[Path]) -> None:
    if out.is_file() and out.stat().st_size and any(path.exists() and out.samefile(path) for path in inputs):
        cause = "is an input of this run, and the summary would replace it"
        raise InputError(cause, cure="Choose another name.", file=str(out))


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _WINDOWS_OWN


def _is_output(path: Path) -> bool:
    """A scan may have the name of an output, even beside a result. Then it is judged."""
    head = b""
    with suppress(OSError), path.open("rb") as stream:
        head = stream.read(100)
    if path.name == "points.csv":
        return head.startswith(",".join(COLUMNS[:4]).encode())
    return bool(_SUMMARY.match(head)) or (path.name in RESULT_FILES and path.with_name("result.json").is_file())


def _is_record(path: Path) -> bool:
    return path.suffix.lower() == ".emc"


def _evaluate(path: Path, setup: Setup | None) -> Result:
    if _is_record(path):
        return replay(path, setup)
    if setup is None:
        raise InputError("is not a record, so it needs a set-up", cure="Give --setup.")
    return evaluate(read_scans([str(path)], setup), setup)


def _one_line(error: Exception) -> str:
    text = str(error) if isinstance(error, EmcpostError) else f"unexpected {type(error).__name__}: {error}"
    return ". ".join(text.splitlines())


def run_batch(batch: Batch, files: Sequence[Path], jobs: int | None, on_entry: Callable[[], None]) -> list[Entry]:
    workers = min(jobs or min(os.cpu_count() or 1, len(files) // _FILES_A_WORKER), _MOST_WORKERS)
    entries = []
    for entry in _in_processes(batch, files, workers) if workers > 1 else map(batch.judge, files):
        entries.append(entry)
        on_entry()
    return entries


def _in_processes(batch: Batch, files: Sequence[Path], workers: int) -> Iterator[Entry]:
    # Spawned everywhere, as on Windows: forking a process with threads can hang. Each loads the set-up once.
    start = partial(
        ProcessPoolExecutor,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_start_worker,
        initargs=(batch.folder, batch.setup_path, batch.before_path),
    )
    done = 0
    while done < len(files):
        pool = start(workers)
        try:
            for entry in pool.map(_judge_in_worker, files[done:], chunksize=_CHUNK):
                done += 1
                yield entry
        except BrokenProcessPool:
            # A worker was killed, for want of memory perhaps. The next files go alone, to find the cause.
            suspects = files[done : done + _CHUNK]
            done += len(suspects)
            yield from (_alone(start, batch, path) for path in suspects)
        finally:
            pool.shutdown(cancel_futures=True)


def _alone(start: Callable[[int], ProcessPoolExecutor], batch: Batch, path: Path) -> Entry:
    with start(1) as pool:
        try:
            return pool.submit(_judge_in_worker, path).result()
        except BrokenProcessPool:
            name = path.relative_to(batch.folder).as_posix()
            return Entry(name, "error", reason="the process that read this file was ended, for want of memory perhaps")


_worker_batch: Batch


def _start_worker(folder: Path, setup_path: Path | None, before_path: Path | None) -> None:
    global _worker_batch
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to report
    _worker_batch = Batch(folder, setup_path, before_path)


def _judge_in_worker(path: Path) -> Entry:
    return _worker_batch.judge(path)


def summary_csv(entries: Iterable[Entry]) -> str:
    def cell(value: object) -> str:
        return csv_cell(value) if isinstance(value, str) else "" if value is None else str(value)

    lines = [",".join(field.name for field in fields(Entry))]
    for entry in entries:
        codes = " ".join(finding.code for finding in entry.findings if finding.level != "note")
        lines.append(",".join(map(cell, {**vars(entry), "findings": codes}.values())))
    return "\n".join(lines) + "\n"
