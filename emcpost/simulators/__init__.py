"""Simulated instruments. They share no code with the drivers or the corrections."""

from emcpost.simulators.scenes.catalogue import load_scene
from emcpost.simulators.simulator import Simulator

__all__ = ["Simulator", "load_scene"]
