"""The NanoVNA-H's shell: one path, 101 points."""

from collections.abc import Iterator

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.shell import PROMPT, ShellInstrument, Usage, parse_number
from emcpost.simulators.vna.base import RARELY, describe_bench
from emcpost.simulators.vna.bench import Reflectometer, VnaBench
from emcpost.simulators.vna.parts import delayed

_POINTS = 101
_FREQUENCY, _S11, _S21, _RAW, _NO_DELAY, _NO_OFFSET = 1, 2, 4, 8, 16, 32
_FASTEST_HZ = 4000


class SimulatedNanoVna(ShellInstrument):
    """With DiSlord's firmware, or with `original_firmware`, whose scan knows no more than the first three bits."""

    fault_kinds = ("late-reply", "dropped-connection", "cut-block", "no-terminator", "ignored-setting")

    def __init__(
        self,
        product: str,
        *,
        connected: str = "cable",
        calibrated: bool = True,
        seed: int = 0,
        original_firmware: bool = False,
    ) -> None:
        super().__init__()
        self._is_original = original_firmware
        self.calibration_is_saved = True
        version, author = ("SIM-0.8.0", "edy555") if original_firmware else ("SIM-1.2.14", "DiSlord")
        self.bench = VnaBench(connected)
        self.flags = "load isoln Es Er Et cal'ed " if calibrated else ""
        self._reflectometer = Reflectometer(self.bench, seed, one_path=True)
        self.power_cycle()
        self.command("version", lambda arguments: [version])
        self.command("info", lambda arguments: [f"Board: {product}", f"Copyright @{author}", f"Version: {version}"])
        self.command("cal", self._cal)
        self.command("sweep", self._sweep, "{start(Hz)} [stop(Hz)] [points]")
        self.command("pause", lambda arguments: setattr(self, "paused", True))
        self.command("resume", self._resume)
        self.command("edelay", lambda arguments: self._number("delay_ps", arguments))
        self.command("s21offset", lambda arguments: self._number("offset_db", arguments))
        self.command("bandwidth", self._bandwidth, is_setting=True, fault_target=True)
        self.command("scan", self._scan, "{start(Hz)} {stop(Hz)} [points] [outmask]", fault_target=True)

    def power_cycle(self) -> None:
        self._divider = 3
        self.screen = (9_000, 1_500_000_000, _POINTS)  # start, stop and points
        self.swept = self.screen  # what it truly sweeps, and would calibrate over
        self.paused = False
        self.delay_ps = self.offset_db = 0.0

    def leftovers(self) -> Iterator[Leftover]:
        yield Leftover("sweep 400000000 500000000 11", "scan 1000000 2000000 5", "pause")
        yield Leftover("bandwidth 0", "bandwidth 363")
        yield Leftover("edelay 1000")
        yield Leftover("s21offset 3")
        yield Leftover("cal off", "cal reset", self.calibrate_without_a_through, chance=4 * RARELY)

    def calibrate_without_a_through(self) -> None:
        self.flags = self.flags.replace("Et ", "")

    def greeting(self, port: int) -> bytes:
        return b"NanoVNA Shell\r\n" + PROMPT

    def describe(self) -> list[str]:
        return describe_bench(self.bench, "cal'ed" in self.flags)

    @property
    def _bandwidth_hz(self) -> int:
        return _FASTEST_HZ // (self._divider + 1)

    def _bandwidth(self, arguments: list[str]) -> list[str]:
        """One argument is the divider; with a second, whatever it is, the first is in hertz."""
        if arguments:
            number = int(parse_number(arguments[0], len(arguments) - 1))
            self._divider = min(max(_FASTEST_HZ // number - 1, 0) if arguments[1:] else number, 511)
        return [f"bandwidth {self._divider} ({self._bandwidth_hz}Hz)"]

    def _number(self, name: str, arguments: list[str]) -> list[str]:
        if not arguments:
            return [f"{getattr(self, name):f}"]
        setattr(self, name, parse_number(arguments[0]))
        return []

    def _cal(self, arguments: list[str]) -> list[str]:
        if not arguments:
            return [self.flags]
        terms = "" if arguments == ["reset"] else self.flags.replace("cal'ed ", "")
        self.flags = terms + "cal'ed " * (arguments == ["on"])
        return []

    def _sweep(self, arguments: list[str]) -> list[str]:
        if not arguments:
            return [" ".join(map(str, self.screen))]
        start_hz, stop_hz, points = [int(parse_number(word, 1, 2**32)) for word in arguments[:3]] + [
            *self.screen[len(arguments) :]
        ]
        self.swept = self.screen = start_hz, stop_hz, points
        return []

    def _resume(self, arguments: list[str]) -> None:
        self.swept, self.paused = self.screen, False

    def _scan(self, arguments: list[str]) -> list[str]:
        if len(arguments) < 2:
            raise Usage
        numbers = [int(parse_number(word, 0, 2**32)) for word in arguments]
        start_hz, stop_hz, points, mask = numbers + [_POINTS, 0][len(numbers) - 2 :]
        if not 0 < start_hz <= stop_hz:
            return ["frequency range is invalid"]
        if not 0 < points <= _POINTS:
            return [f"sweep points exceeds range {_POINTS}"]
        frequency_hz = np.floor(np.linspace(start_hz, stop_hz, points) + 0.5)
        self.swept, self.paused = (start_hz, stop_hz, points), True
        if self._is_original:
            mask &= _FREQUENCY | _S11 | _S21
        else:
            self.screen = (*self.screen[:2], points)
        # The original firmware takes the saved calibration in the place of the one that is on.
        has_terms = "Et" in self.flags or not mask & _S21, self.calibration_is_saved or not self._is_original
        is_right = "cal'ed" in self.flags and not mask & _RAW and all(has_terms)
        s = self._reflectometer.measure(frequency_hz, is_right, self._bandwidth_hz)
        if not mask & _NO_DELAY:
            s *= delayed(frequency_hz, -1e-12 * self.delay_ps)[:, None, None]
        if not mask & _NO_OFFSET and not self._is_original:
            s[:, 1, 0] *= 10 ** (self.offset_db / 20)
        self.clock.start(points * (2 / self._bandwidth_hz + 2e-3))
        self.clock.wait()
        columns = [np.char.mod("%d", frequency_hz)] if mask & _FREQUENCY else []
        for bit, values in ((_S11, s[:, 0, 0]), (_S21, s[:, 1, 0])):
            if mask & bit:
                columns += [np.char.mod("%.9f", values.real), np.char.mod("%.9f", values.imag)]
        return [" ".join(row) + " " for row in zip(*columns, strict=True)]
