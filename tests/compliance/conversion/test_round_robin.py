import statistics

import numpy as np
import pytest

from emcpost.compliance.conversion.outliers import find_outliers, without_outliers
from emcpost.compliance.conversion.round_robin import alternative_uncertainty_db, analyse_round_robin
from emcpost.errors import InputError

FREQUENCY_HZ = np.linspace(30e6, 300e6, 200)
K_DB = -24 + 9 * (FREQUENCY_HZ / 300e6) - 2 * (FREQUENCY_HZ / 300e6) ** 2


def synthetic(items, laboratories, seed=0):
    """Standard deviations of 2.75 dB (established), 1.6 dB (alternative) and 2.8 dB (items), as in annex C."""
    rng = np.random.default_rng(seed)
    shape = items, laboratories, FREQUENCY_HZ.size
    true_db = rng.uniform(20, 50, (items, 1, shape[2]))
    own_db = rng.normal(0, 2.8, true_db.shape)
    return true_db + rng.normal(0, 2.75, shape), true_db - K_DB - own_db + rng.normal(0, 1.6, shape)


def test_annex_c():
    assert round(alternative_uncertainty_db(5.6, 3.2), 1) == 6.4


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_a_known_factor_and_known_spreads_are_recovered(missing):
    established, alternative = synthetic(40, 60)
    established[np.random.default_rng(1).random(established.shape) < missing] = np.nan
    found = analyse_round_robin(FREQUENCY_HZ, established, alternative, trend=True)
    assert found.k_db == pytest.approx(K_DB, abs=0.25)
    assert found.u_sc_established_db == pytest.approx(5.5, rel=0.02)
    assert found.u_sc_alternative_db == pytest.approx(3.2, rel=0.02)
    assert found.u_eut_db == pytest.approx(5.6, rel=0.03)
    assert found.u_atm_db == pytest.approx(6.45, rel=0.03)
    assert found.u_k_db == pytest.approx(np.sqrt(5.5**2 + 3.2**2 + 5.6**2), rel=0.02)  # equation 28


def test_a_small_table_by_hand():
    established = np.array([[30.0, 32], [40, 44]])[..., None]
    alternative = np.array([[50.0, 51], [58, 57]])[..., None]
    found = analyse_round_robin(np.array([1e8]), established, alternative)
    assert found.k_db == pytest.approx([-17.5])
    assert found.u_k_db == pytest.approx(2 * statistics.stdev([-20, -19, -18, -13]))
    assert found.u_sc_established_db == pytest.approx(2 * statistics.stdev([1, -1, 2, -2]))
    assert found.u_sc_alternative_db == pytest.approx(2 * statistics.stdev([0.5, -0.5, 0.5, -0.5]))
    assert found.u_eut_db == pytest.approx(2 * statistics.stdev([2, -2]))


def test_lone_readings_and_lone_items_do_not_water_the_spreads_down():
    established, alternative = synthetic(3, 6)
    whole = analyse_round_robin(FREQUENCY_HZ[:50], established[..., :50], alternative[..., :50])
    alternative[1:, :, 50:] = np.nan
    assert analyse_round_robin(FREQUENCY_HZ, established, alternative).u_eut_db == pytest.approx(whole.u_eut_db)
    alternative[:, 1:, 50:] = np.nan
    found = analyse_round_robin(FREQUENCY_HZ, established, alternative)
    assert found.u_sc_alternative_db == pytest.approx(whole.u_sc_alternative_db)
    assert found.frequency_hz.size == 50


def test_one_item_cannot_give_the_spread_between_items():
    with pytest.raises(InputError, match="U_EUT"):
        analyse_round_robin(FREQUENCY_HZ, *synthetic(1, 6))


@pytest.mark.parametrize("laboratories", [4, 5, 6, 12])
@pytest.mark.parametrize("offset_db", [10, -10])
def test_a_laboratory_10_db_off_is_the_only_series_flagged(laboratories, offset_db):
    level_db = synthetic(3, laboratories)[0]
    level_db[1, 2] += offset_db
    (outlier,) = [each for each in find_outliers(level_db) if each.frequency is None]
    assert (outlier.item, outlier.laboratory) == (1, 2)
    assert outlier.offset_db == pytest.approx(offset_db, abs=0.7)
    assert np.isnan(without_outliers(level_db, [outlier])).sum() == FREQUENCY_HZ.size


def test_one_wild_reading_is_flagged_and_ordinary_scatter_is_not():
    level_db = synthetic(3, 6)[1]
    assert find_outliers(level_db) == []
    level_db[0, 4, 17] += 20
    assert [(each.item, each.laboratory, each.frequency) for each in find_outliers(level_db)] == [(0, 4, 17)]
