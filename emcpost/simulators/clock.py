"""An instrument's own time: how long it is busy, and how much of that a client really has to wait."""

import threading
import time

_POLL_S = 0.02


class Abandoned(Exception):
    """The client that was waiting has been cleared, or its server has stopped."""


class Clock:
    """One operation at a time. Callers hold `lock`, which `wait` gives up so that another client can abort."""

    def __init__(self, lock: threading.Condition) -> None:
        self.time_scale = 0.0
        self.busy_s = 0.0  # what the instrument would have spent, whatever the time scale
        self.client = threading.local()  # `.cancelled` is the Event of the client that this thread serves
        self._lock = lock
        self._duration_s = 0.0
        self._started = 0.0
        self._frozen_at: float | None = None
        self._held = False

    def start(self, duration_s: float) -> None:
        self.abort()
        self.busy_s += duration_s
        self._duration_s, self._started, self._frozen_at = duration_s, time.monotonic(), None

    @property
    def progress(self) -> float:
        """The fraction of the last operation that is done."""
        if self._frozen_at is not None:
            return self._frozen_at
        real_s = self._duration_s * self.time_scale
        return min(1.0, (time.monotonic() - self._started) / real_s) if real_s else 1.0

    @property
    def running(self) -> bool:
        return self._held or (self._frozen_at is None and self.progress < 1)

    def hold(self, at: float | None = None) -> None:
        """Pauses a running operation where it is, or any operation at the fraction `at`."""
        if self.running or at is not None:
            self._frozen_at, self._held = self.progress if at is None else at, True

    def resume(self) -> bool:
        """False if nothing was held."""
        if not self._held:
            return False
        self._started = time.monotonic() - self.progress * self._duration_s * self.time_scale
        self._frozen_at, self._held = None, False
        self._lock.notify_all()
        return True

    def abort(self) -> None:
        if self.running:
            self._frozen_at, self._held = self.progress, False
            self.busy_s -= (1 - self._frozen_at) * self._duration_s
            self._lock.notify_all()

    def wait(self, until: float = 1.0) -> None:
        """Returns when the operation has ended, or the fraction `until` of it is done."""
        while self.running and (until == 1 or self.progress < until):
            if self.client.cancelled.is_set():
                raise Abandoned
            left_s = (until - self.progress) * self._duration_s * self.time_scale
            self._lock.wait(_POLL_S if self._held else min(left_s, _POLL_S))
