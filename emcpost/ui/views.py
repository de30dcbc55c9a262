"""What the page is shown, as plain data."""

import math
import re
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from emcpost.correction.kinds import KINDS
from emcpost.errors import EmcpostError, InputError
from emcpost.evaluation.result import Result
from emcpost.evaluation.verdict import CheckAnswer, with_waiver
from emcpost.formats.choices import UnclearFile
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.report.figure import pretty_unit
from emcpost.sessions.budget.curve import BudgetSource
from emcpost.sessions.budget.summary import summarise
from emcpost.sessions.budget.what_if import WhatIf, try_attenuators
from emcpost.sessions.inspect import first_rows
from emcpost.setup.limits import title_of
from emcpost.setup.loaded import Setup
from emcpost.trace import DETECTORS
from emcpost.ui.folder import MOST_UPLOAD_MB
from emcpost.ui.workbench import Labels, Workbench
from emcpost.uncertainty.methods import list_methods, u_cispr_db
from emcpost.units import LEVEL_UNITS, format_frequency

_FIRST_ROWS = 8
# What is proposed as the name of each new thing: a stem, and the endings that it must be free with.
_NEW_NAMES = {
    "run": ("run", "", ".emc"),
    "before": ("before", "", ".emc"),
    "cable": ("cable", ".s2p", ".png"),
    "setup": ("bench", ".toml"),
}
_FORCE_ADVICE = re.compile(r"[,;] or give --force[^.]*")  # the workbench has no such control


def describe_error(error: Exception) -> dict[str, Any]:
    if isinstance(error, EmcpostError):
        return {"text": _FORCE_ADVICE.sub("", str(error)), "file": error.file}
    cure = "This is a defect in emcpost. Set EMCPOST_DEBUG=1 for a traceback to report."
    return {"text": f"unexpected {type(error).__name__}: {error}\n{cure}"}


def describe_choices() -> dict[str, Any]:
    """What the page's lists offer."""
    return {
        "kinds": {kind.name: {"keys": kind.keys, "methods": kind.methods} for kind in KINDS},
        "methods": {method.id: method.description for method in list_methods()},
        "detectors": DETECTORS,
        "units": list(LEVEL_UNITS),
        "most_upload_mb": MOST_UPLOAD_MB,
    }


def describe_workbench(workbench: Workbench) -> dict[str, Any]:
    folder = workbench.folder
    for _ in range(2):  # again if a file changed meanwhile, as the set-up does when a change is saved
        with folder.noting() as noted:
            shown = _describe_contents(workbench)
        workbench.shown_files = dict(noted)
        if workbench.files_mark(on_disk=False) == workbench.files_mark(on_disk=True):
            break
    return {
        **shown,
        "files_mark": workbench.files_mark(on_disk=False),
        "folder": str(folder.real_root),
        "listing": folder.listing(),
        "free_names": {use: folder.free_name(*names) for use, names in _NEW_NAMES.items()},
    }


def _describe_contents(workbench: Workbench) -> dict[str, Any]:
    workbench.put_away_stale_finals()
    shown: dict[str, Any] = {"setup": _describe_setup(workbench), "result": None, "error": None, "change": None}
    files = {name: _describe_file(workbench, name) for name in (*workbench.scans, *workbench.tables)}
    if workbench.record or (workbench.scans and shown["setup"]["loaded"]):
        try:
            result = workbench.result()
            shown["result"] = describe_result(result)
            shown["report"] = workbench.report_of(result)
            shown["command"] = _command(workbench)
            shown["change"] = workbench.before and _describe_change(workbench)
        except EmcpostError as error:
            shown["error"] = _describe_fault(workbench, error)
    return {
        **shown,
        "scans": [{**files[name], "labels": labels.model_dump()} for name, labels in workbench.scans.items()],
        "tables": [files[name] for name in workbench.tables],
        "record": workbench.record,
        "before": workbench.before,
        "revision": workbench.revision,
    }


def describe_result(result: Result) -> dict[str, Any]:
    """As ``--json`` prints it. Each finding also names its check, which tells the page where its cure is."""
    summary = result.to_dict()
    checks = {entry.finding.code: entry.check for entry in result.answers if entry.finding}
    waivable = [entry.finding.code for entry in result.answers if entry.finding and _can_be_waived(entry)]
    return {
        **summary,
        "findings": [
            {**finding, "check": checks.get(finding["code"], ""), "can_be_waived": finding["code"] in waivable}
            for finding in summary["findings"]
        ],
        "u_lab_is_lower_bound": result.setup.u_lab_is_lower_bound,
        "pretty_unit": pretty_unit(result.unit),
        "reading_unit": next((trace.unit for series in result.series for trace in series.traces), "dBuV"),
    }


def describe_budget(setup: Setup, frequency_hz: float | None) -> dict[str, Any]:
    """As ``emcpost budget --what-if`` prints it, with the curves of its plot."""
    source = BudgetSource(setup.name, setup.budget, setup.measurement.method, setup.measurement.edition, setup)
    curve = source.curve(frequency_hz)
    whole = curve if frequency_hz is None else source.curve()
    cases: list[WhatIf] = []
    padded, no_what_if = cases, None
    try:
        cases = try_attenuators(source, frequency_hz, None)
        padded = cases if frequency_hz is None else try_attenuators(source, None, None)
    except InputError as error:  # as where U_lab is stated whole; the budget itself is still shown
        no_what_if = error.cure or error.cause
    flags = ["--what-if"] * bool(cases) + ([] if frequency_hz is None else ["--at", format_frequency(frequency_hz)])
    lines = {
        "U_lab": (whole.frequency_hz, whole.u_lab_db),
        **{f"With {case.attenuator_db:g} dB": (case.curve.frequency_hz, case.curve.u_lab_db) for case in padded[1:]},
        "U_cispr": (whole.frequency_hz, u_cispr_db(setup.measurement.method, source.edition or "", whole.frequency_hz)),
    }
    return _plain(
        {
            **summarise(source, curve),
            "what_if": [case.to_dict() for case in cases],
            "range_hz": setup.measurement.range_hz,
            "command": command_line("budget", setup.name, *flags),
            "no_what_if": no_what_if,
            "curves": [
                {"label": label, "frequency_hz": grid_hz.tolist(), "level": level_db.round(3).tolist()}
                for label, (grid_hz, level_db) in lines.items()
            ],
        }
    )


def _can_be_waived(entry: CheckAnswer) -> bool:
    finding = entry.finding
    tried = finding and not entry.waived_for and with_waiver(entry.check, entry.answer, {finding.code: "a reason"})
    return bool(tried and tried.waived_for)


def _describe_setup(workbench: Workbench) -> dict[str, Any]:
    editor = workbench.editor
    shown: dict[str, Any] = {"name": editor.name, "text": "", "keys": None, "loaded": None, "error": None}
    try:
        shown["text"] = decode_text(editor.source) if editor.source.data else ""
        if shown["text"]:
            shown["keys"] = _plain(read_toml(editor.source), str.lower)
            setup = editor.load()
            shown["loaded"] = {"limit": setup.limit.name, "title": title_of(setup.limit), **asdict(setup.measurement)}
    except EmcpostError as error:
        shown["error"] = _describe_fault(workbench, error, editor.name.rpartition("/")[0] or ".")
    return {**shown, "sha256": editor.source.sha256, "is_unsaved": editor.is_unsaved, "can_undo": bool(editor.history)}


def _describe_file(workbench: Workbench, name: str) -> dict[str, Any]:
    try:
        return {"name": name, "error": None, **_plain(asdict(workbench.inspection(name)))}
    except EmcpostError as error:
        return {"name": name, "error": _describe_fault(workbench, error), "traces": [], "warnings": []}


def _describe_fault(workbench: Workbench, error: EmcpostError, start: str | None = None) -> dict[str, Any]:
    """An unclear file comes with its first rows and the choices. A set-up names its files from the folder `start`."""
    if not isinstance(error, UnclearFile):
        return describe_error(error)
    try:
        name = f"{start}/{error.file}" if start else workbench.folder.name_of(error.file)
        sheet = workbench.scans.get(name, Labels()).sheet or None
        rows = first_rows(workbench.folder.path(name), sheet=sheet, count=_FIRST_ROWS)
    except (EmcpostError, ValueError):
        return {**describe_error(error), "key": error.key, "choices": [*map(asdict, error.choices)], "rows": []}
    unclear = {"name": name, "cause": error.cause, "key": error.key, "choices": [*map(asdict, error.choices)]}
    return {**describe_error(error), **unclear, "rows": rows}


def _describe_change(workbench: Workbench) -> dict[str, Any]:
    try:
        return workbench.change().to_dict()
    except EmcpostError as error:
        return {"error": describe_error(error)}


def _command(workbench: Workbench) -> str:
    if workbench.record:
        return command_line("replay", workbench.record)
    scans = [labels.argument(name) for name, labels in workbench.scans.items()]
    return command_line("evaluate", *scans, "--setup", workbench.editor.name)


def command_line(*words: str) -> str:
    """For people to read and copy. Double quotes serve in every shell, and PowerShell needs them round a comma."""
    return " ".join(["emcpost", *(word if re.fullmatch(r"[\w./:=+-]+", word) else f'"{word}"' for word in words)])


def _plain(value: Any, spell_key: Callable[[str], str] = str) -> Any:
    """JSON has no dates and no NaN."""
    if isinstance(value, dict):
        return {spell_key(key): _plain(each, spell_key) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, spell_key) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
