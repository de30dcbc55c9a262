import numpy as np
import pytest

from emcpost.errors import InputError

ANTENNA = {"kind": "antenna", "factor": 0, "reflection": 0.3}
ENDS_HZ = np.array([30e6, 1e9])


def plus_db(k):
    return pytest.approx(20 * np.log10(1 + k))


def test_a_10_m_cable_at_201_points_keeps_its_loss_between_them(build, networks):
    name = networks.save(networks.cable(np.linspace(30e6, 1e9, 201), 10))
    fine_hz = np.linspace(30e6, 1e9, 20001)
    correction_db = build(ANTENNA, {"kind": "cable", "network": name}).at(fine_hz).correction_db
    assert correction_db == pytest.approx(3 * np.sqrt(fine_hz / 1e9), abs=0.01)


@pytest.mark.parametrize("ohm", [75, [50, 25]])
def test_networks_are_referred_to_50_ohm(build, networks, ohm):
    frequency_hz = np.linspace(30e6, 1e9, 51)
    line = networks.cable(frequency_hz, 1, 53)
    other = line.copy()
    other.renormalize(ohm)
    before = other.s.copy()
    at_50, at_other = (build(ANTENNA, {"kind": "cable", "network": each}).at(frequency_hz) for each in (line, other))
    assert at_other.correction_db == pytest.approx(-line.s_db[:, 1, 0])
    assert at_other.rows[0].u_db == pytest.approx(at_50.rows[0].u_db)
    assert np.array_equal(other.s, before)


def test_a_match_in_75_ohm_is_a_reflection_in_50(build, networks):
    source = networks.one_port(ENDS_HZ, 0.0)
    source.z0 = 75
    assert build({**ANTENNA, "reflection": source}, receiver=0.5).at(ENDS_HZ).rows[0].plus_db == plus_db(0.2 * 0.5)


@pytest.mark.parametrize("placeholder", [0, 1e-10])
@pytest.mark.parametrize(("keys", "s22"), [({}, 0.1), ({"output_reflection": 0.2}, 0.2)])
def test_a_one_path_cable(build, networks, placeholder, keys, s22):
    line = networks.two_port(ENDS_HZ, 0.1, 0.8, placeholder, placeholder)
    chain = build(ANTENNA, {"kind": "cable", "network": line, **keys}, receiver=0.2)
    assert chain.at(ENDS_HZ).rows[0].plus_db == plus_db(0.03 + 0.2 * s22 + 0.006 * s22 + 0.06 * 0.64)
    assert chain.findings[0].code == "network-one-way"


def test_a_one_path_preamplifier_is_not_made_reciprocal(build, networks):
    amplifier = networks.two_port(ENDS_HZ, 0.1, 10, 0, 0)
    chain = build(ANTENNA, {"kind": "preamplifier", "network": amplifier}, receiver=0.2)
    _, before, after = chain.at(ENDS_HZ).rows
    assert (before.plus_db, after.plus_db) == (plus_db(0.03), plus_db(0.33 * 0.2))
    assert chain.findings[0].code == "network-one-way"


@pytest.mark.parametrize(("s22", "source"), [(0.02, 0.1), (0.3, 0.3)])
def test_an_amns_s22_can_only_raise_the_assumed_reflection(build, networks, s22, source):
    division = networks.two_port([9e3, 30e6], 0.5, 0.1, s22)
    response = build({"kind": "amn", "network": division}, method="amn").at([1e6])
    assert (response.correction_db[0], response.rows[0].plus_db) == (
        pytest.approx(23.522, abs=1e-3),
        plus_db(source * 0.09),
    )


def test_a_simulated_file_is_flagged(build, networks):
    line = networks.two_port(ENDS_HZ, 0.01, 0.9, 0.01)
    assert not build(ANTENNA, {"kind": "cable", "network": networks.save(line, simulated="false")}).findings
    chain = build(ANTENNA, {"kind": "cable", "network": networks.save(line, simulated="true")})

    assert chain.findings[0].code == "simulated"


def test_a_file_that_was_doubted_when_it_was_measured_is_a_warning(build, networks):
    line = networks.two_port(ENDS_HZ, 0.01, 0.9, 0.01)
    name = networks.save(line, checks="fail: notches", calibration="unknown")
    unknown, failed = build(ANTENNA, {"kind": "cable", "network": name}).findings
    assert "whether it was calibrated" in unknown
    assert "fail: notches" in failed


def test_networks_that_cannot_be_used(build, networks):
    line, port = networks.two_port(ENDS_HZ, 0.01, 0.9, 0.01), networks.one_port(ENDS_HZ, 0.1)
    for keys, message in [
        ({"network": port}, "needs a 2-port"),
        ({"loss": 1, "reflection": line}, "needs a 1-port"),
        ({"loss": 1, "reflection": networks.one_port(ENDS_HZ, 1.5)}, "cannot pass 1"),
        ({"network": networks.two_port(ENDS_HZ, 0.1, 0, 0)}, "S21 of zero"),
        ({"network": networks.two_port(ENDS_HZ, np.nan, 1, 0)}, "not a number"),
        ({"network": line, "reflection": 0.1}, "already holds"),
        ({"network": networks.save(line, uncertainty_s21_db="lots")}, "not a positive number"),
        ({"loss": networks.save(networks.cable(ENDS_HZ, 1))}, "Give it as `network`"),
    ]:
        with pytest.raises(InputError, match=message):
            build(ANTENNA, {"kind": "cable", **keys})


def test_real_files(build, samples):
    def loss_db(kind, name, frequency_hz):
        chain = build(ANTENNA, {"kind": kind, "network": samples / "networks" / name})
        return chain.at([frequency_hz]).correction_db[0]

    assert loss_db("attenuator", "attenuator_6db_db.s2p", 58687500) == pytest.approx(6.0127, abs=1e-4)
    assert loss_db("cable", "cable_16db_pads_rs_zvl_ma.s2p", 400e6) == pytest.approx(16.3008, abs=1e-4)
    assert loss_db("cable", "cable_agilent_e5061b.S2P", 9e3) == pytest.approx(-0.1441, abs=1e-4)
    assert loss_db("preamplifier", "transistor_bfu520_noise_block.s2p", 400e6) == pytest.approx(-23.8313, abs=1e-4)
