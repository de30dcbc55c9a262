"""VISA to data."""

from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities, FinalRequest, Receiver, SweepRequest
from emcpost.drivers.registry import open_receiver, register_receiver
from emcpost.drivers.scpi import Scpi, Setting

__all__ = [
    "Capabilities",
    "FinalRequest",
    "Identity",
    "Receiver",
    "Scpi",
    "Setting",
    "SweepRequest",
    "open_receiver",
    "register_receiver",
]
