import numpy as np
import pytest

from emcpost.drivers.vna import open_vna
from emcpost.report.network_plot import plot_characterisation
from emcpost.sessions.vna import Options, measure_amn, measure_cable
from emcpost.simulators import Simulator


def curves(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.get_lines()}


def test_a_damaged_cable_is_drawn_with_its_notch_and_named_as_failed():
    with Simulator("keysight-ena", connected="damaged-cable") as served, open_vna(served.address) as vna:
        figure = plot_characterisation(measure_cable(vna, 30e6, 1e9, Options(repeats=3)))
    frequency_hz, loss_db = curves(figure.axes[0])["Loss"]
    assert frequency_hz[loss_db.argmax()] == pytest.approx(620e6, abs=3e6)
    below = curves(figure.axes[1])
    assert set(below) >= {"port 1", "port 2"}
    assert below["limit"][1] == pytest.approx(15)
    (ring,) = (xy for label, xy in curves(figure.axes[0]).items() if label.startswith("notches"))
    assert ring.ravel() == pytest.approx([620e6, loss_db.max()], rel=0.01)
    fitted, limit = (curves(figure.axes[0])[name][1] for name in ("fitted loss", "limit of a notch"))
    assert limit - fitted == pytest.approx(0.5)
    assert figure.get_suptitle().startswith("SIMULATED  Cable: checks fail")


def test_an_amn_is_drawn_against_its_tolerance():
    with Simulator("keysight-ena", connected="amn") as served, open_vna(served.address) as vna:
        figure = plot_characterisation(measure_amn(vna, 150e3, 30e6, Options(repeats=3)))
    frequency_hz, upper_ohm = curves(figure.axes[1])["tolerance"]
    assert upper_ohm == pytest.approx(1.2 * np.abs(1 / (1 / 50 + 1 / (2j * np.pi * frequency_hz * 50e-6))))
