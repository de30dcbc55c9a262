"""The mismatch of whole chains, against scikit-rf's circuit solver."""

import numpy as np
import pytest

from emcpost.errors import InputError

COMPLEX = {"method": "complex", "uncertainty_reflection": 0.01, "uncertainty_s21_db": 0.05, "uncertainty_s21_deg": 0.5}
ENDS_HZ = np.array([30e6, 1e9])


def antenna(reflection=None):
    return {"kind": "antenna", "factor": 0, "reflection": reflection}


def cable(network, **keys):
    return {"kind": "cable", "network": network, **keys}


def limits_db(response):
    rows = [row for row in response.rows if row.symbol.startswith("dM")]
    return sum(row.plus_db for row in rows), sum(row.minus_db for row in rows)


def random_bench(seed, networks, frequency_hz, spread_rad):
    """One to four passive two-ports, sometimes with a preamplifier, whose phases wander by `spread_rad` a point."""
    rng = np.random.default_rng(seed)

    def coefficient(smallest, largest):
        wander = np.cumsum(rng.uniform(-spread_rad, spread_rad, frequency_hz.size))
        return rng.uniform(smallest, largest) * np.exp(1j * (rng.uniform(0, 2 * np.pi) + wander))

    two_ports = []
    for index in range(rng.integers(1, 5)):
        part = networks.two_port(frequency_hz, coefficient(0, 0.15), coefficient(0.3, 0.85), coefficient(0, 0.15))
        part.name = f"attenuator {index}"
        assert part.is_passive()
        two_ports.append(part)
    if seed % 3 == 0:
        terms = coefficient(0, 0.3), coefficient(5, 20), coefficient(0, 0.3), coefficient(0.001, 0.01)
        two_ports.insert(rng.integers(len(two_ports) + 1), networks.two_port(frequency_hz, *terms, name="preamp 0"))
    source = networks.one_port(frequency_hz, coefficient(0, 0.8), "antenna")
    load = networks.one_port(frequency_hz, coefficient(0, 0.5), "receiver")
    parts = [antenna(source), *({"kind": part.name.split()[0], "network": part} for part in two_ports)]
    return parts, load, networks.circuit_correction_db(source, two_ports, load)


@pytest.mark.parametrize("spread_rad", [0.3, 1.0, np.pi], ids=["followed", "partly followed", "lost"])
def test_the_exact_mismatch_never_leaves_the_bounds(build, networks, spread_rad):
    frequency_hz, nearest = np.linspace(30e6, 1e9, 60), 0.0
    for seed in range(15):
        parts, load, exact_db = random_bench(seed, networks, frequency_hz, spread_rad)
        response = build(*parts, receiver=load).at(frequency_hz)
        plus_db, minus_db = limits_db(response)
        error_db = exact_db - response.correction_db
        assert np.all((error_db <= plus_db + 1e-9) & (error_db >= -minus_db - 1e-9)), seed
        nearest = max(nearest, (error_db / plus_db).max())
    assert nearest > 0.9, "the bounds are no wider than they need be"


def test_the_complex_correction_is_the_circuits(build, networks):
    frequency_hz = np.linspace(30e6, 1e9, 40)
    for seed in range(15):
        parts, load, exact_db = random_bench(seed, networks, frequency_hz, 0.3)
        response = build(*parts, receiver=load, mismatch=COMPLEX).at(frequency_hz)
        assert response.correction_db == pytest.approx(exact_db, abs=1e-9), seed
        assert [(row.symbol, row.distribution) for row in response.rows][-1] == ("dM", "normal-k2")
        assert not response.findings


def test_a_bare_loss_between_two_networks_keeps_the_truth_inside_the_bounds(build, networks):
    frequency_hz = np.linspace(30e6, 1e9, 400)
    first = networks.two_port(frequency_hz, 0.05, 0.7, 0.25, name="first")
    last = networks.two_port(frequency_hz, 0.25, 0.7, 0.05, name="last")
    line = networks.two_port(frequency_hz, 0, 10 ** (-1 / 20) * np.exp(-1j * frequency_hz / 2e7), 0, name="line")
    ends = networks.one_port(frequency_hz, 0.01)
    exact_db = networks.circuit_correction_db(ends, [first, line, last], ends)
    chain = build(antenna(0.01), cable(first), {"kind": "cable", "loss": 1}, cable(last), receiver=0.01)
    response = chain.at(frequency_hz)
    plus_db, minus_db = limits_db(response)
    error_db = exact_db - response.correction_db
    assert -minus_db <= error_db.min() < -0.4
    assert 0.4 < error_db.max() <= plus_db


def test_networks_on_different_grids_are_cascaded(build, networks):
    grids_hz = np.linspace(20e6, 1.1e9, 801), np.geomspace(30e6, 1e9, 1601), np.linspace(30e6, 1e9, 4999)
    first, second = networks.cable(grids_hz[0], 2, 56), networks.cable(grids_hz[1], 3, 44)
    whole = networks.cable(grids_hz[2], 2, 56) ** networks.cable(grids_hz[2], 3, 44)
    response = build(antenna(0.3), cable(first, length=2), cable(second, length=3), receiver=0.2).at(grids_hz[2])
    assert response.correction_db == pytest.approx(-whole.s_db[:, 1, 0], abs=0.005)
    s11, s22, s21 = whole.s_mag[:, 0, 0], whole.s_mag[:, 1, 1], whole.s_mag[:, 1, 0]
    k = 0.3 * s11 + 0.2 * s22 + 0.06 * s11 * s22 + 0.06 * s21**2
    assert response.rows[0].plus_db == pytest.approx(20 * np.log10(1 + k), abs=0.02)


def bench_with_a_line(networks, frequency_hz, length_m):
    source = networks.one_port(frequency_hz, 0.4 * np.exp(-1j * frequency_hz / 5e7), "antenna")
    load = networks.one_port(frequency_hz, 0.25 * np.exp(-1j * frequency_hz / 2e8), "receiver")
    return source, networks.cable(frequency_hz, length_m, 52), load


@pytest.mark.parametrize(
    ("frequency_hz", "length_m", "followed_to_hz"),
    [
        (np.linspace(30e6, 1e9, 801), 10, 1e9),
        (np.linspace(30e6, 1e9, 201), 10, 0),
        (np.linspace(30e6, 1e9, 201), 43, 0),  # 375 degrees a point, which looks like 15
        (np.linspace(30e6, 1e9, 201), 40, 0),  # 349, which looks like -11
        (np.geomspace(30e6, 1e9, 401), 30, 90e6),
    ],
)
def test_between_the_points_the_truth_is_inside_the_row(build, networks, frequency_hz, length_m, followed_to_hz):
    source, line, load = bench_with_a_line(networks, frequency_hz, length_m)
    fine_hz = np.linspace(30e6, 1e9, 3001)
    response = build(antenna(source), cable(line, length=length_m), receiver=load, mismatch=COMPLEX).at(fine_hz)
    source, line, load = bench_with_a_line(networks, fine_hz, length_m)
    error_db = networks.circuit_correction_db(source, [line], load) - response.correction_db
    plus_db, minus_db = limits_db(response)
    # Ripple between points that are too far apart is what no file can show.
    assert np.all((error_db <= plus_db + 0.06) & (error_db >= -minus_db - 0.06))
    followed = fine_hz <= followed_to_hz
    assert np.all(np.abs(error_db[followed]) < 0.02)
    assert np.all(plus_db[followed] < 0.2)
    assert any(each.code == "mismatch-phase-lost" for each in response.findings) == (not followed.all())


ALIASED = np.linspace(30e6, 1e9, 195), 41  # steps of 5 MHz: 369 degrees each, which look like 9, from none at 0 Hz


def aliased_bench(networks, frequency_hz, length_m):
    """With so little loss that the cable could be the short one that its phases suggest."""
    source, _, load = bench_with_a_line(networks, frequency_hz, length_m)
    s21 = 10 ** (-0.05 * np.sqrt(frequency_hz / 1e9)) * np.exp(-2j * np.pi * frequency_hz * length_m / 2e8)
    return source, networks.two_port(frequency_hz, 0.01, s21, 0.01, name="cable"), load


@pytest.mark.parametrize(
    ("keys", "stated", "reason"),
    [({}, {}, "give this part's `length`"), ({"length": "41 m"}, {}, "228 ns"), ({}, {"delay_s": 205e-9}, "205 ns")],
)
def test_an_aliased_cable_that_looks_short_falls_back_to_the_bounds(build, networks, keys, stated, reason):
    source, line, load = aliased_bench(networks, *ALIASED)
    assert np.allclose(line.s, aliased_bench(networks, ALIASED[0], 1)[1].s), "no check of the data could tell"
    fine_hz = np.linspace(30e6, 1e9, 3001)
    part = cable(networks.save(line, **stated), **keys)
    response = build(antenna(source), part, receiver=load, mismatch=COMPLEX).at(fine_hz)
    source, line, load = aliased_bench(networks, fine_hz, ALIASED[1])
    error_db = networks.circuit_correction_db(source, [line], load) - response.correction_db
    plus_db, minus_db = limits_db(response)
    assert np.all((error_db <= plus_db + 1e-3) & (error_db >= -minus_db - 1e-3))
    assert response.findings[0].code == "mismatch-phase-lost"
    assert reason in response.findings[0]


def test_no_length_of_cable_is_corrected_with_aliased_phases(build, networks):
    fine_hz = np.linspace(30e6, 1e9, 1009)
    for points in (98, 195, 389):
        whole_turn_m = 2e8 / (970e6 / (points - 1))
        for length_m in np.outer(whole_turn_m * np.arange(1, 5), [1.0, 1.02, 1.1]).ravel():
            source, line, load = aliased_bench(networks, np.linspace(30e6, 1e9, points), length_m)
            response = build(antenna(source), cable(line), receiver=load, mismatch=COMPLEX).at(fine_hz)
            assert response.rows[0].distribution == "u-shaped", (points, length_m)


@pytest.mark.parametrize(
    ("points", "keys", "stated"), [(195, {"length": 1}, {}), (195, {}, {"delay_s": 5e-9}), (1601, {}, {})]
)
def test_each_proof_of_fine_sampling_allows_the_complex_correction(build, networks, points, keys, stated):
    source, line, load = aliased_bench(networks, np.linspace(30e6, 1e9, points), 1)
    part = cable(networks.save(line, **stated), **keys)
    response = build(antenna(source), part, receiver=load, mismatch=COMPLEX).at(source.f)
    assert response.correction_db == pytest.approx(networks.circuit_correction_db(source, [line], load), abs=1e-6)
    assert not response.findings


def test_a_length_also_guards_a_pad_that_was_measured_with_its_cable(build, networks):
    source, line, load = aliased_bench(networks, *ALIASED)
    pad = {"kind": "attenuator", "network": line, "length": 41}
    assert (
        build(antenna(source), pad, receiver=load, mismatch=COMPLEX).at(ENDS_HZ).findings[0].code
        == "mismatch-phase-lost"
    )
    for part in ({"kind": "cable", "loss": 1, "length": 2}, cable(line, length=0)):
        with pytest.raises(ValueError, match="only for a cable|greater than 0"):
            build(antenna(), part)


def test_without_a_phase_complex_falls_back_to_the_bounds_and_says_so(build, networks):
    source, line, _ = bench_with_a_line(networks, np.linspace(30e6, 1e9, 801), 2)
    asked = build(antenna(source), cable(line), mismatch=COMPLEX).at(ENDS_HZ)
    bounds = build(antenna(source), cable(line)).at(ENDS_HZ)
    assert asked.correction_db == pytest.approx(bounds.correction_db)
    assert asked.rows[0].u_db == pytest.approx(bounds.rows[0].u_db)
    assert asked.findings[0].code == "mismatch-no-phase"


def test_the_residual_comes_from_the_analysers_uncertainty(build, networks):
    source, load = networks.one_port(ENDS_HZ, 0.4, "antenna"), networks.one_port(ENDS_HZ, -0.25, "receiver")
    with pytest.raises(InputError, match=r"(?s)antenna: does not state.*uncertainty_reflection"):
        build(antenna(source), receiver=load, mismatch={"method": "complex"})
    stated = networks.save(source, uncertainty_reflection=0.03)
    response = build(antenna(stated), receiver=load, mismatch=COMPLEX).at(ENDS_HZ)
    assert response.correction_db == pytest.approx(20 * np.log10(1.1))
    assert response.rows[0].plus_db == pytest.approx(-20 * np.log10(1 - (0.03 * 0.25 + 0.01 * 0.4) / 1.1))


def test_root_sum_square(build, networks):
    line = networks.two_port(ENDS_HZ, 0.056, 0.89, 0.032)
    response = build(antenna(0.2), cable(line), receiver=0.333, mismatch={"method": "rss"}).at(ENDS_HZ)
    assert response.rows[0].u_db == pytest.approx(6.14 * np.linalg.norm([0.0112, 0.010656, 0.052754]), rel=1e-3)
    assert not response.findings
    assert build(antenna(0.95), mismatch={"method": "rss"}).at(ENDS_HZ).findings[0].code == "mismatch-rss-too-large"


@pytest.mark.parametrize("method", ["bounds", "rss"])
def test_k_of_one_is_refused_only_where_it_occurs(build, networks, method):
    source = networks.one_port([30e6, 40e6, 1e9], [1.0, 0.5, 0.5])
    chain = build(antenna(source), receiver=1.0, mismatch={"method": method})
    assert np.all(np.isfinite(chain.at([40e6, 1e9]).rows[0].u_db))
    with pytest.raises(InputError, match=r"(?s)no lower bound at 30 MHz.*attenuator"):
        chain.at(ENDS_HZ)


def test_a_preamplifier_splits_the_chain(build):
    parts = antenna(), {"kind": "cable", "loss": 1}, {"kind": "preamplifier", "gain": 30}, {"kind": "cable", "loss": 3}
    response = build(*parts, receiver={"vswr": 3}, method="far", range_hz=(1e9, 6e9)).at([1e9])
    assert response.correction_db == pytest.approx([-26])
    assert {row.symbol: row.plus_db for row in response.rows} == pytest.approx(
        {"Gp": 0.2, "dM1": 20 * np.log10(1 + 0.33**2 * 10**-0.1), "dM2": 20 * np.log10(1 + 0.33 * 0.5 * 10**-0.3)}
    )


@pytest.mark.parametrize(
    ("method", "edition", "kind", "frequency_hz", "u_db"),
    [
        ("amn", "2018", "amn", 1e6, 0.055),
        ("amn", "2003", "amn", 1e6, 0.554),
        ("vp", "2018", "vp", 1e6, 0.554),
        ("clamp", "2018", "clamp", 1e8, 0.138),
        ("oats", "2003", "antenna", 1e9, 0.672),
        ("far", "2018", "antenna", 1e9, 0.672),
    ],
)
def test_reflections_left_out_take_the_standards(build, networks, method, edition, kind, frequency_hz, u_db):
    through = networks.two_port([9e3, 18e9], 0, 1, 0)
    chain = build({"kind": kind, "factor": 0}, cable(through), method=method, edition=edition)
    assert chain.at([frequency_hz]).rows[0].u_db == pytest.approx(u_db, abs=6e-4)


@pytest.mark.parametrize(("range_hz", "frequency_hz"), [((30e6, 6e9), 1e9 + 1), ((1e9, 6e9), 1e9)])
def test_above_1_ghz_the_receiver_is_assumed_worse(build, networks, range_hz, frequency_hz):
    chain = build(antenna(), cable(networks.two_port([30e6, 6e9], 0, 0.9, 0)), method="far", range_hz=range_hz)
    assert chain.at([frequency_hz]).rows[0].u_db == pytest.approx(0.826, abs=6e-4)
