"""tinySA and tinySA Ultra."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.base import check_transducer, combine
from emcpost.simulators.receivers.front_end import NO_SIGNAL_DB, FrontEnd
from emcpost.simulators.scenes.catalogue import ScanLike, SceneLike, choose_scene
from emcpost.simulators.scenes.scene import Look
from emcpost.simulators.scpi.values import as_text
from emcpost.simulators.shell import PROMPT, Binary, ShellInstrument, Usage, parse_number
from emcpost.units import DBM_TO_DBUV, FloatArray

_CALCULATIONS = {"off": "WRIT", "minh": "MINH", "maxh": "MAXH", "maxd": "MAXH", "quasi": "WRIT"}
_CALCULATIONS |= dict.fromkeys(("aver4", "aver16", "aver"), "AVER")
_UNITS_FROM_DBM = {"dBm": 0.0, "dBmV": DBM_TO_DBUV - 60, "dBuV": DBM_TO_DBUV}
_MAX_RAW_POINTS = 1_000_000
# The Ultra's firmware waits this long for each filter to settle before it takes a sample.
_FILTERS_HZ = (300, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3)
_SAMPLE_TIMES_S = (18.7e-3, 4e-3, 1.6e-3, 0.9e-3, 0.4e-3, 0.3e-3, 0.15e-3)


@dataclass(frozen=True)
class _Hardware:
    version: tuple[str, ...]
    max_points: int
    zero_db: int
    usage_khz: tuple[float, float]
    bandwidths_khz: tuple[float, ...]  # the steps between the ends are typical, not confirmed


_HARDWARE = {
    "tinySA": _Hardware(("tinySA_v1.4-SIM",), 290, 128, (2, 600), (3, 10, 30, 100, 300, 600)),
    "tinySA4": _Hardware(
        ("tinySA4_v1.4-SIM", "HW Version:V0.4.5.1"), 450, 174, (0.2, 850), (0.2, 1, 3, 10, 30, 100, 300, 600, 850)
    ),
}


class SimulatedTinySa(ShellInstrument):
    fault_kinds = (*ShellInstrument.fault_kinds, "overload")

    def __init__(
        self,
        product: str,
        *,
        scene: SceneLike | None = None,
        scan: ScanLike | None = None,
        seed: int = 0,
        confirmed_only: bool = False,
        emi_option: bool = True,
        transducer_db: float = 0.0,
    ) -> None:
        """`confirmed_only` and `emi_option` change nothing: the firmware is known, and has no options."""
        super().__init__()
        self.front_end = FrontEnd(choose_scene(scene, scan), seed, 10.0, preselector=False)
        self._hardware = hardware = _HARDWARE[product]
        self._transducer_db = check_transducer(transducer_db)
        self.power_cycle()
        self.command("version", lambda arguments: list(hardware.version))
        self.command(
            "info", lambda arguments: ["tinySA ULTRA" if product == "tinySA4" else "tinySA", *hardware.version]
        )
        self.command("pause", lambda arguments: setattr(self, "_paused", True))
        self.command("resume", lambda arguments: setattr(self, "_paused", False))
        self.command("status", lambda arguments: ["Paused" if self._paused else "Resumed"])
        usage = "{:g}..{:g}|auto".format(*hardware.usage_khz)
        self.setting("rbw", usage, self._set_bandwidth, lambda: _prefixed(self._actual_hz, 1) + "Hz", fault_target=True)
        self.setting("attenuate", "0..31|auto", self._set_attenuation, lambda: f"{self._attenuation():4.2f}")
        self.setting("sweeptime", "0.003..60", self._set_sweep_time, lambda: _prefixed(self._actual_s, 3) + "s")
        self.setting("zero", "{level}", self._set_zero, lambda: f"{self._zero_db}dBm")
        self.setting("ext_gain", "-100.0..+100.0", self._set_gain)
        self.setting("calc", "[{trace#}] " + "|".join(_CALCULATIONS), self._set_calculation, self._show_calculation)
        self.setting("spur", "off|on", lambda word: setattr(self, "_spur", _one_of(word, "off", "on", "auto")))
        self.setting("repeat", "1..1000", lambda word: setattr(self, "_repeat", int(parse_number(word, 1, 1000))))
        self.setting("trigger", "auto|normal|single", lambda word: _one_of(word, "auto", "normal", "single"))
        if product == "tinySA4":
            self.setting("lna", "off|on", lambda word: setattr(self, "_lna", _one_of(word, "off", "on") == "on"))
            self.setting("ultra", "off|on", lambda word: _one_of(word, "off", "on"))
        self.command("mode", self._set_mode, "low|high input|output", is_setting=True)
        self.command("trace", self._set_unit, "{dBm|dBmV|dBuV}", is_setting=True)
        self.command("scan", self._scan, "{start(Hz)} {stop(Hz)} [points] [outmask]", fault_target=True)
        self.command("scanraw", self._scan_raw, "{start(Hz)} {stop(Hz)} [points]", fault_target=True)

    def greeting(self, port: int) -> bytes:
        """On a socket only, where it tells a client not to speak SCPI."""
        return b"tinySA Shell\r\n" + PROMPT

    def describe(self) -> list[str]:
        return self.front_end.describe()

    def leftovers(self) -> Iterator[Leftover]:
        yield Leftover("mode low output", "mode high input")
        yield Leftover("ext_gain 20", "ext_gain -6.5")
        yield Leftover("calc minh", "calc aver16", "calc quasi")
        yield Leftover("attenuate 0", "attenuate 12")
        yield Leftover("rbw 3", "rbw 600")
        for command in ("repeat 100", "spur on", "lna on", "zero 150", "trace dBuV", "sweeptime 30", "pause"):
            yield Leftover(command)

    def power_cycle(self) -> None:
        self._mode = ["low", "input"]
        self._zero_db = self._hardware.zero_db
        self._gain_db = -self._transducer_db
        self._reset_settings()

    def _reset_settings(self) -> None:
        self._repeat, self._spur = 1, "auto"
        self._bandwidth_hz: float | None = None
        self._attenuation_db: float | None = None
        self._actual_hz = self._hardware.bandwidths_khz[-1] * 1e3
        self._sweep_time_s, self._actual_s = 0.0, 0.1
        self._unit = "dBm"
        self._paused = self._lna = False
        self._set_calculation("off")

    def _filter_hz(self, wanted_hz: float) -> float:
        """The narrowest filter that is wide enough."""
        steps_hz = [step * 1e3 for step in self._hardware.bandwidths_khz]
        return next((step for step in steps_hz if step >= wanted_hz - 1e-6), steps_hz[-1])

    def _set_bandwidth(self, word: str) -> None:
        if word in ("auto", "0"):
            self._bandwidth_hz = None
        else:
            self._bandwidth_hz = self._actual_hz = self._filter_hz(parse_number(word, *self._hardware.usage_khz) * 1e3)

    def _set_attenuation(self, word: str) -> None:
        if word == "auto":
            self._attenuation_db = None
        elif (wanted_db := int(parse_number(word))) != self._attenuation():  # the same value leaves it automatic
            self._attenuation_db = min(max(wanted_db, 0), 31)

    def _attenuation(self) -> float:
        if self._lna:
            return 0.0  # the LNA's path has no attenuator
        automatic_db = min(31.0, self.front_end.safe_attenuation_db() - 10)
        return automatic_db if self._attenuation_db is None else self._attenuation_db

    def _set_sweep_time(self, word: str) -> None:
        self._sweep_time_s = min(parse_number(word, 0), 60.0)
        self._actual_s = max(self._sweep_time_s, 0.003)

    def _set_zero(self, word: str) -> None:
        self._zero_db = int(parse_number(word, -1000, 1000))

    def _set_gain(self, word: str) -> None:
        self._gain_db = parse_number(word, -100, 100)

    def _set_calculation(self, word: str) -> None:
        self._calculation = _one_of(word, *_CALCULATIONS)
        self._held: FloatArray | None = None
        self._held_span: tuple[float, ...] = ()
        self._sweeps = 0

    def _show_calculation(self) -> str:
        return self._calculation.upper()

    def _set_mode(self, arguments: list[str]) -> None:
        mode = ["low", *arguments] if len(arguments) == 1 else arguments
        if len(mode) != 2 or mode[0] not in ("low", "high") or mode[1] not in ("input", "output"):
            raise Usage
        if mode != self._mode:
            self._mode = mode
            self._reset_settings()

    def _set_unit(self, arguments: list[str]) -> list[str]:
        if not arguments:
            return [f"1: {self._unit} 0.000000000 10.000000000"]
        self._unit = _one_of(arguments[0], *_UNITS_FROM_DBM)
        return []

    def _span(self, arguments: list[str], most: int) -> tuple[int, int, int]:
        if len(arguments) < 2:
            raise Usage
        start_hz, stop_hz = (round(parse_number(word, 0, 1e11)) for word in arguments[:2])
        if start_hz > stop_hz:
            raise Usage
        return (
            start_hz,
            stop_hz,
            int(parse_number(arguments[2], 1, most)) if arguments[2:] else self._hardware.max_points,
        )

    def _sweep_dbm(self, points_hz: FloatArray, step_hz: float) -> FloatArray:
        """One sample a point, and sub-steps between points that are far apart. `sweeptime` adds no dwell."""
        self._actual_hz = self._bandwidth_hz or self._filter_hz(2 * step_hz)
        point_s = max(1.0, 2 * step_hz / self._actual_hz) * np.interp(self._actual_hz, _FILTERS_HZ, _SAMPLE_TIMES_S)
        self._actual_s = self._sweep_time_s or points_hz.size * point_s
        look = Look(points_hz, self._actual_hz * math.sqrt(2), point_s, swept=True)
        # Repeats are averaged, and spur removal keeps the lower of two samples: either loses pulses.
        detector = "average" if self._repeat > 1 or self._spur == "on" else "peak"
        readings = self.front_end.measure(
            look,
            [detector],
            self._attenuation(),
            self._lna,
            overload=bool(self.faults.take("overload")),
            path_loss_db=NO_SIGNAL_DB * (self._mode != ["low", "input"]),
        )
        self.clock.start(points_hz.size * point_s)
        self.clock.wait()
        return readings.level_dbuv[detector] - DBM_TO_DBUV - self._gain_db

    def _scan(self, arguments: list[str]) -> list[str]:
        start_hz, stop_hz, points = self._span(arguments, self._hardware.max_points)
        mask = int(parse_number(arguments[3], 0, 255)) if arguments[3:] else 0
        points_hz = np.rint(np.linspace(start_hz, stop_hz, points))
        level = self._sweep_dbm(points_hz, (stop_hz - start_hz) / max(1, points - 1))
        if self._held_span != (span := (start_hz, stop_hz, points)):
            self._held, self._held_span, self._sweeps = None, span, 0
        self._sweeps += 1
        self._held = combine(_CALCULATIONS[self._calculation], self._held, level, self._sweeps)
        self._paused = True
        columns = [
            as_text(points_hz, "%d "),
            as_text(self._held + _UNITS_FROM_DBM[self._unit], "%e 0.000000000 "),
            as_text(np.zeros(points), "%e 0.000000000 "),  # the stored trace
        ]
        chosen = [column.split(",") for bit, column in enumerate(columns) if mask >> bit & 1]
        return list(map("".join, zip(*chosen, strict=True)))

    def _scan_raw(self, arguments: list[str]) -> Binary:
        start_hz, stop_hz, points = self._span(arguments, _MAX_RAW_POINTS)
        step_hz = (stop_hz - start_hz) // points  # so the stop frequency is not reached
        level = self._sweep_dbm(start_hz + step_hz * np.arange(points, dtype=float), step_hz)
        # The format has no NaN, so what a saved scan does not cover reads full scale.
        counts = np.clip(np.nan_to_num(np.rint((level + self._zero_db) * 32), nan=0xFFFF), 0, 0xFFFF).astype(int)
        if self.faults.take("lf-in-block"):
            lowest = counts.argmin()
            counts[lowest] = max(ord("\n"), counts[lowest] - (counts[lowest] - ord("\n")) % 256)
        payload = np.column_stack([np.full(points, ord("x")), counts & 0xFF, counts >> 8]).astype(np.uint8).tobytes()
        return Binary(b"{" + payload + b"}", b"{" + payload[: points // 2 * 3] + b"}")


def _one_of(word: str, *choices: str) -> str:
    if word not in choices:
        raise Usage
    return word


def _prefixed(value: float, decimals: int) -> str:
    """As the firmware prints a float: ``300.0k``, ``12.500m``."""
    scale, prefix = (1e3, "k") if value >= 1e3 else (1e-3, "m") if value < 1 else (1.0, "")
    return f"{value / scale:.{decimals}f}{prefix}"
