"""Moves a simulated mast and turntable."""

from emcpost.drivers.positioner import Place, open_positioner
from emcpost.simulators import Simulator

with Simulator("maturo-ncd") as served, open_positioner(served.address) as positioner:
    positioner.allow_motion()
    positioner.polarise("V")
    assert positioner.move(Place(azimuth_deg=90, height_m=2.5)) == Place(90, 2.5)
