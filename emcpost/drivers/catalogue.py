"""From a VISA address to the driver of whatever answers there, among the drivers of one kind."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from emcpost.drivers.driver import Driver
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Scpi
from emcpost.drivers.shell import Shell
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import LinkError, Transport
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InputError, InstrumentError

D = TypeVar("D", bound=Driver)


@dataclass
class Catalogue(Generic[D]):
    base: Any  # the abstract class of this kind
    kind: str
    page: str  # of the manual
    entry_point_group: str
    built_in: tuple[str, ...]  # "module:Class", below this package
    registered: list[type[D]] = field(default_factory=list)

    def register(self, driver: type[D]) -> type[D]:
        self.registered.insert(0, self._checked(driver))
        return driver

    def open(self, address: str, visa_library: str | None, timeout_s: float, on_exchange: Listener | None) -> D:
        with ExitStack() as until_ready:
            transport = VisaTransport(address, visa_library=visa_library, timeout_s=timeout_s, on_exchange=on_exchange)
            until_ready.enter_context(transport)
            identity = identify(transport)
            if (driver := self.find(identity)) is None:
                raise self.no_driver(identity, transport.address)
            instrument = driver(transport, identity)
            until_ready.enter_context(instrument)
            instrument.make_ready()
            until_ready.pop_all()
        return instrument

    def find(self, identity: Identity) -> type[D] | None:
        return next((driver for driver in self._drivers() if driver.matches(identity)), None)

    def no_driver(self, identity: Identity, address: str) -> InstrumentError:
        return InstrumentError(
            f"there is no {self.kind} driver for {identity.text!r}",
            cure=f"{self.page} lists the models, and shows how to register a driver of your own.",
            file=address,
        )

    def _drivers(self) -> Iterator[type[D]]:
        yield from self.registered
        for entry in _installed(self.entry_point_group):
            try:
                driver = self._checked(entry.load())
            except Exception as error:
                # Falling back on a built-in driver would silently undo whatever the laboratory's own one corrects.
                raise InstrumentError(
                    f"the installed {self.kind} driver {entry.name!r} ({entry.value}) cannot be loaded: {error}",
                    cure="Repair or uninstall its package.",
                ) from None
            yield driver
        for name in self.built_in:
            yield resolve_name(f"emcpost.drivers.{name}")

    def _checked(self, driver: Any) -> type[D]:
        if not (isinstance(driver, type) and issubclass(driver, self.base)):
            raise InputError(f"{driver!r} is not a subclass of {self.base.__name__}")
        if lacking := getattr(driver, "__abstractmethods__", ()):
            raise InputError(f"the driver {driver.__name__} lacks {', '.join(sorted(lacking))}")
        return driver


@cache
def _installed(group: str) -> tuple[EntryPoint, ...]:
    """Read once, since it opens a file of every installed package."""
    return tuple(entry_points(group=group))


def identify(transport: Transport) -> Identity:
    """Asks twice. A serial port is first taken for a shell, and then for SCPI; a socket may greet as a shell."""
    talker = Shell(transport) if transport.kind == "serial" else Scpi(transport)
    try:
        return talker.identify()
    except LinkError as error:
        if transport.kind == "socket" and " Shell" in error.cause:
            transport.reopen()
            talker = Shell(transport)
    try:
        return talker.identify()
    except LinkError as error:
        if transport.kind == "serial":
            with suppress(LinkError):
                transport.write(b"\n")
                return Scpi(transport).identify()
            error.cure += " A NanoVNA V2 or LiteVNA has no driver: save its sweep, and check that with --file."
        raise
