"""From a VISA address to the driver of whatever answers there."""

from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import entry_points
from pkgutil import resolve_name

from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Receiver
from emcpost.drivers.scpi import Scpi
from emcpost.drivers.shell import Shell
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, LinkError, Transport
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InputError, InstrumentError

ENTRY_POINT_GROUP = "emcpost.receivers"

_BUILT_IN = (
    "rs_receiver:RsReceiver",
    "rs_analyser:RsAnalyser",
    "keysight:KeysightXSeries",
    "rigol:RigolDsa800",
    "siglent:SiglentSsa3000x",
    "tinysa:TinySa",
)
_registered: list[type[Receiver]] = []


def register_receiver(driver: type[Receiver]) -> type[Receiver]:
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator."""
    _registered.insert(0, _checked(driver))
    return driver


def open_receiver(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Receiver:
    """Connects, chooses the driver and finds what the instrument can do. Use it in a ``with`` block.

    `timeout_s` is for an ordinary reply; the wait for a sweep follows its time. `on_exchange` is called with every
    command and reply.
    """
    transport = VisaTransport(address, visa_library=visa_library, timeout_s=timeout_s, on_exchange=on_exchange)
    try:
        identity = identify(transport)
        driver = find_driver(identity)
        if driver is None:
            raise no_driver(identity, transport.address)
        receiver = driver(transport, identity)
        receiver.capabilities  # noqa: B018
    except BaseException:
        transport.close()
        raise
    return receiver


def identify(transport: Transport) -> Identity:
    """Asks twice. A serial port is first taken for a shell, and then for SCPI."""
    talker = Shell(transport) if transport.kind == "serial" else Scpi(transport)
    with suppress(LinkError):
        return talker.identify()
    try:
        return talker.identify()
    except LinkError:
        if transport.kind == "serial":
            with suppress(LinkError):
                transport.write(b"\n")
                return Scpi(transport).identify()
        raise


def find_driver(identity: Identity) -> type[Receiver] | None:
    return next((driver for driver in _drivers() if driver.matches(identity)), None)


def no_driver(identity: Identity, address: str) -> InstrumentError:
    return InstrumentError(
        f"there is no receiver driver for {identity.text!r}",
        cure="docs/instruments.md lists the models, and shows how to register a driver of your own.",
        file=address,
    )


def _drivers() -> Iterator[type[Receiver]]:
    yield from _registered
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            yield _checked(entry.load())
        except Exception as error:
            # Falling back on a built-in driver would silently undo whatever the laboratory's own one corrects.
            raise InstrumentError(
                f"the installed receiver driver {entry.name!r} ({entry.value}) cannot be loaded: {error}",
                cure="Repair or uninstall its package.",
            ) from None
    for name in _BUILT_IN:
        yield resolve_name(f"emcpost.drivers.{name}")


def _checked(driver: object) -> type[Receiver]:
    if not (isinstance(driver, type) and issubclass(driver, Receiver)):
        raise InputError(f"{driver!r} is not a subclass of Receiver")
    if driver.__abstractmethods__:
        raise InputError(f"the driver {driver.__name__} lacks {', '.join(sorted(driver.__abstractmethods__))}")
    return driver
