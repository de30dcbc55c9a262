"""Networks and probes given as two-ports, and loop antennas."""

import numpy as np
import pytest
from pytest import approx

from emcpost.errors import InputError

HZ = np.array([150e3, 30e6, 300e6])


def divider(networks, series_ohm, shunt_ohm=np.inf, s11=None):
    """A resistor across the product's port, and one in series with the receiver."""
    a, b, c, d = 1, series_ohm / 50, 50 / shunt_ohm, 1 + series_ohm / shunt_ohm  # its chain matrix, normalised
    total = a + b + c + d
    s11 = (a + b - c - d) / total if s11 is None else s11
    return networks.two_port(HZ, s11, 2 / total, (b - a - c + d) / total)


@pytest.mark.parametrize(
    ("kind", "method", "series_ohm", "shunt_ohm"),
    [
        ("lisn", "amn", 108.1, 94.0),
        ("vp", "vp", 1450, np.inf),
        ("isn", "aan", 100, np.inf),
        ("cdne", "cdne", 450, 214.0),
        ("delta-an", "delta-an", 450, 214.0),
        ("cvp", "cvp", 5000, np.inf),
    ],
)
def test_a_two_port_gives_the_ratio_of_its_voltages(build, networks, kind, method, series_ohm, shunt_ohm):
    chain = build({"kind": kind, "network": divider(networks, series_ohm, shunt_ohm)}, method=method)
    assert chain.at([30e6]).correction_db == approx(20 * np.log10(1 + series_ohm / 50))
    assert chain.findings == ()


def test_a_clamp_and_a_cable_keep_their_insertion_loss(build, networks):
    network = divider(networks, 600)
    chain = build({"kind": "clamp", "network": network}, {"kind": "cable", "network": network}, method="clamp")
    assert [curve[0] for _, curve in chain.part_curves([30e6])] == approx([16.902 - 16.990, 16.902], abs=1e-3)


def test_without_s11_there_is_no_division_factor(build, networks):
    for s22 in (0.9, 0):
        chain = build({"kind": "vp", "network": networks.two_port(HZ, 0, 2 / 31, s22)}, method="vp")
        assert [(each.code, each.level) for each in chain.findings] == [("division-factor-unknown", "blocks")]


def test_the_uncertainty_of_s11_counts_in_the_factor(build, networks):
    name = networks.save(divider(networks, 100), uncertainty_s21_db=0.1, uncertainty_reflection=0.015)
    (row,) = (row for row in build({"kind": "aan", "network": name}, method="aan").at([1e6]).rows if row.symbol == "F")
    assert row.plus_db == approx(0.1 + 20 * np.log10(1.515 / 1.5), abs=1e-3)


def test_a_table_of_s21_is_not_a_division_factor(build, table):
    chain = build({"kind": "aan", "gain": table((0.15, -6), (30, -6))}, method="aan")
    assert [each.code for each in chain.findings] == ["division-factor-from-gain"]


@pytest.mark.parametrize(
    ("factor_unit", "limit_unit", "expected_db"),
    [("dBS/m", "dBuA/m", 20), ("dB/m", "dBuV/m", 20), ("dBS/m", "dBuV/m", 71.527), ("dB/m", "dBuA/m", -31.527)],
)
def test_a_loop_serves_either_field(build, factor_unit, limit_unit, expected_db):
    chain = build({"kind": "loop", "factor": 20, "unit": factor_unit}, unit=limit_unit, range_hz=(9e3, 30e6))
    assert chain.at([1e6]).correction_db == approx(expected_db, abs=1e-3)
    assert chain.check_reading("dBuV", None, limit_unit) == ()


def test_the_unit_of_a_loop_is_never_guessed_and_no_other_antenna_is_converted(build):
    with pytest.raises(InputError, match="unit"):
        build({"kind": "loop", "factor": -30}, unit="dBuA/m")
    with pytest.raises(InputError, match="loop"):
        build({"kind": "antenna", "factor": 20, "unit": "dB/m"}, unit="dBuA/m")
