"""A cable's measurement, as ``emcpost cable`` makes it."""

from contextlib import ExitStack

from pydantic import BaseModel

from emcpost.drivers.vna import open_vna
from emcpost.formats.output import check_files
from emcpost.report.network_files import write_characterisation
from emcpost.sessions.vna import Options, measure_cable
from emcpost.sessions.vna.plan import checked_range
from emcpost.sessions.vna.prompts import Connection
from emcpost.sessions.vna.result import output_files
from emcpost.simulators import Simulator
from emcpost.ui.folder import Folder
from emcpost.ui.jobs import BackgroundJob, Jobs
from emcpost.ui.views import command_line
from emcpost.units import parse_frequency_hz


class CableRequest(BaseModel):
    name: str  # of the Touchstone file
    vna: str  # an address; or a model, if simulated
    start: str
    stop: str
    simulated: bool = False
    vendor_visa: bool = False
    calibrate: bool = False
    previous: str = ""


class CableMeasurement(BackgroundJob):
    kind = "cable"

    def __init__(self, jobs: Jobs, folder: Folder, request: CableRequest) -> None:
        super().__init__(jobs)
        self._request, self._folder = request, folder
        self._range_hz = parse_frequency_hz(request.start), parse_frequency_hz(request.stop)
        checked_range(*self._range_hz)
        name = request.name.strip().removesuffix(".s2p") + ".s2p"
        self._out = folder.path(name)
        self._previous = folder.path(request.previous) if request.previous else None
        check_files(output_files(self._out, "cable"), [self._previous], overwrite=False)
        self._simulator: Simulator | None = None
        command = ["cable", "--vna", request.vna, "--start", request.start, "--stop", request.stop, "--out", name]
        command += ["--calibrate"] * request.calibrate + ["--previous", request.previous] * bool(request.previous)
        self.shown["command"] = None if request.simulated else command_line(*command)

    def measure(self) -> None:
        request, address = self._request, self._request.vna
        with ExitStack() as running:
            if request.simulated:
                self._simulator = running.enter_context(Simulator(request.vna))
                address = self._simulator.address
            library = "vendor" if request.vendor_visa and not request.simulated else None
            vna = running.enter_context(open_vna(address, visa_library=library))
            options = Options(calibrate=request.calibrate)
            result = measure_cable(vna, *self._range_hz, options, on_prompt=self._prompt, previous=self._previous)
        self.control.raise_if_stopped()
        files = [
            self._folder.name_of(path) for path in write_characterisation(result, self._out, None, overwrite=False)
        ]
        more = {"summary": result.summary()._asdict(), "files": files, "is_usable": result.is_usable}
        self.show(result={**result.as_json(), **more})

    def _prompt(self, connection: Connection) -> None:
        self.ask(text=connection.text)
        if self._simulator is not None:  # stands in for the hands at the bench
            self._simulator.bench.connect(connection.part, connection.port)
