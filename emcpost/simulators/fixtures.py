"""pytest fixtures. In a conftest.py: ``pytest_plugins = ["emcpost.simulators.fixtures"]``."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

from emcpost.simulators.simulator import Simulator


@pytest.fixture
def simulator() -> Iterator[Callable[..., Simulator]]:
    """Starts simulators, with the arguments of `Simulator`, and stops them after the test."""
    with ExitStack() as running:

        def start(model: str, **options: Any) -> Simulator:
            return running.enter_context(Simulator(model, **options))

        yield start


@pytest.fixture
def simulated_receiver() -> Iterator[Simulator]:
    """An R&S ESR with signals in every band."""
    with Simulator("rs-esr") as receiver:
        yield receiver


@pytest.fixture
def short_sleeps(monkeypatch: pytest.MonkeyPatch) -> None:
    """Cuts every ``time.sleep`` to 1 ms, for a client that waits out a sweep time which it has set itself."""
    sleep = time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: sleep(min(seconds, 1e-3)))
