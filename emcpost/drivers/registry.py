"""The drivers of receivers and spectrum analysers. A new one is one line here."""

from emcpost.drivers.catalogue import Catalogue
from emcpost.drivers.receiver import Receiver
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S

_BUILT_IN = (
    "rs_receiver:RsReceiver",
    "rs_analyser:RsAnalyser",
    "keysight:KeysightXSeries",
    "rigol:RigolDsa800",
    "siglent:SiglentSsa3000x",
    "tinysa:TinySa",
)
RECEIVERS = Catalogue[Receiver](Receiver, "receiver", "docs/instruments.md", "emcpost.receivers", _BUILT_IN)


def register_receiver(driver: type[Receiver]) -> type[Receiver]:
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator.

    examples/python/receiver_driver.py is a whole one.
    """
    return RECEIVERS.register(driver)


def open_receiver(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Receiver:
    """Connects, chooses the driver and finds what the instrument can do. Use it in a ``with`` block.

    `timeout_s`, in seconds, is for an ordinary reply; the wait for a sweep follows its time. `on_exchange` is called
    with every command and reply. `visa_library` is "vendor" or a library's path, to use that instead of pyvisa-py.

    >>> from emcpost.drivers import FinalRequest
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("rs-esr", scene="conducted-fail") as esr, open_receiver(esr.address) as receiver:
    ...     (reading,) = receiver.final(FinalRequest(742e3, 9e3))
    >>> reading.detector, round(reading.level[0]), reading.unit
    ('quasi-peak', 51, 'dBuV')
    """
    return RECEIVERS.open(address, visa_library, timeout_s, on_exchange)
