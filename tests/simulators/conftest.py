from contextlib import ExitStack, suppress

import pytest
import pyvisa

from emcpost.simulators.fixtures import short_sleeps, simulated_receiver, simulator  # noqa: F401
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Tone


@pytest.fixture
def connect(simulator):  # noqa: F811
    """Opens a simulator through real pyvisa-py. It is closed before the simulators stop."""

    def close(resource):
        with suppress(Exception):  # a fault may have dropped it
            resource.close()

    with ExitStack() as opened:

        def open_resource(running):
            manager = pyvisa.ResourceManager("@py")
            resource = manager.open_resource(running.address, read_termination="\n", timeout=20_000, open_timeout=5000)
            opened.callback(close, resource)
            return resource

        yield open_resource


@pytest.fixture
def tone():
    """A scene of one sine wave straight at the input."""
    return lambda frequency_hz, level, **more: Scene("tone", (Tone(frequency_hz=frequency_hz, level=level, **more),))


@pytest.fixture
def session(simulator, connect, tone):  # noqa: F811
    """A connected model, with `.sim` for its simulator. By default it sees 60 dBuV at 1 MHz."""

    def start(model, **options):
        if "scan" not in options:
            options.setdefault("scene", tone(1e6, 60.0))
        running = simulator(model, **options)
        resource = connect(running)
        resource.sim = running
        resource.error = lambda: int(resource.query("SYST:ERR?").split(",")[0])
        return resource

    return start
