"""From a VISA address to the driver of the network analyser that answers there."""

import select
import socket
from collections.abc import Iterator
from contextlib import ExitStack
from importlib.metadata import entry_points
from pkgutil import resolve_name

from emcpost.drivers.identity import Identity
from emcpost.drivers.registry import identify
from emcpost.drivers.scpi import Scpi
from emcpost.drivers.shell import Shell
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, LinkError
from emcpost.drivers.visa import VisaTransport
from emcpost.drivers.vna.analyser import Vna
from emcpost.errors import InputError, InstrumentError

ENTRY_POINT_GROUP = "emcpost.vnas"

_BUILT_IN = (
    "pna:KeysightPna",
    "ena:KeysightEna",
    "ena:CopperMountain",
    "rohde_schwarz:RsVna",
    "librevna:LibreVna",
    "nanovna:NanoVna",
)
_registered: list[type[Vna]] = []


class _Link(VisaTransport):
    """It can also carry a shell over a raw socket, which is how a NanoVNA is simulated where there is no pty."""

    def _waiting(self) -> int:
        if self.kind != "socket" or self._socket is None:
            return super()._waiting()
        with self._translated("gave no reply"):
            ready, _, _ = select.select([self._socket], [], [], 0)
            return len(self._socket.recv(4096, socket.MSG_PEEK)) if ready else 0


def register_vna(driver: type[Vna]) -> type[Vna]:
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator."""
    _registered.insert(0, _whole(driver))
    return driver


def open_vna(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Vna:
    """Connects and chooses the driver. Use it in a ``with`` block. The arguments are those of `open_receiver`."""
    with ExitStack() as until_ready:
        transport = _Link(address, visa_library=visa_library, timeout_s=timeout_s, on_exchange=on_exchange)
        until_ready.enter_context(transport)
        identity = _identify(transport)
        if (driver := find_vna(identity)) is None:
            raise InstrumentError(
                f"there is no network analyser driver for {identity.text!r}",
                cure="docs/vna.md lists the models, and shows how to register a driver of your own.",
                file=transport.address,
            )
        vna = driver(transport, identity)
        vna.retried(vna.prepare)
        until_ready.pop_all()
    return vna


def find_vna(identity: Identity) -> type[Vna] | None:
    return next((driver for driver in _candidates() if driver.matches(identity)), None)


def _identify(transport: _Link) -> Identity:
    if transport.kind != "socket":
        return identify(transport)
    try:
        return Scpi(transport).identify()
    except LinkError as error:
        transport.reopen()
        return Shell(transport).identify() if "NanoVNA Shell" in error.cause else identify(transport)


def _candidates() -> Iterator[type[Vna]]:
    yield from _registered
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            driver = _whole(entry.load())
        except Exception as error:
            cause = f"the installed network analyser driver {entry.name!r} ({entry.value}) cannot be loaded: {error}"
            raise InstrumentError(cause, cure="Repair or uninstall its package.") from None
        yield driver
    yield from (resolve_name(f"emcpost.drivers.vna.{name}") for name in _BUILT_IN)


def _whole(driver: object) -> type[Vna]:
    if not (isinstance(driver, type) and issubclass(driver, Vna)) or driver.__abstractmethods__:
        raise InputError(f"{driver!r} is not a subclass of Vna with `matches` and `take_sweep`")
    return driver
