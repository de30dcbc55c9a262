"""Evaluates a record again, and holds what comes out against what was recorded."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import emcpost
from emcpost.compliance.faults import Fault
from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.evidence import Answer
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.sessions.live.qualify import qualified_by_scan
from emcpost.sessions.record.contents import Outcome, Record, changed_files, judged_traces, means
from emcpost.sessions.record.reader import read_record
from emcpost.setup.load import load_setup, load_setup_file
from emcpost.setup.loaded import Setup
from emcpost.setup.section import SetupFiles
from emcpost.trace import Trace

# Far under any printed digit, and far over the last-bit differences between two computers' logarithms.
_SAME_WITHIN = 1e-6
_SAME_PROBABILITY_WITHIN = 1e-3  # it comes from a convolution on a grid
# Wording may change between versions; these may not.
_COMPARED = ("verdict", "unit", "u_lab_max_db", "worst", "emissions", "remeasure")
_WORTH_TELLING_DB = 0.5
_NAMED_DIFFERENCES = 3
_FINISH_IT = "Finish it with `emcpost scan --resume`."


def replay(path: str | PathLike[str], setup: Setup | str | PathLike[str] | None = None) -> Result:
    """Gives a recorded result again, from that file alone, or judges its raw traces under another set-up.

    Parameters
    ----------
    path
        A record, from `run_scan`, ``emcpost scan`` or ``emcpost evaluate --record``. It is never changed.
    setup
        A set-up file, or what `load_setup` made. By default the recorded one, with its recorded files.

    Returns
    -------
    Result
        As from `evaluate`, on the recorded day. A finding says if a figure differs from the recorded one by more than
        0.000001 dB. An unfinished scan cannot pass, nor can a record whose verdict was another.

    Raises
    ------
    EmcpostError
        If the file is damaged, altered, of a newer format, or no record.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from emcpost.simulators import Simulator
    >>> with TemporaryDirectory() as folder, Simulator("rs-esr", scene="conducted-quiet") as receiver:
    ...     files = receiver.scene.write_bench(folder)
    ...     result = emcpost.run_scan(f"{folder}/setup.toml", receiver.address, f"{folder}/run.emc")
    ...     replay(f"{folder}/run.emc").worst == result.worst
    True
    """
    record = read_record(path)
    traces = judged_traces(record.sweeps)
    if all(trace.ambient for trace in traces):
        raise InputError(
            "the scan was interrupted before the first sweep of the product, so there is nothing to judge",
            cure=_FINISH_IT,
            file=str(path),
        )
    outcome, old = record.outcome, None
    if setup is None:
        bench = _recorded_setup(record, str(path))
    else:
        bench = setup if isinstance(setup, Setup) else load_setup(setup)
        if old := _loadable_setup(record):
            traces = _with_recorded_facts(traces, old, bench)
    result = evaluate_on(outcome.evaluated_on if outcome else date.today(), traces, bench)
    result = qualified_by_scan(result, record.sweeps, record.remarks)
    if setup is not None:
        result = result.qualified(_other_method(old, result), "fit")
        result = result.qualified(_failed_checks(record, result), "consistency")
    if outcome is None:
        unfinished = blocks("scan-unfinished", "the scan was interrupted before it ended", _FINISH_IT)
        return result.qualified(_on_every_row(unfinished, result), "coverage")
    if setup is None or not changed_files(record, bench):
        return _held_against(result, outcome)
    recorded = f"{outcome.document['verdict'].upper()} under {PureWindowsPath(record.setup_file.name).name}"
    text = f"this is not the recorded result ({recorded}), but its readings under another set-up"
    lower_db = outcome.means.get("level", math.nan) - means(result).get("level", math.nan)
    if lower_db > _WORTH_TELLING_DB:
        text += f", which makes them {lower_db:.1f} dB lower on average"
    if old and (keys := _unmet_keys(old, bench)):
        text += f"; they were not measured with its {name_some(keys)}"
    return result.qualified([caution("other-setup", text)])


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


def _with_recorded_facts(traces: list[Trace], old: Setup, new: Setup) -> list[Trace]:
    """What the recorded set-up said of how the scans were taken still holds, unless the new one says otherwise."""
    facts: dict[str, Any] = {"distance_m": old.measurement.distance_m}
    for name, key in (("bandwidth_hz", "bandwidth"), ("overload", "overload"), ("scan_kind", "kind")):
        facts[name] = getattr(old.sections.scan, key) if getattr(new.sections.scan, key) is None else None
    return [
        trace.restated(**{name: value for name, value in facts.items() if getattr(trace, name) is None})
        for trace in traces
    ]


def _other_method(old: Setup | None, result: Result) -> list[Answer]:
    new = result.setup.measurement.method
    if old is None or old.measurement.method == new:
        return []
    text = f"the readings were recorded with the method {old.measurement.method}, and not {new}"
    return _on_every_row(
        blocks("method-differs", text, "If the recorded set-up named the wrong one, waive this."), result
    )


def _failed_checks(record: Record, result: Result) -> list[Answer]:
    """The bench was faulty when it took these readings, whatever log the new set-up names."""
    recorded = record.outcome.document.get("findings", []) if record.outcome else []
    failed = [each for each in recorded if (each["code"], each["level"]) == ("system-check-failed", "blocks")]
    if not failed or any(each.code == "system-check-failed" for each in result.findings):
        return []
    text, cure = f"when it was recorded, {failed[0]['text']}", "Scan again. If only the set-up was wrong, waive this."
    return _on_every_row(blocks("system-check-failed", text, cure), result)


def _unmet_keys(old: Setup, new: Setup) -> list[str]:
    """The keys that steer a live scan and that the new set-up changes. No replay can obey them."""
    return [
        f"{section}.{key}"
        for section in ("live", "positioner")
        for key, value in getattr(new.sections, section)
        if value != getattr(getattr(old.sections, section), key)
    ]


def _loadable_setup(record: Record) -> Setup | None:
    """A recorded set-up that no longer loads is the very reason to give another."""
    try:
        return _recorded_setup(record, "")
    except InputError:
        return None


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
    text = f"the figures differ from the record's ({versions}): {name_some(differences, _NAMED_DIFFERENCES)}"
    answers: list[Answer] = [caution("figures-differ", text)]
    if (recorded := outcome.document["verdict"]) != result.verdict:
        text = f"the record says {recorded.upper()}, but its readings now give {result.verdict.upper()} ({versions})"
        cure = "Find out which is right. To judge the readings afresh, evaluate or measure them again."
        answers += _on_every_row(blocks("verdict-differs", text, cure), result)
    return result.qualified(answers)


def _on_every_row(finding: Finding, result: Result) -> list[Answer]:
    return [finding, *(Fault(finding, series, effect="no-pass") for series in result.series)]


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
