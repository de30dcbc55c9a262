"""Evaluates a record again, and holds what comes out against what was recorded."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import emcpost
from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.findings import blocks, caution, name_some
from emcpost.sessions.live.doubts import find_gaps
from emcpost.sessions.record.contents import Outcome, Record, changed_files, judged_traces, means
from emcpost.sessions.record.reader import read_record
from emcpost.setup.load import load_setup, load_setup_file
from emcpost.setup.loaded import Setup
from emcpost.setup.section import SetupFiles

# Far under any printed digit, and far over the last-bit differences between two computers' logarithms.
_SAME_WITHIN = 1e-6
_SAME_PROBABILITY_WITHIN = 1e-3  # it comes from a convolution on a grid
# Wording may change between versions; these may not.
_COMPARED = ("verdict", "unit", "u_lab_max_db", "worst", "emissions", "remeasure")
_NAMED_DIFFERENCES = 3
_UNFINISHED = "the scan was interrupted before it ended, so it cannot pass: finish it with `emcpost scan --resume`"


def replay(path: str | PathLike[str], setup: Setup | str | PathLike[str] | None = None) -> Result:
    """The recorded result again, from that file alone; or its raw traces under another set-up."""
    record = read_record(path)
    traces = judged_traces(record.sweeps)
    if all(trace.ambient for trace in traces):
        raise InputError(
            "the scan was interrupted before the first sweep of the product, so there is nothing to judge",
            cure="Finish it with `emcpost scan --resume`.",
            file=str(path),
        )
    outcome = record.outcome
    if setup is None:
        bench = _recorded_setup(record, str(path))
    else:
        bench = setup if isinstance(setup, Setup) else load_setup(setup)
    result = evaluate_on(outcome.evaluated_on if outcome else date.today(), traces, bench)
    result = result.qualified(
        [*record.remarks, *find_gaps(record.sweeps, result)],
        "coverage",
        without={"near-miss"} if record.sittings[0].address else (),
    )
    if outcome is None:
        return result.qualified([blocks("run-unfinished", _UNFINISHED)])
    if setup is None or not changed_files(record, bench):
        return _held_against(result, outcome)
    recorded = f"{outcome.document['verdict'].upper()} under {PureWindowsPath(record.setup_file.name).name}"
    return result.qualified(
        [caution("other-setup", f"this is not the recorded result ({recorded}), but its readings under another set-up")]
    )


def refuse_other_result(result: Result, folder: Path) -> None:
    """The report of the recorded run may have been signed, so one under a new set-up does not replace it unasked."""
    path = folder / "result.json"
    try:
        same = not path.exists() or json.loads(path.read_bytes()) == result.to_dict()
    except (OSError, ValueError):
        same = False
    if not same:
        cure = "Choose another folder, or give --force to replace it."
        raise InputError("holds another result than this set-up gives", cure=cure, file=str(folder))


def _recorded_setup(record: Record, name: str) -> Setup:
    try:
        return load_setup_file(record.setup_file, SetupFiles(None, record.named_files))
    except InputError as error:
        cause = f"emcpost {emcpost.__version__} refuses the recorded set-up: {error}"
        cure = f"Give a corrected one with --setup, or replay with emcpost {record.sittings[-1].version}."
        raise InputError(cause, cure=cure, file=name) from None


def _held_against(result: Result, outcome: Outcome) -> Result:
    now = result.to_dict()
    differences = [text for key in _COMPARED for text in _differences(key, outcome.document.get(key), now[key])]
    differences += _differences("means", outcome.means, means(result))
    if not differences:
        return result
    versions = f"recorded by emcpost {outcome.version}, replayed by {emcpost.__version__}"
    warning = f"the figures differ from the record's ({versions}): {name_some(differences, _NAMED_DIFFERENCES)}"
    recorded = outcome.document["verdict"]
    if recorded == result.verdict:
        return result.qualified([caution("figures-differ", warning)])
    gap = f"the record says {recorded.upper()}, but its readings now give {result.verdict.upper()} ({versions})"
    return result.qualified([caution("figures-differ", warning), blocks("verdict-differs", gap)])


def _differences(name: str, then: Any, now: Any) -> Iterator[str]:
    """Keys that only the newer result has are no difference."""
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        for key, value in then.items():
            if key != "scan":
                yield from _differences(f"{name}.{key}", value, now.get(key))
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield f"{name} had {len(then)} rows and has {len(now)}"
        for number, pair in enumerate(zip(then, now, strict=False), 1):
            yield from _differences(f"{name}[{number}]", *pair)
    elif isinstance(then, float) and isinstance(now, float):
        within = _SAME_PROBABILITY_WITHIN if name.endswith(".probability") else _SAME_WITHIN
        if not math.isclose(then, now, rel_tol=0, abs_tol=within):
            yield f"{name} was {then:.10g} and is {now:.10g}"
    elif then != now:
        yield f"{name} has changed" if dict in (type(then), type(now)) else f"{name} was {then} and is {now}"
