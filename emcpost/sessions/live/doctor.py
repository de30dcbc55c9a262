"""What `emcpost doctor` tries with a mast or a turntable. It starts no motor."""

from collections.abc import Callable, Iterator
from functools import partial

from emcpost.drivers.identity import Identity
from emcpost.drivers.positioner.controller import Axis
from emcpost.drivers.positioner.link import identify_controller
from emcpost.drivers.positioner.motion import format_position
from emcpost.drivers.positioner.positioner import POLARISATIONS
from emcpost.drivers.positioner.registry import POSITIONERS, connect_controller
from emcpost.drivers.transport import LinkError, Transport
from emcpost.findings import Finding


def identify_positioner(transport: Transport) -> Identity | None:
    """None unless there is a driver for what answers."""
    try:
        transport.reopen()
        identity = identify_controller(transport)[1]
    except LinkError:
        return None
    return identity if POSITIONERS.find(identity) else None


def positioner_steps(transport: Transport, notes: list[Finding]) -> Iterator[tuple[str, Callable[[], str]]]:
    """Each step's name and its action. The first action finds the axes that the later steps are about."""
    axes: list[Axis] = []

    def find_axes() -> str:
        controller = connect_controller(transport)
        axes.extend(controller.axes)
        notes.extend(controller.notes)
        return " and ".join(f"a {axis.kind}" for axis in axes)

    yield "find the axes", find_axes
    for axis in axes:
        yield f"read the {axis.kind}", partial(_describe, axis)
        yield f"stop the {axis.kind}", partial(_stop, axis)


def _describe(axis: Axis) -> str:
    low, high, position = (format_position(axis.kind, each) for each in (*axis.read_limits(), axis.read_position()))
    text = f"at {position}, with limits of {low} and {high}"
    if polarisation := axis.read_polarisation():
        text += f"; check by eye that the antenna is {POLARISATIONS[polarisation]}"
    return text


def _stop(axis: Axis) -> str:
    axis.stop()
    return "it still reports motion" if axis.is_moving() else "at rest"
