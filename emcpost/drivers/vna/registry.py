"""The drivers of network analysers. A new one is one line here."""

from emcpost.drivers.catalogue import Catalogue
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S
from emcpost.drivers.vna.analyser import Vna

_BUILT_IN = (
    "vna.pna:KeysightPna",
    "vna.ena:KeysightEna",
    "vna.ena:CopperMountain",
    "vna.rohde_schwarz:RsVna",
    "vna.librevna:LibreVna",
    "vna.nanovna:NanoVna",
)
VNAS = Catalogue[Vna](Vna, "network analyser", "docs/vna.md", "emcpost.vnas", _BUILT_IN)


def register_vna(driver: type[Vna]) -> type[Vna]:
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator.

    ::

        @register_vna
        class Acme(Vna): ...  # with `matches` and `take_sweep`; see examples/python/vna_driver.py
    """
    return VNAS.register(driver)


def open_vna(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Vna:
    """Connects to the network analyser at a VISA address, and chooses its driver. Use it in a ``with`` block.

    `timeout_s` is the wait in seconds for an ordinary reply; the wait for a sweep follows its time. `visa_library` is
    "vendor" or the path of a VISA library; the default is pyvisa-py. `on_exchange` gets every command and reply.

    >>> from emcpost.drivers.vna import Segment
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-pna", connected="attenuator") as simulator, open_vna(simulator.address) as vna:
    ...     network = vna.sweep(Segment(30e6, 1e9, points=11))
    >>> round(network.s_db[0, 1, 0])
    -10
    """
    return VNAS.open(address, visa_library, timeout_s, on_exchange)
