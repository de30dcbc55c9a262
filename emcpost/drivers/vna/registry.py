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
    """Adds a driver, which is asked before the installed and the built-in ones. It also works as a decorator."""
    return VNAS.register(driver)


def open_vna(
    address: str,
    *,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_exchange: Listener | None = None,
) -> Vna:
    """Connects and chooses the driver. Use it in a ``with`` block. The arguments are those of `open_receiver`."""
    return VNAS.open(address, visa_library, timeout_s, on_exchange)
