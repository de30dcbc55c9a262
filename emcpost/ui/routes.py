"""What the page may ask for. Each route checks its request, calls one workflow, and answers with a view."""

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from flask import Blueprint, request
from pydantic import validate_call

from emcpost.errors import InputError
from emcpost.report.content.change import change_spectrum
from emcpost.report.outputs import write_change
from emcpost.report.screen import in_view, whole_spectrum
from emcpost.sessions.typed_finals import TypedFinal
from emcpost.setup.limits import shipped_limits, summary_of, title_of
from emcpost.ui.cable import CableMeasurement, CableRequest
from emcpost.ui.jobs import Jobs
from emcpost.ui.live import LiveRequest, LiveScan, describe_simulators, harmonics_hz
from emcpost.ui.views import describe_budget, describe_choices, describe_workbench
from emcpost.ui.workbench import Labels, Workbench
from emcpost.units import format_band, format_frequency, parse_frequency_hz

Band = tuple[float, float]


def _route(routes: Blueprint, answer: Callable[[Callable[[], Any]], Any]) -> Callable[[Callable[..., Any]], None]:
    """A decorator: the function's name is the address, and its typed arguments are the request's JSON object."""

    def register(function: Callable[..., Any]) -> None:
        checked = validate_call(function)

        @routes.post(f"/{function.__name__}")
        @wraps(function)
        def handle() -> Any:
            given = request.get_json(silent=True)
            return answer(partial(checked, **given) if isinstance(given, dict) else checked)

    return register


def saved_routes(workbench: Workbench) -> Blueprint:
    routes, folder = Blueprint("saved", __name__), workbench.folder

    def answer(call: Callable[[], Any]) -> Any:
        """A route with nothing of its own to say answers with the whole workbench."""
        with workbench.lock:
            return call() or {"workbench": describe_workbench(workbench)}

    route = _route(routes, answer)

    @route
    def look() -> None: ...

    @route
    def choices() -> Any:
        return {**describe_choices(), **describe_simulators()}

    @route
    def upload() -> Any:
        return {"name": folder.keep(request.args["name"], request.get_data())}

    @route
    def take(names: list[str]) -> None:
        for name in names:
            workbench.take(name)

    @route
    def label(name: str, labels: Labels) -> None:
        workbench.label(name, labels)

    @route
    def put_away(name: str) -> None:
        workbench.put_away(name)

    @route
    def find_limits(words: str) -> Any:
        return {"limits": [{**summary_of(each), "title": title_of(each)} for each in shipped_limits([words])]}

    @route
    def choose_limit(name: str) -> None:
        workbench.editor.choose_limit(name)

    @route
    def change_setup(changes: list[tuple[list[str | int], Any]]) -> None:
        workbench.editor.change(changes)

    @route
    def set_setup_text(text: str, sha256: str) -> None:
        workbench.editor.set_text(text, sha256)

    @route
    def undo() -> None:
        workbench.editor.undo()

    @route
    def add_finals(readings: list[TypedFinal], unit: str) -> None:
        workbench.add_finals(readings, unit)

    @route
    def compare_with(name: str | None) -> None:
        workbench.before = name and folder.name_of(folder.path(name))

    @route
    def write_report(name: str, overwrite: bool = False) -> Any:
        return {"notices": workbench.write_report(name, overwrite), "workbench": describe_workbench(workbench)}

    @route
    def write_comparison() -> Any:
        written = write_change(workbench.change(), folder.path(folder.free_name("comparison", "")))
        return {"files": [folder.name_of(path) for path in written]}

    @route
    def saved_spectrum(view_hz: Band | None = None) -> Any:
        result = workbench.result()
        return in_view(partial(whole_spectrum, result), result.setup.measurement.range_hz, _checked(view_hz))

    @route
    def compared_spectrum(view_hz: Band | None = None) -> Any:
        spectrum_of = partial(change_spectrum, workbench.change())
        return in_view(spectrum_of, spectrum_of(1).range_hz, _checked(view_hz))

    @route
    def budget(at: str = "") -> Any:
        return describe_budget(workbench.editor.load(), parse_frequency_hz(at) if at else None)

    return routes


def job_routes(workbench: Workbench, jobs: Jobs) -> Blueprint:
    """None of those that steer a job waits for the workbench, so Stop is never held up."""
    routes = Blueprint("jobs", __name__)
    route = _route(routes, lambda call: call() or {})

    def live() -> LiveScan:
        if not isinstance(job := jobs.last.get("live"), LiveScan):
            raise InputError("no live scan has been started")
        return job

    @route
    def start_scan(form: LiveRequest) -> None:
        with workbench.lock:
            jobs.start(lambda jobs: LiveScan(jobs, workbench, form))

    @route
    def start_cable(form: CableRequest) -> None:
        jobs.start(lambda jobs: CableMeasurement(jobs, workbench.folder, form))

    @route
    def watch(revision: int) -> Any:
        return {**jobs.watch(revision), "files_mark": workbench.files_mark(on_disk=True)}

    @route
    def leave() -> None:
        jobs.page_left()

    @route
    def answer(question: int, frequencies_hz: list[float] | None = None) -> None:
        if job := jobs.running:
            job.answer(question, frequencies_hz)

    @route
    def pause(paused: bool) -> None:
        (live().control.pause if paused else live().control.resume)()
        jobs.changed()

    @route
    def stop() -> None:
        if job := jobs.running:
            job.control.stop()
            job.show(is_stopping=True)

    @route
    def live_spectrum(view_hz: Band | None = None) -> Any:
        return in_view(live().spectrum, live().setup.measurement.range_hz, _checked(view_hz))

    @route
    def final_frequency(typed: str) -> Any:
        frequency_hz, range_hz = parse_frequency_hz(typed), live().setup.measurement.range_hz
        if not range_hz[0] <= frequency_hz <= range_hz[1]:
            cause = f"{format_frequency(frequency_hz)} is outside {format_band(*range_hz)}"
            raise InputError(cause, cure='Write the unit, as in "1.5 MHz".')
        return {"frequency_hz": frequency_hz}

    @route
    def harmonics(clock: str, range_hz: Band) -> Any:
        clock_hz = parse_frequency_hz(clock)
        if clock_hz < 1000:
            raise InputError(f"{format_frequency(clock_hz)} is too low for a clock", cure='Write the unit: "25 MHz".')
        return {"harmonics": harmonics_hz(clock_hz, _checked(range_hz) or range_hz)}

    return routes


def _checked(band_hz: Band | None) -> Band | None:
    if band_hz is not None and not 0 < band_hz[0] < band_hz[1] < math.inf:
        raise InputError("the first frequency must be above zero, and below the second")
    return band_hz
