import numpy as np
import pytest

from emcpost.correction.span import _interpolate


@pytest.mark.parametrize("rows", [1, 2, 40])
def test_the_quick_interpolation_is_numpy_s(rows):
    rng = np.random.default_rng(rows)
    grid_hz, value = np.sort(rng.uniform(100e6, 900e6, rows)), rng.normal(20, 5, rows)
    frequency_hz = np.union1d(np.linspace(30e6, 1e9, 5000), grid_hz)
    assert _interpolate(frequency_hz, grid_hz, value) == pytest.approx(
        np.interp(frequency_hz, grid_hz, value), abs=1e-12
    )
