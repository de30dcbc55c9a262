"""The drivers of masts and turntables. A new one is one line here."""

import re
from collections.abc import Sequence
from contextlib import ExitStack

from emcpost.drivers.catalogue import Catalogue
from emcpost.drivers.positioner.controller import Controller
from emcpost.drivers.positioner.link import identify_controller
from emcpost.drivers.positioner.positioner import Positioner
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, Transport
from emcpost.drivers.visa import VisaTransport

_BUILT_IN = (
    "positioner.ets:EmCenter",
    "positioner.ets:Ets2090",
    "positioner.register:InncoCo3000",
    "positioner.register:MaturoNcd",
)
POSITIONERS = Catalogue[Controller](Controller, "positioner", "docs/chamber.md", "emcpost.positioners", _BUILT_IN)


def register_positioner(driver: type[Controller]) -> type[Controller]:
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator."""
    return POSITIONERS.register(driver)


def open_positioner(
    address: str | Sequence[str],
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Positioner:
    """Connects to a mast, a turntable or both, and moves nothing. Use it in a ``with`` block.

    Where each has its own VISA address, give both, as a list or with a comma between them.

    >>> from emcpost.drivers.positioner import Place
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("innco-co3000") as served, open_positioner(served.address) as positioner:
    ...     positioner.allow_motion()
    ...     positioner.polarise("V")
    ...     positioner.move(Place(azimuth_deg=90, height_m=1.5))
    Place(azimuth_deg=90.0, height_m=1.5)
    """
    with ExitStack() as until_ready:
        controllers = []
        for each in split_addresses(address):
            transport = VisaTransport(each, visa_library=visa_library, timeout_s=timeout_s, on_exchange=on_exchange)
            controllers.append(connect_controller(until_ready.enter_context(transport)))
        until_ready.pop_all()
    return Positioner(controllers)


def connect_controller(transport: Transport) -> Controller:
    """Chooses the driver and finds the axes. A fault that is left from earlier is an error."""
    link, identity = identify_controller(transport)
    if (driver := POSITIONERS.find(identity)) is None:
        raise POSITIONERS.no_driver(identity, transport.address)
    controller = driver(link, identity)
    controller.make_ready()
    if not controller.axes:
        raise controller.error("has neither a mast nor a turntable", "Check that they are connected and switched on.")
    for axis in controller.axes:
        axis.check_faults()
    return controller


def split_addresses(address: str | Sequence[str]) -> list[str]:
    """A comma parts two addresses, but for the one in such as ``TCPIP::gateway::gpib0,8::INSTR``."""
    given = [address] if isinstance(address, str) else address
    return [part for each in given for part in re.split(r",(?![\d,]+::)", each)]
