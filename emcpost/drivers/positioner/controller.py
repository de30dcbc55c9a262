"""What the driver of a mast or turntable must write. All that concerns safety is in `Positioner`."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Literal

from emcpost.drivers.driver import Driver
from emcpost.drivers.identity import Identity
from emcpost.drivers.positioner.link import Link

AxisKind = Literal["mast", "table"]


class Axis(ABC):
    """One motor. A mast's figures are metres. A table's are degrees as it counts them, which may pass 360."""

    kind: AxisKind

    @abstractmethod
    def read_limits(self) -> tuple[float, float]:
        """The lowest and highest position that the controller allows; of a mast, in its present polarisation."""

    @abstractmethod
    def read_position(self) -> float: ...

    @abstractmethod
    def is_moving(self) -> bool: ...

    @abstractmethod
    def start(self, target: float) -> None:
        """Starts the motor, and returns at once."""

    @abstractmethod
    def stop(self) -> None: ...

    def check_faults(self) -> None:  # noqa: B027
        """Raises an InstrumentError if the controller has a fault to report."""

    def read_polarisation(self) -> str | None:
        """Either "H" or "V"; None if the axis cannot turn the antenna."""
        return None

    def start_polarising(self, polarisation: str) -> None:
        """Called only if `read_polarisation` gives one."""
        raise NotImplementedError


class Controller(Driver):
    """A driver writes `matches` and `find_axes`, and talks through `link`."""

    model = "positioner"  # its name in messages

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link.transport, replace(identity, model=self.model))
        self.link = link
        self.axes: list[Axis] = []

    @abstractmethod
    def find_axes(self) -> list[Axis]:
        """The masts and tables that are connected. It must not start a motor."""

    def make_ready(self) -> None:
        self.axes = self.find_axes()
