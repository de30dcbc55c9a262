"""The dipole model against closed forms, and against a plain sum in double precision."""

import tracemalloc

import numpy as np
import pytest

from emcpost.compliance.conversion import annex_b
from emcpost.compliance.conversion.dipoles import Items, Site, random_items, reference_level_db, site_level_db
from emcpost.compliance.conversion.model import simulate
from emcpost.errors import InputError

FREQUENCY_HZ = np.array([30e6, 70e6, 190e6, 510e6, 1e9])
K = 2 * np.pi * FREQUENCY_HZ / 299_792_458


def one_dipole(axis):
    return Items(0.4, np.zeros((1, 1, 3)), np.array([[axis]], dtype=float), np.array([[0.7]]))


def e_theta(r_m, k):
    """The textbook fields of a Hertzian dipole, over sin(theta) and cos(theta)."""
    return np.exp(-1j * k * r_m) / r_m * (1 + 1 / (1j * k * r_m) - 1 / (k * r_m) ** 2)


def e_r(r_m, k):
    return 2 * np.exp(-1j * k * r_m) / r_m * (1 / (1j * k * r_m) - 1 / (k * r_m) ** 2)


def db(field):
    return 20 * np.log10(np.abs(field))


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (0.48, 0.6, 0.64)])
def test_the_reference_quantity_of_one_dipole_is_its_broadside_field_at_10_m(axis):
    assert reference_level_db(one_dipole(axis), FREQUENCY_HZ)[0] == pytest.approx(-20, abs=0.02)


def test_two_dipoles_add_where_their_waves_are_in_step():
    pair = Items(1.0, np.array([[[-0.4, 0, 0], [0.4, 0, 0]]]), np.array([[[0, 0, 1.0]] * 2]), np.array([[0, np.pi]]))
    expected = db(2 * np.sin(np.minimum(K * 0.4, np.pi / 2)) / 10)
    assert reference_level_db(pair, FREQUENCY_HZ)[0] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("axis", "share"), [((0, 0, 1), 1), ((0.6, 0.8, 0), 1), ((0.36, 0.48, 0.8), 0.8)])
def test_one_dipole_in_free_space(axis, share):
    level_db = site_level_db(one_dipole(axis), Site(3.0), FREQUENCY_HZ)[0]
    assert level_db == pytest.approx(db(share * e_theta(3.0, K)), abs=0.01)


@pytest.mark.parametrize("distance_m", [3.0, 10.0])
@pytest.mark.parametrize("heights_m", [(1.0, 4.0), (1.0, 2.0), (1.5, 1.5)])
def test_one_vertical_dipole_over_ground(distance_m, heights_m):
    def field(rise_m):
        r_m = np.hypot(distance_m, rise_m)
        return e_theta(r_m, K) * (distance_m / r_m) ** 2 - e_r(r_m, K) * (rise_m / r_m) ** 2

    height_m = np.linspace(*heights_m, 3001)[:, None]
    expected = db(field(height_m - 1) + field(height_m + 1)).max(axis=0)
    level_db = site_level_db(one_dipole((0, 0, 1)), Site(distance_m, heights_m), FREQUENCY_HZ)[0]
    assert level_db == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("distance_m", [3.0, 10.0])
def test_one_horizontal_dipole_over_ground(distance_m):
    height_m = np.linspace(1, 4, 3001)[:, None]
    direct_m, reflected_m = np.hypot(distance_m, height_m - 1), np.hypot(distance_m, height_m + 1)
    broadside = e_theta(direct_m, K) - e_theta(reflected_m, K)
    # End on, it reaches a vertical antenna, and at 3 m and 30 MHz that is the larger reading.
    end_on = sum(
        sign * (e_theta(r_m, K) + e_r(r_m, K)) * distance_m * (height_m - sign) / r_m**2
        for sign, r_m in ((1, direct_m), (-1, reflected_m))
    )
    expected = np.maximum(db(broadside), db(end_on)).max(axis=0)
    level_db = site_level_db(one_dipole((0.6, 0.8, 0)), Site(distance_m, (1.0, 4.0)), FREQUENCY_HZ)[0]
    assert level_db == pytest.approx(expected, abs=0.1)


def test_a_random_item_agrees_with_a_plain_search_on_a_fine_grid():
    items = random_items(0.9, 5, 1, np.random.default_rng(3))
    azimuth, height_m = (each.ravel() for each in np.meshgrid(np.radians(np.arange(360)), np.linspace(1, 4, 121)))
    antenna_m = np.column_stack([3 * np.cos(azimuth), 3 * np.sin(azimuth), height_m])
    field = np.zeros((K.size, azimuth.size, 3), complex)
    for place, moment, phase in zip(items.position_m[0], items.moment[0], items.phase_rad[0], strict=True):
        for mirror, sign in (([1, 1, 1], 1), ([1, 1, -1], -1)):
            offset_m = antenna_m - (place + np.array([0, 0, 1.25])) * mirror
            r_m = np.linalg.norm(offset_m, axis=1, keepdims=True)
            p = sign * moment * mirror
            radial = (offset_m @ p)[:, None] * offset_m / r_m**2
            k = K[:, None, None]
            field += np.exp(1j * phase) * (e_theta(r_m, k) * (p - radial) - e_r(r_m, k) * radial)
    horizontal = -field[..., 0] * np.sin(azimuth) + field[..., 1] * np.cos(azimuth)
    expected = np.maximum(db(horizontal), db(field[..., 2])).max(axis=1)
    assert site_level_db(items, Site(3.0, (1.0, 4.0)), FREQUENCY_HZ)[0] == pytest.approx(expected, abs=0.1)


def test_a_finer_search_moves_the_mean_by_under_a_tenth_of_a_decibel():
    items = random_items(1.2, 10, 12, np.random.default_rng(1))
    top_hz = np.array([1e9])
    for search in (
        lambda **fine: reference_level_db(items, top_hz, **fine),
        lambda **fine: site_level_db(items, Site(10.0, (1.0, 4.0)), top_hz, **fine),
    ):
        assert abs(np.mean(search() - search(fineness=3))) < 0.1


def test_a_seed_gives_the_same_figures_whatever_else_is_asked_for():
    def k_db(frequency_hz, seed):
        return simulate(0.3, [Site(3.0)], frequency_hz, items=60, seed=seed, dipole_counts=(2,))[0].k_db

    assert k_db(FREQUENCY_HZ, 1)[2] == pytest.approx(k_db(FREQUENCY_HZ[2:3], 1)[0], abs=1e-4)
    assert abs(k_db(FREQUENCY_HZ[2:3], 1)[0] - k_db(FREQUENCY_HZ[2:3], 2)[0]) > 1e-3


def test_the_model_has_the_sign_and_size_of_the_tables():
    frequency_hz, steps = np.array([190e6, 490e6]), []
    sites = [Site(3.0), Site(3.0, (1.0, 4.0))]
    results = simulate(0.3, sites, frequency_hz, items=200, dipole_counts=(1, 10), progress=steps.append)
    for result, name in zip(results, annex_b.ALTERNATIVES, strict=True):
        assert result.k_db == pytest.approx(annex_b.tabulated(name, 30, frequency_hz).k_db, abs=0.7)
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_distances_from_the_face_move_both_antennas_out_by_half_the_cube():
    axis, face = (
        simulate(0.6, [Site(3.0)], np.array([190e6]), items=60, dipole_counts=(1,), from_face=choice)[0].k_db
        for choice in (False, True)
    )
    assert face - axis == pytest.approx(db(3.3 / 3) - db(10.3 / 10), abs=0.1)


def test_the_fields_of_a_large_item_are_never_all_in_memory():
    items = random_items(1.2, 50, 2, np.random.default_rng(0))
    tracemalloc.start()
    try:
        site_level_db(items, Site(3.0, (1.0, 4.0)), annex_b.frequencies_hz())
        assert tracemalloc.get_traced_memory()[1] < 12e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("size_m", "site", "items", "words"),
    [
        (30, Site(3.0), 100, "up to 3 m"),
        (0.0, Site(3.0), 100, "above 0"),
        (0.9, Site(1.0), 100, "twice the item's size"),
        (0.3, Site(3.0, (4.0, 1.0)), 100, "height scan"),
        (0.3, Site(3.0), 3, "items a set"),
    ],
)
def test_a_geometry_outside_the_model_is_refused(size_m, site, items, words):
    with pytest.raises(InputError, match=words):
        simulate(size_m, [site], FREQUENCY_HZ, items=items)
