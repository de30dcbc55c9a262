import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emcpost.errors import InputError
from emcpost.sessions.vna.plan import plan_segments, probe_segment, probed_delay_s
from emcpost.sessions.vna.uncertainty import scatter


@given(st.floats(2, 9), st.floats(3.01, 9), st.integers(11, 2001), st.floats(0, 2e-6))
def test_any_plan_covers_its_range_finely_enough(start, span, points, delay_s):
    start_hz, stop_hz = 10**start, 10**start + 10**span
    segments = plan_segments(start_hz, stop_hz, points, delay_s, 45)
    frequency_hz = np.concatenate([segment.frequency_hz for segment in segments])
    step_hz = np.diff(frequency_hz)
    assert (frequency_hz[0], frequency_hz[-1]) == (start_hz, stop_hz)
    assert step_hz.min() > 0
    assert frequency_hz.size >= min(points, (stop_hz - start_hz) / 2)
    assert 360 * step_hz.max() * delay_s < 45
    assert (step_hz / frequency_hz[:-1]).max() < 0.051
    probe = probe_segment(start_hz, stop_hz).frequency_hz
    assert start_hz * (1 - 1e-9) <= probe[0] < probe[-1] <= stop_hz * (1 + 1e-9)
    assert probed_delay_s(probe, np.exp(-2j * np.pi * probe * delay_s)) == pytest.approx(delay_s, abs=1e-12)


def test_too_many_points_are_refused():
    with pytest.raises(InputError, match="narrower bands"):
        plan_segments(30e6, 18e9, 401, 1e-6, 45)


def test_type_a_of_the_mean_has_eta():
    s = np.zeros((5, 1, 2, 2), dtype=complex)
    s[:, 0, 1, 0] = s[:, 0, 0, 1] = 10 ** (np.array([-3.0, -3.1, -2.9, -3.0, -3.0]) / 20)
    # s = sqrt(0.02/4), eta(4) = sqrt 2
    assert scatter(s, prompted=False).s21_db == pytest.approx(2 * np.sqrt(2) * np.sqrt(0.005) / np.sqrt(5))
