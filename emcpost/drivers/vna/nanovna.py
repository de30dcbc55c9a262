"""NanoVNA, NanoVNA-H and -H4, over their serial shell. The V2 and the LiteVNA speak another protocol."""

import re
from dataclasses import replace

import numpy as np

from emcpost.drivers.identity import Identity
from emcpost.drivers.shell import Shell
from emcpost.drivers.state import Citation, Handled, Unreadable, table_notes
from emcpost.drivers.transport import Transport
from emcpost.drivers.vna.analyser import Correction, Reading, Segment, Vna, covers
from emcpost.units import format_band

# Frequency, S11 and S21, without the electrical delay and the S21 offset that may be set on the screen.
_MASK = 1 | 2 | 4 | 16 | 32
_UNCORRECTED = 8
# The shell sweeps outside this without complaint, and shows only noise.
_RANGE_HZ = (9e3, 1.5e9)
_SLOWEST_HZ = 10.0
_FIRMWARE = Citation("the firmware of DiSlord and of edy555")
_FIRST_WITHOUT_DELAY = (1, 1)  # DiSlord's version from which the mask leaves the electrical delay out


class NanoVna(Vna):
    max_points = 101
    one_path = True
    low_cost = True
    state = (
        Handled("range and points on its screen", "sweep, resume", source=_FIRMWARE),
        Handled("calibration", "cal", source=_FIRMWARE),
        Handled("electrical delay", "the mask of scan, edelay", source=_FIRMWARE),
        Handled("S21 offset, smoothing and time domain", "scan, which leaves them out", source=_FIRMWARE),
        Unreadable("whether its drive and harmonic threshold are those of its calibration", source=_FIRMWARE),
    )

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.shell = Shell(transport)
        self._corrected = True
        self._is_dislords = True  # otherwise the original firmware, or one made from it
        self._found_sweep = ""
        self._has_scanned = False

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        """Its `version` is a bare number, so any shell that does not name itself is asked for its `info`."""
        return not identity.maker and not identity.model

    def prepare(self) -> None:
        self.identity = replace(self.identity, model="device")
        about = "\n".join(self.shell.query("info"))
        found = re.search(r"NanoVNA[-\w ]*", about)
        if found is None:
            raise self.error("on this serial port is not a NanoVNA", "docs/vna.md lists the models.")
        model, firmware = found[0].strip(), self.identity.firmware
        self.identity = replace(self.identity, maker="NanoVNA", model=model, text=f"{model}, {firmware}")
        self._is_dislords = "DiSlord" in about
        commands = " ".join(self.shell.query("help")).split()
        if "bandwidth" in commands:
            self.bandwidth_hz = self._bandwidth_hz("bandwidth")
        if sweep := re.fullmatch(r"(\d+) (\d+) \d+", " ".join(self.shell.query("sweep"))):
            self._found_sweep, self.found_hz = sweep[0], (float(sweep[1]), float(sweep[2]))
        version = tuple(map(int, re.findall(r"\d+", firmware)[:2]))
        has_delay = not self._is_dislords or version < _FIRST_WITHOUT_DELAY
        if has_delay and "edelay" in commands and re.search("[1-9]", delay := " ".join(self.shell.query("edelay"))):
            raise self.error(f"has its electrical delay set to {delay[:20]}", "Set that to 0.")
        for finding in table_notes(self.state, model, ["electrical delay"] * (has_delay and "edelay" not in commands)):
            self.note(finding)

    def put_back(self) -> None:
        """`scan` leaves its own points behind the range on the screen, and would spoil the next calibration."""
        has_scanned, self._has_scanned = self._has_scanned, False
        if has_scanned:
            if self._found_sweep and self._is_dislords:
                self.shell.write(f"sweep {self._found_sweep}")
            self.shell.write("resume")

    def set_bandwidth(self, bandwidth_hz: float) -> None:
        for _ in range(2):
            # With a second argument, the first is in hertz.
            self.bandwidth_hz = self._bandwidth_hz(f"bandwidth {round(bandwidth_hz)} Hz")
            if self.bandwidth_hz is not None and 1 / 2 <= self.bandwidth_hz / bandwidth_hz <= 2:
                return
        raise self.error(f"does not read back an IF bandwidth near {bandwidth_hz:g} Hz", "Leave the bandwidth out.")

    def switch_correction(self, on: bool) -> bool:
        changed = self._corrected != on
        if changed and not self._is_dislords:  # its scan has no mask for that
            if not on and "cal'ed" not in self._flags():
                return False
            self.shell.write(f"cal {'on' if on else 'off'}")
        self._corrected = on
        return changed

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        if not covers(_RANGE_HZ, segment):
            raise self.error(f"is not used outside {format_band(*_RANGE_HZ)}", "Narrow the range.")
        mask = _MASK if self._corrected else _MASK | _UNCORRECTED
        command = f"scan {segment.start_hz:.0f} {segment.stop_hz:.0f} {segment.points} {mask}"
        sweep_s = segment.points * (2 / (self.bandwidth_hz or _SLOWEST_HZ) + 2e-3)
        self._has_scanned = True
        lines = self.shell.query(command, self.transport.timeout_s + 3 * sweep_s)
        if not lines or lines[0][0].isalpha():
            raise self.error(f"answers {command!r} with {lines[0] if lines else 'nothing'}", "Update its firmware.")
        try:
            table = np.array([line.split() for line in lines], dtype=np.float64).reshape(len(lines), 5)
        except ValueError:
            raise self.shell.garbled(command, "lines that are not five numbers each") from None
        values = [table[:, 1] + 1j * table[:, 2], table[:, 3] + 1j * table[:, 4]]
        return Reading(table[:, 0], values[: len(parameters)], self._read_correction(segment, parameters))

    def _flags(self) -> list[str]:
        return " ".join(self.shell.query("cal")).split()

    def _read_correction(self, segment: Segment, parameters: tuple[str, ...]) -> Correction:
        flags = self._flags()
        if not self._corrected or "cal'ed" not in flags:
            return Correction(False, "its correction is off")
        # Es needs both a short and an open; Et is the through.
        needed = {"load": "a load", "Es": "a short and an open"} | ({"Et": "a through"} if "S21" in parameters else {})
        if missing := [standard for flag, standard in needed.items() if flag not in flags]:
            return Correction(False, f"its calibration lacks {' and '.join(missing)}")
        if not self._is_dislords:
            return Correction(None, "this firmware uses the calibration that was last saved, and drops an unsaved one")
        return self.correction_of_untold_range(segment, "its correction is on")

    def _bandwidth_hz(self, command: str) -> float | None:
        found = re.search(r"\(([1-9]\d*) ?Hz\)", " ".join(self.shell.query(command)))
        return float(found[1]) if found else None
