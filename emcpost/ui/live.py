"""A live scan, as ``emcpost scan`` makes it."""

import math
import threading
import time
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel

from emcpost.errors import InputError
from emcpost.evaluation.result import RESULT_FILES, Result
from emcpost.formats.output import refuse_existing, write_text
from emcpost.formats.source import load_file
from emcpost.report.curves import Spectrum
from emcpost.report.folder import check_folder, input_paths
from emcpost.report.growing_spectrum import GrowingSpectrum
from emcpost.report.outputs import write_outputs
from emcpost.report.screen import whole_spectrum
from emcpost.sessions.live.hooks import Arrival, Progress, Prompt, Review
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.setup_text import edited
from emcpost.setup.loaded import Setup
from emcpost.simulators import Simulator
from emcpost.simulators.models import MODELS
from emcpost.simulators.scenes.catalogue import built_in_scene, scene_names
from emcpost.ui.folder import Folder
from emcpost.ui.jobs import BackgroundJob, Jobs
from emcpost.ui.setup_editor import SetupEditor
from emcpost.ui.views import command_line, describe_result
from emcpost.ui.workbench import Workbench

_MOST_HARMONICS = 1000


class LiveRequest(BaseModel):
    name: str  # of the record, and of the report's folder
    receiver: str  # an address; or a model, if simulated
    positioner: str = ""  # likewise
    simulated: bool = False
    scene: str = ""
    scene_setup: bool = True  # judge by the scene's own set-up
    time_scale: float = 0.0
    vendor_visa: bool = False
    review: bool = True
    resume: bool = False


def describe_simulators() -> dict[str, Any]:
    def models(kind: str) -> dict[str, str]:
        return {name: model.description for name, model in MODELS.items() if model.device.startswith(kind)}

    scenes = {name: scene.description for name in scene_names() if (scene := built_in_scene(name)).measurement}
    return {"scenes": scenes, **{kind: models(kind) for kind in ("receivers", "vna", "positioners")}}


class LiveScan(BackgroundJob):
    kind = "live"

    def __init__(self, jobs: Jobs, workbench: Workbench, request: LiveRequest) -> None:
        super().__init__(jobs)
        self._request = request
        self._folder = folder = workbench.folder
        editor = _scene_setup(folder, request.scene) if request.simulated and request.scene_setup else workbench.editor
        self.setup: Setup = editor.load()
        name = request.name.strip().removesuffix(".emc")
        self._out, self._record = folder.path(name), folder.path(f"{name}.emc")
        for path in [folder.path(f"{name}/{file}") for file in RESULT_FILES]:
            refuse_existing(path)
        if not request.resume and self._record.exists():
            raise InputError("already exists", cure="Choose another name, or resume that scan.", file=f"{name}.emc")
        check_folder(self._out, RESULT_FILES, input_paths(self.setup), overwrite=False)
        self._growing, self._drawing = GrowingSpectrum(self.setup), threading.Lock()
        self._result: Result | None = None
        self._simulator: Simulator | None = None
        self._progress: tuple[Progress, float] | None = None
        positioner = ["--positioner", request.positioner] if request.positioner else []
        command = ["scan", "--setup", editor.name, "--receiver", request.receiver, *positioner, "--out", f"{name}.emc"]
        self.shown.update(
            request=request.model_dump(),
            name=name,
            limit=self.setup.limit.name,
            command=None if request.simulated else command_line(*command),
            drawn=jobs.changed(),
        )

    def measure(self) -> None:
        request = self._request
        receiver, positioner = request.receiver, request.positioner
        with ExitStack() as running:
            if request.simulated:
                scene = built_in_scene(request.scene)  # by name only: a scene's file could be anywhere
                simulator = Simulator(receiver, scene=scene, positioner=positioner, time_scale=request.time_scale)
                self._simulator = running.enter_context(simulator)
                receiver, positioner = simulator.address, simulator.positioner.address if simulator.positioner else ""
            result = run_scan(
                self.setup,
                receiver,
                self._record,
                positioner=positioner or None,
                resume=request.resume,
                visa_library="vendor" if request.vendor_visa and not request.simulated else None,
                control=self.control,
                on_prompt=self._prompt,
                on_estimate=lambda estimate: self.show(estimate=estimate.text),
                on_progress=self._show_progress,
                on_sweep=self._draw,
                on_review=self._review if request.review else None,
            )
        self._result, self._progress = result, None
        self.show(result=describe_result(result), drawn=self._jobs.changed())
        written = write_outputs(result, self._out, lambda notices: self.show(notices=notices))
        self.show(files=[self._folder.name_of(path) for path in written])

    def describe(self) -> dict[str, Any]:
        shown = {**self.shown, "is_paused": self.control.is_paused, "can_resume": self._record.exists()}
        if timed := self._progress:
            progress, since_s = timed
            gone_s = min(time.monotonic() - since_s, progress.sweep_s)
            shown["progress"] = asdict(progress) | {
                "left_s": progress.left_s - gone_s,
                "done_s": progress.done_s + gone_s,
            }
        return shown

    def spectrum(self, columns: int) -> Spectrum:
        if self._result is not None:
            return whole_spectrum(self._result, columns)
        with self._drawing:
            return self._growing.spectrum(columns)

    def _prompt(self, prompt: Prompt) -> None:
        self.ask(text=prompt.text, motion=prompt.motion)
        if self._simulator is not None:  # stands in for the hands at the bench
            self._simulator.product_on = prompt.product_on
            if prompt.position is not None:
                self._simulator.position = prompt.position

    def _show_progress(self, progress: Progress) -> None:
        self._progress = progress, time.monotonic()
        self.show()

    def _draw(self, arrival: Arrival) -> None:
        with self._drawing:
            self._growing.add(arrival)
        self.show(drawn=self._jobs.changed())

    def _review(self, review: Review) -> list[float] | None:
        finals = [{"frequency_hz": each, "needed": each in review.needed_hz} for each in review.frequencies_hz]
        return self.ask(position=review.position, finals=finals)


def _scene_setup(folder: Folder, scene_name: str) -> SetupEditor:
    """The bench of a simulated scene, in a folder of its own. Once written, it is the user's to edit."""
    scene, name = built_in_scene(scene_name), f"simulated-{scene_name}/setup.toml"
    path = folder.path(name)
    if not path.exists():
        scene.write_bench(path.parent)
        positions = list(scene.positions) or None
        write_text(path, edited(load_file(path), [(("measurement", "positions"), positions)]).data.decode())
    return SetupEditor(folder, name)


def harmonics_hz(clock_hz: float, range_hz: tuple[float, float]) -> list[tuple[int, float]]:
    """The order and the frequency of a clock's first harmonics in the range.

    >>> harmonics_hz(25e6, (30e6, 100e6))
    [(2, 50000000.0), (3, 75000000.0), (4, 100000000.0)]
    """
    orders = range(max(1, math.ceil(range_hz[0] / clock_hz)), math.floor(range_hz[1] / clock_hz) + 1)
    return [(order, order * clock_hz) for order in orders[:_MOST_HARMONICS]]
