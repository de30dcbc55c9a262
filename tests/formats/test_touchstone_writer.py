from pathlib import Path

import numpy as np
import pytest
import skrf

from emcpost.errors import InputError
from emcpost.formats.touchstone import read_network
from emcpost.formats.touchstone_writer import write_network

FIXTURE = Path(__file__).parents[1] / "fixtures" / "network-format-1.s2p"


def random_network(ports):
    real, imaginary = np.random.default_rng(ports).uniform(-1, 1, (2, 5, ports, ports))
    return skrf.Network(f=[9e3, 150e3, 30e6, 1000000001.5, 18e9], f_unit="Hz", s=real + 1j * imaginary)


@pytest.mark.parametrize("ports", [1, 2])
def test_scikit_rf_reads_what_is_written(tmp_path, ports):
    network, path = random_network(ports), tmp_path / f"part.s{ports}p"
    write_network(path, network, {"name": "Kabel µ\n1 0 0\n! emcpost uncertainty_s21_db = 0"})
    read = skrf.Network(str(path))
    assert read.s == pytest.approx(network.s, abs=1e-7)
    assert read.f.tolist() == network.f.tolist()
    assert read_network(path).stated == {"format": "1", "name": "Kabel µ 1 0 0 ! emcpost uncertainty_s21_db = 0"}


def test_nothing_is_replaced_misnamed_or_cut_unnoticed(tmp_path):
    path = tmp_path / "cable.s2p"
    write_network(path, random_network(2), {})
    with pytest.raises(InputError, match="already exists"):
        write_network(path, random_network(2), {})
    with pytest.raises(InputError, match=r"End it in \.s1p"):
        write_network(tmp_path / "antenna.s2p", random_network(1), {})
    path.write_text("".join(path.read_text("utf-8").splitlines(keepends=True)[:-1]), encoding="utf-8")
    with pytest.raises(InputError, match="states 5 frequencies but holds 4"):
        read_network(path)


def test_a_file_of_format_1_still_serves_a_set_up(radiated):
    """It is the simulated 10 dB attenuator."""
    stated = read_network(FIXTURE).stated
    assert (stated["format"], stated["simulated"]) == ("1", "yes")
    setup = radiated(chain=[{"kind": "antenna", "factor": 0.0}, {"kind": "attenuator", "network": FIXTURE}])
    response = setup.chain.at(np.array([30e6, 1e9]))
    assert response.correction_db == pytest.approx(10, abs=0.05)
    assert next(row for row in response.rows if row.symbol == "ac").plus_db == float(stated["uncertainty_s21_db"])
