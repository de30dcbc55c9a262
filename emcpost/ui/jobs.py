"""A measurement runs in a thread of its own, so it outlives the page that started it."""

import threading
import time
from collections.abc import Callable
from typing import Any

from emcpost.errors import InputError
from emcpost.sessions.live.hooks import ScanControl, ScanStopped
from emcpost.ui.views import describe_error

# The page asks again at once after each answer. That is no timer, so a tab in the background keeps it up.
_ANSWER_WITHIN_S = 1.0
_PAGE_GONE_AFTER_S = 3.0
_PAUSE_AFTER_S = 10.0  # longer than a reload takes
_END_WITHIN_S = 30.0


class BackgroundJob:
    """`measure` does the work, and `shown` holds what the page shows of it."""

    kind = ""

    def __init__(self, jobs: "Jobs") -> None:
        self._jobs = jobs
        self.control = ScanControl(may_move=self._may_move)
        self.shown: dict[str, Any] = {"status": "running", "question": None, "error": None}
        self.thread = threading.Thread(target=self._run, daemon=True)
        self._answered = threading.Event()
        self._answer: Any = None

    def measure(self) -> None:
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        return dict(self.shown)

    def show(self, **changes: Any) -> None:
        self.shown.update(changes)
        self._jobs.changed()

    def ask(self, **question: Any) -> Any:
        """Waits for the page's answer, through any number of reloads."""
        self._answered.clear()
        self.show(question={**question, "id": self._jobs.changed()})
        while not self._answered.wait(0.1):
            self.control.raise_if_stopped()
        self.control.raise_if_stopped()
        return self._answer

    def answer(self, question_id: int, value: Any) -> None:
        """A second click must not answer the next question, or one line would be measured twice."""
        question = self.shown["question"]
        if question and question["id"] == question_id:
            self._answer = value
            self.show(question=None)
            self._answered.set()

    def _may_move(self) -> bool:
        """Whoever comes back after a while must say that it may go on: someone may be in the chamber by then."""
        if self._jobs.page_unseen_s > _PAUSE_AFTER_S:
            self.control.pause()
        return self._jobs.page_is_open

    def _run(self) -> None:
        try:
            self.measure()
        except ScanStopped:
            self.show(status="stopped", question=None)
        except Exception as error:
            self.show(status="error", question=None, error=describe_error(error))
        else:
            self.show(status="done")


class Jobs:
    """The last job of each kind. One runs at a time, since both need the person at the bench."""

    def __init__(self) -> None:
        self.last: dict[str, BackgroundJob] = {}
        self._revision = 0
        self._changed = threading.Condition()
        self._page_seen_s, self._page_has_left = time.monotonic(), True

    @property
    def running(self) -> BackgroundJob | None:
        return next((job for job in list(self.last.values()) if job.shown["status"] == "running"), None)

    def start(self, make: Callable[["Jobs"], BackgroundJob]) -> None:
        with self._changed:
            if self.running:
                raise InputError("a measurement is running", cure="Stop it, or wait for its end.")
            job = make(self)
            self.last[job.kind] = job
            job.thread.start()
            self.changed()

    def end(self) -> None:
        if job := self.running:
            job.control.stop()
            job.thread.join(_END_WITHIN_S)

    def changed(self) -> int:
        with self._changed:
            self._revision += 1
            self._changed.notify_all()
            return self._revision

    def watch(self, seen_revision: int) -> dict[str, Any]:
        """Answers when something has changed, or after a moment. Asking is the sign that the page is open."""
        self._page_seen_s, self._page_has_left = time.monotonic(), False
        with self._changed:
            self._changed.wait_for(lambda: self._revision != seen_revision, _ANSWER_WITHIN_S)
            return {"revision": self._revision, **{kind: job.describe() for kind, job in self.last.items()}}

    def page_left(self) -> None:
        self._page_has_left = True

    @property
    def page_unseen_s(self) -> float:
        return time.monotonic() - self._page_seen_s

    @property
    def page_is_open(self) -> bool:
        return not self._page_has_left and self.page_unseen_s < _PAGE_GONE_AFTER_S
