import numpy as np
import pytest

from emcpost.correction import amn
from emcpost.errors import InputError


@pytest.mark.parametrize(
    ("nominal", "frequency_hz", "ohm", "degrees"),
    [
        (None, 9e3, 5.21, 26.54),
        (None, 50e3, 14.41, 56.40),
        ("50uH+5ohm", 150e3, 32.71, 43.35),
        (None, 150e3, 34.29, 46.70),
        ("50 µH", 500e3, 47.64, 17.66),
    ],
)
def test_nominal_impedance(nominal, frequency_hz, ohm, degrees):
    impedance = amn.nominal_impedance_ohm(frequency_hz, nominal)
    assert (abs(impedance), np.degrees(np.angle(impedance))) == pytest.approx((ohm, degrees), abs=0.011)


def test_an_unknown_network_is_refused():
    with pytest.raises(InputError, match="not a nominal AMN"):
        amn.nominal_impedance_ohm(1e6, "500uH")


@pytest.mark.parametrize(
    ("nominal", "band_hz", "exact_db", "printed_db"),
    [("50uH+5ohm", (9e3, 150e3), (3.072, -3.600), (3.1, -3.6)), ("50uH", (150e3, 30e6), (2.598, -2.675), (2.6, -2.7))],
)
def test_the_tolerance_circle_gives_the_standards_row(nominal, band_hz, exact_db, printed_db):
    nominal_ohm = amn.nominal_impedance_ohm(np.geomspace(*band_hz, 200), nominal)[:, None]
    circle_ohm = nominal_ohm + 0.2 * np.abs(nominal_ohm) * np.exp(1j * np.radians(np.arange(0, 360, 0.5)))
    low_db, high_db = amn.impedance_correction_db(circle_ohm, nominal_ohm)
    assert (high_db.max(), low_db.min()) == pytest.approx(exact_db, abs=1e-3)
    assert (round(high_db.max(), 1), round(low_db.min(), 1)) == printed_db


@pytest.mark.parametrize("measured_ohm", [20 + 28j, 27 + 22j, 45 - 3j])
def test_the_closed_form_is_a_voltage_divider_over_every_source(measured_ohm):
    nominal_ohm = 23.5 + 25j
    source_ohm = np.array([0, 1, 30])[:, None] + 30j * np.tan(np.linspace(-np.pi / 2, np.pi / 2, 20001))
    ratio = nominal_ohm / (nominal_ohm + source_ohm) / (measured_ohm / (measured_ohm + source_ohm))
    swept_db = 20 * np.log10(np.abs(ratio))
    expected = (swept_db.min(), swept_db.max())
    assert amn.impedance_correction_db(measured_ohm, nominal_ohm) == pytest.approx(expected, abs=1e-5)


def test_widening_covers_the_inside_of_the_analysers_disc():
    rng = np.random.default_rng(1)
    nominal_ohm, reflection = amn.nominal_impedance_ohm([200e3]), np.array([-0.2 + 0.35j])
    inside = reflection + 0.0199 * np.sqrt(rng.random(5000)) * np.exp(2j * np.pi * rng.random(5000))
    low_db, high_db = amn.impedance_correction_db(amn.impedance_ohm(inside), nominal_ohm)
    lowest_db, highest_db = amn.widened_correction_db(reflection, nominal_ohm, 0.02)
    assert 0 < low_db.min() - lowest_db[0] < 0.02
    assert 0 < highest_db[0] - high_db.max() < 0.02


@pytest.mark.parametrize(
    ("magnitude", "degrees", "within"),
    [
        (1.199, 11.4, True),
        (0.801, -11.4, True),
        (1.201, 0, False),
        (0.799, 0, False),
        (1, 11.6, False),
        (1, -11.6, False),
    ],
)
def test_tolerance(magnitude, degrees, within):
    frequency_hz = np.array([9e3, 1e6])
    measured_ohm = amn.nominal_impedance_ohm(frequency_hz) * magnitude * np.exp(1j * np.radians(degrees))
    assert amn.within_tolerance(frequency_hz, measured_ohm).tolist() == [within, within]
