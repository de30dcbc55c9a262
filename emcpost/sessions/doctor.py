"""Tries each step of an instrument's driver, and keeps a transcript for a bug report."""

import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

import emcpost
from emcpost.drivers.catalogue import identify
from emcpost.drivers.driver import Driver
from emcpost.drivers.identity import Identity
from emcpost.drivers.positioner.registry import POSITIONERS
from emcpost.drivers.receiver import FinalRequest, Receiver, SweepRequest
from emcpost.drivers.registry import RECEIVERS
from emcpost.drivers.transcript import Exchange
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, LinkError, Transport
from emcpost.drivers.visa import VisaTransport
from emcpost.drivers.vna.analyser import Vna
from emcpost.drivers.vna.registry import VNAS
from emcpost.errors import EmcpostError, InputError
from emcpost.findings import Finding
from emcpost.sessions.live.doctor import identify_positioner, positioner_steps
from emcpost.sessions.vna.doctor import vna_steps
from emcpost.trace import Trace
from emcpost.units import format_frequency

_TRANSCRIPT_FORMAT = 2  # format 1 had no mark, and cut long messages short
_THREE_STATES = {True: "yes", False: "no", None: "unknown"}


@dataclass(frozen=True)
class DoctorStep:
    name: str
    status: Literal["ok", "failed", "skipped"]
    detail: str
    seconds: float = 0.0


@dataclass
class Diagnosis:
    address: str
    on_step: Callable[[DoctorStep], object] | None = None
    rf_input: int | None = None
    identity: Identity | None = None
    driver: str | None = None
    steps: list[DoctorStep] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    exchanges: list[Exchange] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(step.status != "failed" for step in self.steps)

    def attempt(self, name: str, action: Callable[[], str]) -> bool:
        """Runs one step, whose action returns what it found. No failure stops the steps after it."""
        self.exchanges.append(Exchange("event", f"step: {name}".encode()))
        started = time.monotonic()
        status: Literal["ok", "failed"] = "failed"
        try:
            detail, status = action(), "ok"
        except EmcpostError as error:
            detail = " ".join(filter(None, [f"{error.cause}.", error.cure]))
        except Exception as error:  # a defect in a driver is what a bug report is for
            detail = f"unexpected {type(error).__name__}: {error}"
        self.add(DoctorStep(name, status, detail, time.monotonic() - started))
        return status == "ok"

    def add(self, step: DoctorStep) -> None:
        self.steps.append(step)
        if self.on_step is not None:
            self.on_step(step)

    def transcript(self) -> str:
        packages = ", ".join(f"{name} {version(name)}" for name in ("PyVISA", "PyVISA-py"))
        lines = [
            f"emcpost {emcpost.__version__} doctor, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            f"Python {platform.python_version()} on {platform.system()}, {packages}",
            f"Transcript format: {_TRANSCRIPT_FORMAT}",
            f"Address: {self.address}",
            f"Identity: {self.identity or 'unknown'}",
            f"Driver: {self.driver or 'none'}",
            "",
            *(f"{step.status:8}{step.name}: {step.detail} ({step.seconds:.2f} s)" for step in self.steps),
            *(f"{found.level:8}{found}" for found in self.notes),
            "",
            "Times are UTC. > is sent, < is received, # is an event, = is the whole of a reply in Base64.",
            *(line for exchange in self.exchanges for line in exchange.lines()),
        ]
        return "\n".join(lines) + "\n"


def diagnose(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_step: Callable[[DoctorStep], object] | None = None,
    rf_input: int | None = None,
) -> Diagnosis:
    """An instrument's failure, and Ctrl-C, end up in the steps. Only a bad argument raises."""
    diagnosis = Diagnosis(address, on_step, rf_input)
    try:
        listener = diagnosis.exchanges.append
        with VisaTransport(address, visa_library=visa_library, timeout_s=timeout_s, on_exchange=listener) as transport:
            diagnosis.add(DoctorStep("connect", "ok", f"{transport.kind} link through {visa_library or 'pyvisa-py'}"))
            _examine(diagnosis, transport)
    except InputError:
        raise
    except EmcpostError as error:
        diagnosis.add(DoctorStep("connect", "failed", f"{error.cause}. {error.cure}"))
    except KeyboardInterrupt:
        diagnosis.add(DoctorStep("finish", "failed", "interrupted"))
    return diagnosis


def _examine(diagnosis: Diagnosis, transport: Transport) -> None:
    def ask_identity() -> str:
        try:
            diagnosis.identity = identify(transport)
        except LinkError:  # a positioner's controller speaks no SCPI
            if (identity := identify_positioner(transport)) is None:
                raise
            diagnosis.identity = identity
        return diagnosis.identity.text

    chosen: list[tuple[Any, Callable[[Diagnosis, Any], None]]] = []

    def choose_driver(identity: Identity) -> str:
        for find, examine in _KINDS:
            if (driver := find(identity)) is not None:
                chosen.append((driver(transport, identity), examine))
                diagnosis.driver = driver.__name__
                return driver.__name__
        if (driver := POSITIONERS.find(identity)) is not None:
            chosen.append((transport, _examine_positioner))
            diagnosis.driver = driver.__name__
            return driver.__name__
        raise RECEIVERS.no_driver(identity, transport.address)

    if diagnosis.attempt("identify", ask_identity) and diagnosis.identity is not None:
        diagnosis.attempt("choose a driver", partial(choose_driver, diagnosis.identity))
    for instrument, examine in chosen:
        try:
            examine(diagnosis, instrument)
        finally:
            if isinstance(instrument, Driver):  # nothing of a positioner was set
                diagnosis.attempt("put its settings back", partial(_put_back, instrument))


def _put_back(instrument: Driver) -> str:
    instrument.put_back()
    return "done"


def _examine_receiver(diagnosis: Diagnosis, receiver: Receiver) -> None:
    if not diagnosis.attempt("prepare", partial(_describe_capabilities, receiver)):
        diagnosis.add(DoctorStep("measure", "skipped", "the instrument could not be prepared"))
        return

    def measure(request: SweepRequest | FinalRequest) -> str:
        traces = receiver.sweep(request) if isinstance(request, SweepRequest) else receiver.final(request)
        notes = (found for trace in traces for found in trace.notes)
        diagnosis.notes = list(dict.fromkeys([*diagnosis.notes, *notes]))
        return _describe_traces(traces)

    def switch(line: str) -> str:
        receiver.select_line(line)
        return "read back"

    def choose_input(number: int) -> str:
        receiver.select_input(number)
        return str(number)

    if diagnosis.rf_input is not None:
        diagnosis.attempt("RF input", partial(choose_input, diagnosis.rf_input))
    for name, request in _receiver_requests(receiver):
        diagnosis.attempt(name, partial(measure, request))
    if not receiver.capabilities.lines:
        diagnosis.add(DoctorStep("AMN lines", "skipped", "the instrument controls no AMN"))
    # Backwards, to end on the first line.
    for line in reversed(receiver.capabilities.lines):
        diagnosis.attempt(f"AMN line {line}", partial(switch, line))


def _examine_vna(diagnosis: Diagnosis, vna: Vna) -> None:
    (name, prepare), *sweeps = vna_steps(vna)
    if not diagnosis.attempt(name, prepare):
        diagnosis.add(DoctorStep("measure", "skipped", "the instrument could not be prepared"))
        return
    for name, sweep in sweeps:
        diagnosis.attempt(name, sweep)
    diagnosis.notes = vna.notes


def _examine_positioner(diagnosis: Diagnosis, transport: Transport) -> None:
    for name, step in positioner_steps(transport, diagnosis.notes):
        diagnosis.attempt(name, step)


def _receiver_requests(receiver: Receiver) -> Iterator[tuple[str, SweepRequest | FinalRequest]]:
    """Narrow spans that every family covers, so that the whole takes seconds."""
    able = receiver.capabilities
    yield "sweep at 200 Hz", SweepRequest(100e3, 104e3, 200.0)
    yield "sweep at 9 kHz", SweepRequest(1e6, 2e6, 9e3)
    yield "sweep at 120 kHz", SweepRequest(30e6, 40e6, 120e3)
    if able.time_domain:
        yield "time-domain scan", SweepRequest(30e6, 40e6, 120e3, time_domain=True)
    if able.quick_average:
        yield "search for steady signals", SweepRequest(1e6, 1.09e6, 9e3, ("average",), dwell_s=0.02, search=True)
    for detector in able.detectors:
        yield f"{detector} final", FinalRequest(1e6, 9e3, (detector,))
    if len(together := able.detectors[: able.simultaneous_detectors]) > 1:
        yield "sweep with several detectors", SweepRequest(1e6, 1.009e6, 9e3, together)
        yield "final with several detectors", FinalRequest(1e6, 9e3, together)


def _describe_capabilities(receiver: Receiver) -> str:
    able = receiver.capabilities
    filters = "CISPR filters" if able.cispr_filters else "3 dB filters only"
    overload = "reports overload" if able.reports_overload else "no overload flag"
    return f"{', '.join(able.detectors)}; {filters}; up to {able.max_points} points; {overload}"


def _describe_traces(traces: list[Trace]) -> str:
    first = traces[0]
    highest = " / ".join(f"{np.max(trace.level):.1f}" for trace in traces)
    overload = None if first.overload is None else bool(np.any(first.overload))
    parts = [
        f"{highest} {first.unit}" if first.final else f"{first.level.size} points up to {highest} {first.unit}",
        f"bandwidth {'unknown' if first.bandwidth_hz is None else format_frequency(np.min(first.bandwidth_hz))}",
        "attenuation unknown" if first.attenuation_db is None else f"attenuation {first.attenuation_db:g} dB",
        f"overload {_THREE_STATES[overload]}",
        f"factors {_THREE_STATES[first.factors_applied]}",
    ]
    return ", ".join(parts)


# Each kind of instrument: how its driver class is found from an identity, and the steps to try with that driver.
_KINDS: tuple[tuple[Callable[[Identity], Any], Callable[[Diagnosis, Any], None]], ...] = (
    (RECEIVERS.find, _examine_receiver),
    (VNAS.find, _examine_vna),
)
