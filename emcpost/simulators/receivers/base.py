"""What the SCPI receivers and analysers share: the scene at the input, the level unit, the span and the traces."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.front_end import NO_SIGNAL_DB, FrontEnd
from emcpost.simulators.scenes.catalogue import ScanLike, SceneLike, choose_scene
from emcpost.simulators.scpi.instrument import ScpiInstrument
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, ValueKind
from emcpost.units import DBM_TO_DBUV, FloatArray

CISPR_BANDWIDTHS_HZ = (200.0, 9e3, 120e3, 1e6)
RARELY = 0.04  # the chance of a leftover that a driver can only refuse
_AC_CORNER_HZ = 1e6  # typical, not from a data sheet
_75_OHM_DB = 1.76  # 10 log(75 / 50)
_FROM_DBUV = {"DBUV": 0.0, "DBMV": -60.0, "DBM": -DBM_TO_DBUV}
_DETECTOR_WORDS = {
    "peak": "POS APE",
    "negative-peak": "NEG",
    "quasi-peak": "QPE QUAS",
    "average": "AVER CAV EAV VAV",
    "rms": "RMS",
    "rms-average": "CRMS RAV",
    "sample": "SAMP",
    "normal": "NORM NORMAL",
}
DETECTORS = {word: detector for detector, words in _DETECTOR_WORDS.items() for word in words.split()}


def ladder(mantissas: Sequence[float], low: float, high: float) -> tuple[float, ...]:
    steps = (round(mantissa * 10.0**power, 6) for power in range(9) for mantissa in mantissas)
    return tuple(step for step in steps if low <= step <= high)


def nearest(value: float, steps: Sequence[float]) -> float:
    return min(steps, key=lambda step: max(step / value, value / step))


def in_steps_of(step: float) -> Callable[[float], float]:
    return lambda value: step * round(value / step)


def first_trace_only(trace: int) -> str:
    return "WRIT" if trace == 1 else "BLAN"


def check_transducer(transducer_db: float) -> float:
    if not abs(transducer_db) <= 100:
        raise InputError("the factor left on in the instrument must be within 100 dB")
    return transducer_db


def combine(mode: str, old: FloatArray | None, new: FloatArray, count: int) -> FloatArray:
    """A trace after its `count`-th sweep."""
    if old is None or old.shape != new.shape or mode == "WRIT":
        return new
    if mode in ("MAXH", "MINH"):
        return np.maximum(old, new) if mode == "MAXH" else np.minimum(old, new)
    return old if mode == "VIEW" else old + (new - old) / count


class SimulatedScpiReceiver(ScpiInstrument):
    fault_kinds = (*ScpiInstrument.fault_kinds, "overload")
    noise_figure_db = 10.0
    preselector = False
    has_two_inputs = False

    def __init__(
        self,
        identity: str,
        max_frequency_hz: float,
        *,
        scene: SceneLike | None = None,
        scan: ScanLike | None = None,
        seed: int = 0,
        confirmed_only: bool = False,
        emi_option: bool = True,
        transducer_db: float = 0.0,
        rf_input: int = 1,
    ) -> None:
        if rf_input != 1 and not (rf_input == 2 and self.has_two_inputs):
            raise InputError(f"this model has no RF input {rf_input}")
        super().__init__(identity, confirmed_only=confirmed_only)
        self.front_end = FrontEnd(choose_scene(scene, scan), seed, self.noise_figure_db, preselector=self.preselector)
        self.emi_option = emi_option
        self.transducer_db = check_transducer(transducer_db)
        self.frequency = Number("Hz", 0, max_frequency_hz)
        self.declare("offset", 0.0)
        self.declare("coupling", "DC")
        self.rf_input = rf_input  # where the cable is
        self._diversions: dict[str, Any] = {}  # by name, the one value that lets the signal through
        self._shifts: dict[str, tuple[Any, float]] = {}  # by name, the neutral value and what any other adds in dB

    def describe(self) -> list[str]:
        return self.front_end.describe()

    def correction_db(self) -> float:
        """What the instrument itself adds to every level."""
        return self["offset"] + sum(db for name, (neutral, db) in self._shifts.items() if self[name] != neutral)

    def path_loss_db(self, frequency_hz: FloatArray) -> FloatArray:
        """What the instrument's own state takes from the signal, without correcting for it."""
        is_diverted = any(self[name] != value for name, value in self._diversions.items())
        loss_db = np.full(frequency_hz.shape, NO_SIGNAL_DB * is_diverted)
        if self["coupling"] == "AC":
            loss_db += 10 * np.log10(1 + (_AC_CORNER_HZ / np.maximum(frequency_hz, 1.0)) ** 2)
        return loss_db

    def start_clock(self, duration_s: float) -> None:
        """No trigger ever comes."""
        self.clock.start(duration_s)
        if self["trigger"] != "IMM":
            self.clock.hold(at=0.0)

    def leftovers(self) -> Iterator[Leftover]:
        yield Leftover("FREQ:OFFS 20 kHz", "FREQ:OFFS -3 MHz")
        yield Leftover("TRIG:SOUR EXT", "TRIG:SOUR VID")
        yield Leftover("UNIT:POW DBM", "UNIT:POW DBMV", "UNIT:POW DBUV")
        yield Leftover("FREQ:STAR 2 MHz;STOP 3 MHz", "FREQ:STAR 400 MHz;STOP 1 GHz")
        yield Leftover("INIT:CONT OFF")
        yield Leftover("NO:SUCH:COMMAND")

    def define_diversion(self, pattern: str, name: str, kind: ValueKind, value: Any, *, confirmed: bool = True) -> None:
        """A setting that keeps the signal from the detector, unless it has this value."""
        self.setting(pattern, name, kind, value, confirmed=confirmed)
        self._diversions[name] = value

    def define_shift(
        self, pattern: str, name: str, kind: ValueKind, neutral: Any, shift_db: float, *, confirmed: bool = True
    ) -> None:
        """A setting that moves every level, unless it is `neutral`."""
        self.setting(pattern, name, kind, neutral, confirmed=confirmed)
        self._shifts[name] = neutral, shift_db

    def define_common_state(self, impedance: str, ohms: str = "", *, confirmed: bool) -> None:
        """The frequency offset, the trigger and the input impedance. `ohms` is what comes before its 50 or 75."""
        shift = Number("Hz", -self.frequency.high, self.frequency.high)
        self.setting("[SENSe<n>:]FREQuency:OFFSet", "frequency offset", shift, 0.0, confirmed=confirmed)
        sources = Choice("IMMediate EXTernal VIDeo")
        self.setting("TRIGger<n>[:SEQuence]:SOURce", "trigger", sources, "IMM", confirmed=confirmed)
        choices = Choice(f"{ohms}50 {ohms}75")
        self.define_shift(impedance, "impedance", choices, f"{ohms}50", _75_OHM_DB, confirmed=confirmed)

    def at_input_hz(self, shown_hz: FloatArray) -> FloatArray:
        """The frequency offset moves only the figures on the axis."""
        return np.abs(shown_hz - self["frequency offset"])

    def in_unit(self, level_dbuv: Any) -> Any:
        return level_dbuv + _FROM_DBUV[self["unit"]]

    def define_unit(self, pattern: str, default: str, *, confirmed: bool = True) -> None:
        self.setting(pattern, "unit", Choice("DBM DBMV DBUV"), default, confirmed=confirmed)

    def define_reference_level(self, pattern: str) -> None:
        self.setting(pattern, "reference", _Level(self), DBM_TO_DBUV)

    def define_span(self, start_hz: float, stop_hz: float) -> None:
        """An end that is set beyond the other takes that one along."""

        def set_start(value_hz: float) -> None:
            self["start"], self["stop"] = value_hz, max(value_hz, self["stop"])

        def set_stop(value_hz: float) -> None:
            self["start"], self["stop"] = min(value_hz, self["start"]), value_hz

        self.setting("[SENSe<n>:]FREQuency:STARt", "start", self.frequency, start_hz, store=set_start)
        self.setting("[SENSe<n>:]FREQuency:STOP", "stop", self.frequency, stop_hz, store=set_stop)

    def define_coupled(
        self,
        pattern: str,
        name: str,
        kind: ValueKind,
        automatic: Callable[..., Any],
        *,
        starts_automatic: bool = True,
        **how: Any,
    ) -> None:
        """A value with an ``:AUTO`` switch, which setting the value turns off. `coupled` reads it."""

        def read(*suffixes: int) -> Any:
            return self.coupled(name, *suffixes)

        def store(value: Any, *suffixes: int) -> None:
            self[name, *suffixes], self[f"{name} auto", *suffixes] = value, False

        def switch(on: bool, *suffixes: int) -> None:
            self[name, *suffixes], self[f"{name} auto", *suffixes] = read(*suffixes), on

        self.declare(f"{name} chosen", automatic)
        default = how.pop("default", automatic)
        self.setting(pattern, name, kind, default, store=store, read=how.pop("read", read), **how)
        self.setting(f"{pattern}:AUTO", f"{name} auto", BOOLEAN, starts_automatic, store=switch)

    def coupled(self, name: str, *suffixes: int) -> Any:
        return self[f"{name} chosen" if self[f"{name} auto", *suffixes] else name, *suffixes]


class _Level:
    """Kept in dBuV; given and answered in the current unit, unless the argument names its own."""

    def __init__(self, receiver: SimulatedScpiReceiver) -> None:
        self._receiver = receiver

    def parse(self, text: str) -> float:
        unit = next((unit for unit in _FROM_DBUV if text.upper().endswith(unit)), self._receiver["unit"])
        return Number("", -200, 200).parse(text.upper().removesuffix(unit).strip()) - _FROM_DBUV[unit]

    def format(self, level_dbuv: float) -> str:
        return Number().format(round(self._receiver.in_unit(level_dbuv), 6))
