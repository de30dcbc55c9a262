import numpy as np
import pytest

from emcpost import Trace, read_scan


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


@pytest.fixture
def saved(tmp_path):
    """Raw readings on a noisy floor of 15 dBuV; the set-up adds 10 dB, and the limits at 1.5 MHz are 56 and 46."""

    def save(name, above="", peak=44.0, rows=None, width=1, **stated):
        mhz = 0.15 + 0.0045 * np.arange(6635)
        level = 15 + np.random.default_rng(list(name.encode())).normal(0, 0.5, mhz.size)
        level[300 : 300 + width] = peak
        sweep = "Frequency (MHz),Peak (dBuV)\n" + "".join(f"{f:.4f},{v:.2f}\n" for f, v in zip(mhz, level, strict=True))
        (tmp_path / name).write_text(f"RBW: 9 kHz\n{above}\n{rows or sweep}\n", encoding="utf-8")
        return [each.restated(**stated) for each in read_scan(tmp_path / name)]

    return save
