import numpy as np
import pytest

from emcpost import Trace


@pytest.fixture(scope="session")
def blocking():
    return lambda result: [finding.code for finding in result.findings if finding.level == "blocks"]


@pytest.fixture(scope="session")
def cautions():
    return lambda result: [finding.code for finding in result.findings if finding.level == "caution"]


@pytest.fixture(scope="session")
def status():
    return lambda result, check: next(each.status for each in result.checks if each.id == check)


@pytest.fixture(scope="session")
def mains(sweep):
    """Like `sweep`, from 150 kHz to 30 MHz."""
    return lambda *arguments, **keys: sweep(*arguments, band_hz=(150e3, 30e6), step_hz=2500.0, **keys)


@pytest.fixture(scope="session")
def analyser():
    """An analyser's trace for the shared set-ups: each tone lands in the nearest bin. Levels are corrected ones."""

    def make(points, tones=None, *, band_hz=(30e6, 1e9), floor=25.0, detector="peak", **stated):
        frequency_hz = np.linspace(*band_hz, points)
        level = np.full(points, floor)
        for at_hz, value in (tones or {}).items():
            level[np.abs(frequency_hz - at_hz).argmin()] = value
        return Trace(frequency_hz, level - 10, "dBuV", detector, **stated)

    return make
