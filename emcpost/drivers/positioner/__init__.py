"""Antenna masts and turntables."""

from emcpost.drivers.positioner.controller import Axis, Controller
from emcpost.drivers.positioner.positioner import Place, Positioner
from emcpost.drivers.positioner.registry import open_positioner, register_positioner

__all__ = ["Axis", "Controller", "Place", "Positioner", "open_positioner", "register_positioner"]
