"""Touchstone files whose references stand in comments."""

import numpy as np
import pytest
import skrf

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.touchstone import read_network

HEAD = "!Data is not renormalized\n# MHZ S MA\n"


def at_50_ohm(network):
    network.renormalize(50)
    return network.s


def test_a_reflection_against_200_ohm():
    text = HEAD + "30 0.05 0\n! Port Impedance 200 0\n1000 0.05 0\n! Port Impedance100 0\n"
    load_ohm = np.array([200, 100]) * 1.05 / 0.95
    network = read_network(InputFile("a.s1p", text.encode())).network
    assert at_50_ohm(network).ravel() == pytest.approx((load_ohm - 50) / (load_ohm + 50))


@pytest.mark.parametrize("impedances", ["75 -3 40 2", "75 -3\n!   40 2", "75 -3 1 0\n! 1 0 40 2"])
def test_a_two_port_agrees_with_scikit_rf(tmp_path, impedances):
    rows = (
        f"{mhz} 0.1 20 0.8 -30 0.8 -30 0.2 45\n! Gamma ! 0 1 0 1\n! Port Impedance {impedances}\n" for mhz in (1, 2)
    )
    (tmp_path / "a.s2p").write_text(HEAD + "".join(rows))
    (tmp_path / "plain.s2p").write_text((tmp_path / "a.s2p").read_text().replace(impedances, "75 -3 40 2"))
    expected = at_50_ohm(skrf.Network(str(tmp_path / "plain.s2p")))
    assert at_50_ohm(read_network(tmp_path / "a.s2p").network) == pytest.approx(expected)


@pytest.mark.parametrize("comment", ["", "! Port Impedance 200 0\n", "! Port Impedance 0 5\n! Port Impedance 0 5\n"])
def test_an_unknown_reference_is_never_taken_as_50_ohm(comment):
    with pytest.raises(InputError, match="impedance"):
        read_network(InputFile("a.s1p", f"{HEAD}30 0.05 0\n40 0.05 0\n{comment}".encode()))
