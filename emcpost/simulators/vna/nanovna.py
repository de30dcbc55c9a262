"""The NanoVNA-H's shell: one path, 101 points."""

import numpy as np

from emcpost.simulators.shell import PROMPT, ShellInstrument, Usage, parse_number
from emcpost.simulators.vna.base import describe_bench
from emcpost.simulators.vna.bench import Reflectometer, VnaBench

_POINTS = 101
_FREQUENCY, _S11, _S21, _RAW = 1, 2, 4, 8
_FASTEST_HZ = 4000


class SimulatedNanoVna(ShellInstrument):
    fault_kinds = ("late-reply", "dropped-connection", "cut-block", "no-terminator", "ignored-setting")

    def __init__(self, product: str, *, connected: str = "cable", calibrated: bool = True, seed: int = 0) -> None:
        super().__init__()
        self.bench = VnaBench(connected)
        self.flags = "load isoln Es Er Et cal'ed " if calibrated else ""
        self._reflectometer = Reflectometer(self.bench, seed, one_path=True)
        self.power_cycle()
        self.command("version", lambda arguments: ["SIM-1.2.14"])
        self.command("info", lambda arguments: [f"Board: {product}", "Version: SIM-1.2.14"])
        self.command("cal", lambda arguments: [self.flags])
        self.command("bandwidth", self._bandwidth, is_setting=True, fault_target=True)
        self.command("scan", self._scan, "{start(Hz)} {stop(Hz)} [points] [outmask]", fault_target=True)

    def power_cycle(self) -> None:
        self._divider = 3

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
        s = self._reflectometer.measure(frequency_hz, "cal'ed" in self.flags and not mask & _RAW, self._bandwidth_hz)
        self.clock.start(points * (2 / self._bandwidth_hz + 2e-3))
        self.clock.wait()
        columns = [np.char.mod("%d", frequency_hz)] if mask & _FREQUENCY else []
        for bit, values in ((_S11, s[:, 0, 0]), (_S21, s[:, 1, 0])):
            if mask & bit:
                columns += [np.char.mod("%.9f", values.real), np.char.mod("%.9f", values.imag)]
        return [" ".join(row) + " " for row in zip(*columns, strict=True)]
