"""tinySA and tinySA Ultra, over their serial shell."""

import math
import re
import time

import numpy as np

from emcpost.drivers.compression import InputGain, gains_to_compare
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import (
    Capabilities,
    FinalRequest,
    Receiver,
    Request,
    SweepRequest,
    span_hz,
    three_db_caution,
)
from emcpost.drivers.scpi import Setting
from emcpost.drivers.shell import Shell
from emcpost.drivers.state import NO_SOURCE, Citation, Handled, Held, Unreadable, of_model, table_notes
from emcpost.drivers.transport import LinkError, Transport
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
_POINTS = {"tinySA": 290, "tinySA Ultra": 450}  # in one sweep: as many as its screen has
_MOST_SAMPLES = 200_000  # in one scanraw

_LNA_CURE = "An Ultra has no attenuator while its LNA is on. Set preamplifier = false under [live]."
_FIRMWARE = Citation("the firmware's source, at commit f5d5bed")
_ULTRA = "TINYSA ULTRA"
_NO_DWELL = caution(
    "peak-sampled", "the tinySA does not dwell: it takes quick samples, and a short pulse can fall between them"
)


def _sample_time_s(bandwidth_hz: float) -> float:
    """A little under the firmware's wait for the filter to settle: 0.3 ms at 100 kHz, and 0.9 ms at 10 kHz."""
    return 2e-4 + 3.5 / bandwidth_hz


def _sent(what: str, command: str, models: str = "") -> Held:
    """The shell cannot read these back, so none is put back either."""
    return Held(what, Setting(command, "", check=""), source=_FIRMWARE, models=models, put_back=False)


class TinySa(Receiver):
    """Peak only: its `calc quasi` is a decay between sweeps, not CISPR's detector."""

    state = (
        # First, because a change of mode resets all else. In an output mode, scanraw would tune the generator.
        _sent("input or generator", "mode low input"),
        _sent("external gain", "ext_gain 0"),
        _sent("trace mathematics", "calc off"),
        _sent("averaging of samples", "repeat 1"),
        _sent("trigger", "trigger auto"),
        # It keeps the lower of two samples, and so loses pulses. Only Ultra mode needs it, against images.
        _sent("spur removal", "spur off", "TINYSA$"),
        _sent("spur removal", "spur auto", _ULTRA),
        Handled("the screen's own sweep", "pause", source=_FIRMWARE),
        Handled("attenuation, bandwidth and zero level", "attenuate, rbw, zero", source=_FIRMWARE),
        Handled("LNA and Ultra mode", "lna, ultra", source=_FIRMWARE, models=_ULTRA),
        Unreadable("level calibration", source=NO_SOURCE),
        Unreadable("manual IF gain", source=NO_SOURCE),
        Unreadable("overload", source=NO_SOURCE),
    )

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.shell = Shell(transport)
        self._is_paused = False
        self._lna_is_on = False

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker == "tinySA"

    def prepare(self) -> Capabilities:
        model = self.identity.model
        states = of_model(self.state, model)
        refused = [state.what for state in states if isinstance(state, Held) and not self._takes(state.commands)]
        self._is_paused = self._takes("pause")
        self._hold_attenuation(None)
        for finding in table_notes(states, model, refused):
            self.note(finding)
        text = f"any external gain of the {model} was set to 0, and cannot be read or put back"
        self.note(note("state-changed", text, "Put any amplifier or attenuator in the set-up's chain."))
        self.note(_NO_DWELL)
        return Capabilities(("peak",), _POINTS[model])

    def put_back(self) -> None:
        # A frozen screen would show the next user a quiet band.
        was_paused, self._is_paused = self._is_paused, False
        if was_paused:
            self.shell.write("resume")

    def gains_for_attenuator_test(self) -> tuple[InputGain, InputGain] | None:
        if self._lna_is_on:
            return InputGain(0.0, preamplifier=True), InputGain(0.0, preamplifier=False)
        return gains_to_compare(self.attenuation_db or 0.0, preamplifier_on=False)

    def take_sweep(self, request: SweepRequest) -> list[Trace]:
        start_hz = math.floor(request.start_hz)
        step_hz = math.ceil((request.stop_hz - start_hz) / (request.points - 1))  # scanraw steps by whole hertz
        return [self._take(request, start_hz, step_hz, request.points, request.point_time_s)]

    def take_final(self, request: FinalRequest) -> list[Trace]:
        return [self._take(request, round(request.frequency_hz), 0, 1, request.dwell_s)]

    def _take(self, request: Request, start_hz: int, step_hz: int, points: int, dwell_s: float) -> Trace:
        frequency_hz = start_hz + step_hz * np.arange(points, dtype=np.float64)
        notes = self._reach(*span_hz(request))
        wanted_hz = self._choose_filter_hz(request.bandwidth_hz)
        if request.preamplifier is not None and self.identity.model.upper() == _ULTRA:
            self.shell.write(f"lna {'on' if request.preamplifier else 'off'}")
        elif request.preamplifier:
            raise self.error("has no preamplifier")
        attenuation_db = self._hold_attenuation(request.attenuation_db)
        for command in ("calc off", "ext_gain 0", f"rbw {wanted_hz / 1e3:g}"):
            self.shell.write(command)
        zero_db = abs(self._read("zero"))
        counts, listened_s = self._listen(start_hz, step_hz, points, dwell_s, _sample_time_s(wanted_hz))
        level = counts / 32 - zero_db
        level[level > _HIGHEST_DBM] = np.nan
        # The shell reports the filter of the last sweep, so it is asked afterwards.
        bandwidth_hz = self._read("rbw")
        if not 0.8 * wanted_hz <= bandwidth_hz <= 1.25 * wanted_hz:
            cause = f"was sent rbw {wanted_hz / 1e3:g} but reads back {format_frequency(bandwidth_hz)}"
            raise LinkError(cause, file=self.transport.address)
        return self.make_trace(
            frequency_hz,
            level,
            "dBm",
            "peak",
            bandwidth_hz=bandwidth_hz,
            factors_applied=False,
            scan_kind="stepped" if step_hz else None,
            measuring_time_s=listened_s / max(points - 1, 1),
            attenuation_db=attenuation_db,
            settings={"filter": "3 dB", "preamplifier": "on" if self._lna_is_on else "off"},
            notes=[three_db_caution(bandwidth_hz), *notes],
        )

    def _listen(
        self, start_hz: int, step_hz: int, points: int, dwell_s: float, sample_s: float
    ) -> tuple[FloatArray, float]:
        """The highest count near each point, and how long the samples took.

        scanraw takes one sample a frequency and never waits, whatever `sweeptime` says. So each point is cut into
        finer steps, and the whole is repeated until the time is up by the computer's clock.
        """
        samples_a_point = min(math.ceil(dwell_s / sample_s), _MOST_SAMPLES // points)
        if step_hz:
            fine_step_hz = max(step_hz // samples_a_point, 1)
            offsets_hz = np.arange(0, step_hz * (points - 1) + fine_step_hz, fine_step_hz)
            nearest_point = np.rint(offsets_hz / step_hz).clip(max=points - 1).astype(int)
        else:
            fine_step_hz, nearest_point = 0, np.zeros(samples_a_point, dtype=int)
        samples = nearest_point.size
        highest, listened_s = np.zeros(points), 0.0
        # The first and the last point have only half a step of samples.
        while listened_s < 0.999 * dwell_s * max(points - 1, 1):
            started = time.monotonic()
            counts = self._scan(start_hz, fine_step_hz, samples, self.transport.timeout_s + 3 * samples * sample_s)
            np.maximum.at(highest, nearest_point, counts)
            listened_s += samples * sample_s if self.identity.simulated else time.monotonic() - started
        return highest, listened_s

    def _choose_filter_hz(self, bandwidth_hz: float) -> float:
        for width_hz in _BANDWIDTHS_HZ[self.identity.model]:
            if width_hz >= 0.8 * bandwidth_hz:
                return width_hz
        raise self.error(f"has no filter as wide as {format_frequency(bandwidth_hz)}")

    def _takes(self, command: str) -> bool:
        """For a command that older firmware may lack."""
        return self.shell.query_bytes(command, lambda reply: True).strip() == b""

    def _reach(self, start_hz: float, stop_hz: float) -> list[Finding]:
        lowest_hz, highest_hz = _RANGE_HZ[self.identity.model]
        if start_hz < lowest_hz or stop_hz > highest_hz:
            raise self.error(f"measures only from {format_frequency(lowest_hz)} to {format_frequency(highest_hz)}")
        if stop_hz > _ULTRA_MODE_FROM_HZ and not self._takes("ultra on"):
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
            # The firmware ignores the value that it already has, and would stay automatic.
            self.shell.write(f"attenuate {wanted_db + 1}")
            # No command reads the LNA, but its path has no attenuator.
            self._lna_is_on = self.identity.model.upper() == _ULTRA and self._read("attenuate") == 0
            self.shell.write(f"attenuate {wanted_db}")
            if (read_db := self._read("attenuate")) >= wanted_db or (self._lna_is_on and not asked_db):
                self.attenuation_db = read_db
                return read_db
        raise self.error(f"was sent attenuate {wanted_db} but reads back {read_db:g}", _LNA_CURE)

    def _read(self, command: str) -> float:
        """A command with no argument prints its usage, and then its value."""
        lines = self.shell.query(command)
        match = _VALUE.fullmatch(lines[-1]) if lines else None
        if match is None:
            raise self.shell.garbled(command, "no value; old firmware prints none, and must be updated")
        return float(match[1]) * _PREFIXES[match[2]]

    def _scan(self, start_hz: int, step_hz: int, points: int, bound_s: float) -> FloatArray:
        # scanraw never reaches its stop, so it is given a stop one step further.
        command = f"scanraw {start_hz} {start_hz + step_hz * points} {points}"
        # Every third byte of the points is x, so the prompt cannot turn up among them.
        reply = self.shell.query_bytes(command, lambda reply: True, bound_s).strip(b"\r\n")
        if len(reply) == 3 * points + 2 and reply.startswith(b"{") and reply.endswith(b"}"):
            records = np.frombuffer(reply[1:-1], _POINT)
            if np.all(records["mark"] == b"x"):
                return records["value"].astype(np.float64)
        what = f"{(len(reply) - 2) // 3} of {points} points" if reply.startswith(b"{") else repr(reply[:60])
        raise self.shell.garbled(command, what)
