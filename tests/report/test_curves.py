import numpy as np

import emcpost
from emcpost.report.by_position import results_by_position
from emcpost.report.curves import limit_line, position_spectrum
from emcpost.report.spectrum import PICTURE_COLUMNS
from emcpost.report.viewer import VIEWER_COLUMNS, viewer_data


def spectrum_of(result, columns):
    (part,) = results_by_position(result)
    return position_spectrum(result, part, columns)


def test_thinning_a_million_points_loses_no_peak(radiated):
    frequency_hz = 30e6 + 970.0 * np.arange(1_000_001)
    random = np.random.default_rng(0)
    level = random.normal(20, 1, frequency_hz.size)
    peaks = np.arange(5_000, 1_000_000, 10_007)
    level[peaks] = random.uniform(28, 35, peaks.size)
    # The last point under the step fails; the one after it is higher, and passes.
    step = frequency_hz.searchsorted(230e6) - 1
    level[[step, step + 1]] = 41, 46
    result = emcpost.evaluate(emcpost.Trace(frequency_hz, level - 10, "dBuV", "quasi-peak"), radiated())
    result.decision.emissions.clear()  # being listed must not be what saves a peak
    for columns in (PICTURE_COLUMNS, VIEWER_COLUMNS):
        curve = spectrum_of(result, columns).curves[0]
        assert curve.thinned
        assert curve.level.size < 4 * columns
        assert np.isin(frequency_hz[[*peaks, step, step + 1]], curve.frequency_hz).all()


def test_no_line_is_drawn_across_a_hole_or_a_missing_reading(radiated, coarse):
    traces = [coarse(band_hz=(30e6, 200e6), levels={100e6: np.nan}), coarse(band_hz=(400e6, 1e9))]
    spectrum = spectrum_of(emcpost.evaluate(traces, radiated()), PICTURE_COLUMNS)
    curve = viewer_data(spectrum, simulated=False)["curves"][0]
    assert [hz for hz, level in zip(curve["f"], curve["level"], strict=True) if level is None] == [100e6, 400e6]
    assert curve["f"] == sorted(curve["f"])


def test_a_step_of_the_limit_is_upright(radiated):
    frequency_hz, level = limit_line(radiated().limit, "quasi-peak", (30e6, 1e9))
    assert level[np.isclose(frequency_hz, 230e6, rtol=1e-6)].tolist() == [40, 47]
