"""Evaluates saved scans, and keeps them in a record."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.evaluation.scans import read_scans
from emcpost.formats.source import InputFile, load_file
from emcpost.sessions.record.writer import check_recordable, save_evaluation
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace


def evaluate_and_record(arguments: Iterable[str], setup: Setup, path: Path, *, overwrite: bool = False) -> Result:
    """`arguments` are as for `read_scans`."""
    check_recordable(path, setup, overwrite=overwrite)
    traces = read_scans(arguments, setup)
    day = date.today()
    result = evaluate_on(day, traces, setup)
    save_evaluation(path, result, day, list(_originals(traces)), overwrite=overwrite)
    return result


def _originals(traces: Sequence[Trace]) -> Iterator[InputFile]:
    for name, sha256 in dict.fromkeys((trace.source, trace.source_sha256) for trace in traces):
        file = load_file(name)
        if file.sha256 != sha256:
            raise InputError("changed while it was being evaluated", cure="Run the command again.", file=name)
        yield file
