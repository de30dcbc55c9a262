"""The simulated parts, against scikit-rf's own models and closed forms."""

import numpy as np
import pytest
import skrf

from emcpost.errors import InputError
from emcpost.simulators.vna.bench import Reflectometer, VnaBench

FREQUENCY_HZ = np.linspace(30e6, 1e9, 301)


def test_the_cable_is_scikit_rfs_line_between_two_capacitors():
    ghz = FREQUENCY_HZ / 1e9
    gamma = ((1 + 1j) * 0.25 * np.sqrt(ghz) + 0.05 * ghz) / 8.685889638 + 2j * np.pi * FREQUENCY_HZ / (0.66 * 299792458)
    frequency = skrf.Frequency.from_f(FREQUENCY_HZ, unit="Hz")
    line, port = skrf.media.DefinedGammaZ0(frequency, 50, 51, gamma=gamma), skrf.media.DefinedGammaZ0(frequency)
    expected = port.shunt_capacitor(0.25e-12) ** line.line(10, "m") ** port.shunt_capacitor(0.15e-12)
    assert VnaBench().truth("cable", FREQUENCY_HZ) == pytest.approx(expected.s, abs=1e-7)


@pytest.mark.parametrize(
    "part", [part for part in VnaBench().parts if part not in ("preamplifier", "site", "poor-site")]
)
def test_every_part_is_passive_and_reciprocal(part):
    s = VnaBench().truth(part, np.geomspace(9e3, 6e9, 400))
    assert np.linalg.svd(s, compute_uv=False).max() <= 1 + 1e-9
    assert s == pytest.approx(s.transpose(0, 2, 1))


def test_the_amn_is_near_50_ohm_beside_50_microhenry_and_5_ohm():
    frequency_hz = np.geomspace(9e3, 30e6, 50)
    s11 = VnaBench().truth("amn", frequency_hz)[:, 0, 0]
    nominal_ohm = 1 / (1 / 50 + 1 / (5 + 2j * np.pi * frequency_hz * 50e-6))
    assert 50 * (1 + s11) / (1 - s11) == pytest.approx(nominal_ohm, rel=0.07)


def test_port_2_turns_a_part_round():
    bench = VnaBench()
    bench.connect("amn", 2)
    assert bench.at_the_ports(FREQUENCY_HZ)[:, 1, 1] == pytest.approx(bench.truth("amn", FREQUENCY_HZ)[:, 0, 0])
    with pytest.raises(InputError, match="Did you mean 'cable'"):
        bench.connect("cabel")


def test_errors_are_large_without_a_calibration_and_noise_follows_the_bandwidth():
    bench = VnaBench("load")
    meter = Reflectometer(bench, seed=1)
    assert np.abs(meter.measure(FREQUENCY_HZ, False, 1e3)[:, 0, 0]).min() > 0.05
    assert np.abs(meter.measure(FREQUENCY_HZ, True, 1e3)[:, 0, 0]).max() < 0.008
    narrow, wide = (meter.measure(FREQUENCY_HZ, True, hz)[:, 1, 0].std() for hz in (100, 10e3))
    assert wide / narrow == pytest.approx(10, rel=0.15)
