"""tinySA and tinySA Ultra, over their serial shell."""

import math
import re
from dataclasses import replace

import numpy as np

from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities, FinalRequest, Receiver, Request, SweepRequest, three_db_caution
from emcpost.drivers.shell import Shell
from emcpost.drivers.transport import LinkError, Transport
from emcpost.errors import InstrumentError
from emcpost.findings import Finding, caution, note
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_frequency

_POINT = np.dtype([("mark", "S1"), ("value", "<u2")])
_VALUE = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*([umkM]?)(Hz|s|dBm?)?")
_PREFIXES = {"": 1.0, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_BANDWIDTHS_HZ = {
    "tinySA": (3e3, 10e3, 30e3, 100e3, 300e3, 600e3),
    "tinySA Ultra": (200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3),
}
# The shell sweeps outside these without complaint, and shows only noise.
_RANGE_HZ = {"tinySA": (100e3, 350e6), "tinySA Ultra": (100e3, 5.3e9)}
_ULTRA_MODE_FROM_HZ = 800e6
_MOST_ATTENUATION_DB = 31
_HIGHEST_DBM = 50.0  # far beyond what its input survives: a count that has wrapped round
_SWEEP_TIME_S = (0.003, 60.0)
# `sweeptime` is shared among the points of the screen, so a sweep is kept to as many.
_POINTS = {"tinySA": 290, "tinySA Ultra": 450}


class TinySa(Receiver):
    """Peak only: its `calc quasi` is a decay between sweeps, not CISPR's detector."""

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.shell = Shell(transport)

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker == "tinySA"

    def prepare(self) -> Capabilities:
        self._hold_attenuation(None)
        self.note(
            note(
                "state-unread",
                "the tinySA's external gain cannot be read, and was set to 0",
                "Put any amplifier or attenuator in the set-up's chain.",
            )
        )
        self.note(
            caution("dwell-unproven", "the tinySA's dwell at each point is not confirmed, so it may miss slow pulses")
        )
        return Capabilities(("peak",), _POINTS[self.identity.model])

    def take_sweep(self, request: SweepRequest) -> list[Trace]:
        # scanraw steps by whole hertz and never reaches its stop, so it is given a stop one step further.
        start_hz = math.floor(request.start_hz)
        step_hz = math.ceil((request.stop_hz - start_hz) / (request.points - 1))
        return [self._take(request, start_hz, step_hz, request.points, request.point_time_s)]

    def take_final(self, request: FinalRequest) -> list[Trace]:
        points = self.capabilities.max_points
        trace = self._take(request, round(request.frequency_hz), 0, points, request.dwell_s / points)
        return [replace(trace, frequency_hz=trace.frequency_hz[:1], level=trace.level.max(keepdims=True))]

    def _take(self, request: Request, start_hz: int, step_hz: int, points: int, dwell_s: float) -> Trace:
        model = self.identity.model
        frequency_hz = start_hz + step_hz * np.arange(points, dtype=np.float64)
        notes = self._reach(frequency_hz[0], frequency_hz[-1] - points)
        if request.preamplifier:
            raise self.error("has no preamplifier that can be read back")
        wanted_hz = next((width for width in _BANDWIDTHS_HZ[model] if width >= 0.8 * request.bandwidth_hz), None)
        if wanted_hz is None:
            raise self.error(f"has no filter as wide as {format_frequency(request.bandwidth_hz)}")
        attenuation_db = self._hold_attenuation(request.attenuation_db)
        time_s = max(dwell_s * _POINTS[model], _SWEEP_TIME_S[0])
        if time_s > _SWEEP_TIME_S[1]:
            raise self.error(f"cannot dwell for {dwell_s:g} s at each point of a sweep")
        for command in ("calc off", "ext_gain 0", f"rbw {wanted_hz / 1e3:g}", f"sweeptime {time_s:.3f}"):
            self.shell.write(command)
        zero_db = abs(self._read("zero"))
        bound_s = self.transport.timeout_s + 3 * max(time_s, self._read("sweeptime"))
        level = self._scan(start_hz, step_hz, points, bound_s) / 32 - zero_db
        level[level > _HIGHEST_DBM] = np.nan
        # The shell reports the filter and the time of the last sweep, so they are asked afterwards.
        bandwidth_hz = self._read("rbw")
        if not 0.8 * wanted_hz <= bandwidth_hz <= 1.25 * wanted_hz:
            cause = f"was sent rbw {wanted_hz / 1e3:g} but reads back {format_frequency(bandwidth_hz)}"
            raise LinkError(cause, file=self.transport.address)
        sweep_time_s = self._read("sweeptime")
        if sweep_time_s < 0.9 * dwell_s * points:
            text = f"the tinySA swept in {sweep_time_s:g} s, faster than the {dwell_s * points:g} s asked for"
            notes.append(caution("dwell-unproven", text))
        return self.make_trace(
            frequency_hz,
            level,
            "dBm",
            "peak",
            bandwidth_hz=bandwidth_hz,
            factors_applied=False,
            scan_kind="stepped" if step_hz else None,
            sweep_time_s=sweep_time_s if step_hz else None,
            measuring_time_s=None if step_hz else sweep_time_s,
            attenuation_db=attenuation_db,
            settings={
                "attenuation": f"{attenuation_db:g} dB",
                "filter": "3 dB",
                "sweep time": f"{sweep_time_s:g} s",
            },
            notes=[three_db_caution(bandwidth_hz), *notes],
        )

    def _reach(self, start_hz: float, stop_hz: float) -> list[Finding]:
        lowest_hz, highest_hz = _RANGE_HZ[self.identity.model]
        if start_hz < lowest_hz or stop_hz > highest_hz:
            raise self.error(f"measures only from {format_frequency(lowest_hz)} to {format_frequency(highest_hz)}")
        if stop_hz > _ULTRA_MODE_FROM_HZ:
            try:
                self.shell.write("ultra on")
            except LinkError:
                raise
            except InstrumentError:
                text = "the tinySA's Ultra mode could not be switched on; without it, it reads low above 800 MHz"
                return [caution("ultra-mode-off", text)]
        return []

    def _hold_attenuation(self, asked_db: float | None) -> float:
        """Fixes it, which ends its automatic choice, at no less than it was, unless asked."""
        found_db = max(self.attenuation_db or 0.0, self._read("attenuate"))
        wanted_db = math.ceil(found_db if asked_db is None else asked_db)
        if wanted_db > _MOST_ATTENUATION_DB:
            raise self.error(f"has at most {_MOST_ATTENUATION_DB} dB of attenuation")
        for _ in range(2):
            self.shell.write(f"attenuate {wanted_db}")
            if (read_db := self._read("attenuate")) >= wanted_db:
                self.attenuation_db = read_db
                return read_db
        raise self.error(f"was sent attenuate {wanted_db} but reads back {read_db:g}")

    def _read(self, command: str) -> float:
        """A command with no argument prints its usage, and then its value."""
        lines = self.shell.query(command)
        match = _VALUE.fullmatch(lines[-1]) if lines else None
        if match is None:
            raise self.shell.garbled(command, "no value; old firmware prints none, and must be updated")
        return float(match[1]) * _PREFIXES[match[2]]

    def _scan(self, start_hz: int, step_hz: int, points: int, bound_s: float) -> FloatArray:
        command = f"scanraw {start_hz} {start_hz + step_hz * points} {points}"
        # Every third byte of the points is x, so the prompt cannot turn up among them.
        reply = self.shell.query_bytes(command, lambda reply: True, bound_s).strip(b"\r\n")
        if len(reply) == 3 * points + 2 and reply.startswith(b"{") and reply.endswith(b"}"):
            records = np.frombuffer(reply[1:-1], _POINT)
            if np.all(records["mark"] == b"x"):
                return records["value"].astype(np.float64)
        what = f"{(len(reply) - 2) // 3} of {points} points" if reply.startswith(b"{") else repr(reply[:60])
        raise self.shell.garbled(command, what)
