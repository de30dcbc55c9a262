"""What a live scan tells and asks a front end, and how a front end holds it back."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from emcpost.errors import EmcpostError
from emcpost.evaluation.result import Result
from emcpost.trace import Trace
from emcpost.units import FloatArray

_ASK_AGAIN_S = 0.2


@dataclass(frozen=True)
class Prompt:
    """How the bench must be when the callback returns. To stop the scan, the callback raises."""

    text: str
    position: str | None  # None where there is none, or an instrument sets it
    product_on: bool
    motion: bool = False  # motors start when it is answered
    azimuth_deg: float | None = None  # for a table that is turned by hand
    height_m: float | None = None  # likewise for a mast
    mode: str | None = None  # the product's operating mode, if the set-up names any


@dataclass(frozen=True)
class Estimate:
    """How long the scan will take, told once before it starts."""

    text: str
    prescan_s: float
    each_emission_s: float
    is_long: bool  # so long that a time in the set-up may be mistyped


@dataclass(frozen=True)
class Progress:
    """A sweep is about to start. The times are estimates, without the final readings that are not yet known."""

    text: str  # the same for all the sweeps of one turn of the table, or of one maximisation
    purpose: str  # check, excluded, ambient, prescan, retune, maximise, search, sweep, final or recheck
    sweep_s: float
    done_s: float
    left_s: float  # this sweep included
    azimuth_deg: float | None = None  # as read back
    height_m: float | None = None


@dataclass(frozen=True, eq=False)
class Arrival:
    """A sweep, or a piece of a long one, has arrived. A resumed scan first tells those of its record."""

    purpose: str
    position: str | None
    traces: tuple[Trace, ...]  # as read
    frequency_hz: FloatArray
    levels: Mapping[str, FloatArray]  # by detector, corrected and in the limit's unit
    left_s: float
    azimuth_deg: float | None = None
    height_m: float | None = None

    @property
    def level(self) -> FloatArray:
        """That of the first detector."""
        return next(iter(self.levels.values()))


@dataclass(frozen=True, eq=False)
class Review:
    """A position's prescan is done. The callback returns the frequencies to measure, or None to keep this list."""

    position: str | None
    result: Result  # of that prescan
    frequencies_hz: tuple[float, ...]
    needed_hz: tuple[float, ...]  # those of them without which there is no PASS


class ScanStopped(EmcpostError):
    """`ScanControl.stop` was called."""


class ScanControl:
    """Pauses or stops a scan from another thread. While `may_move()` is False, no new motion starts."""

    def __init__(self, may_move: Callable[[], bool] = lambda: True) -> None:
        self._may_move = may_move
        self._stopped = threading.Event()
        self.is_paused = False
        self.is_held = False  # the scan is waiting for `may_move`

    def pause(self) -> None:
        """The scan waits before its next sweep or motion."""
        self.is_paused = True

    def resume(self) -> None:
        self.is_paused = False

    def stop(self) -> None:
        """Motors stop at once; a sweep that is running ends first. `run_scan` then raises ScanStopped."""
        self._stopped.set()

    def raise_if_stopped(self) -> None:
        if self._stopped.is_set():
            raise ScanStopped("the scan was stopped", cure="Resume it to go on from the last finished sweep.")

    def wait_to_sweep(self) -> None:
        self._wait_while(lambda: self.is_paused)

    def wait_to_move(self) -> None:
        def must_wait() -> bool:
            self.is_held = not self._may_move()
            return self.is_paused or self.is_held

        self._wait_while(must_wait)

    def _wait_while(self, must_wait: Callable[[], bool]) -> None:
        while must_wait() and not self._stopped.wait(_ASK_AGAIN_S):
            pass
        self.raise_if_stopped()


@dataclass(frozen=True)
class Hooks:
    """The callbacks of `run_scan`, which describes them."""

    on_prompt: Callable[[Prompt], object] | None = None
    on_estimate: Callable[[Estimate], object] | None = None
    on_progress: Callable[[Progress], object] | None = None
    on_sweep: Callable[[Arrival], object] | None = None
    on_review: Callable[[Review], Iterable[float] | None] | None = None
    control: ScanControl = field(default_factory=ScanControl)
