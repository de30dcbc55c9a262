import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from emcpost.simulators.receivers.front_end import FrontEnd
from emcpost.simulators.scenes.bench import Bench
from emcpost.simulators.scenes.scene import Look, Scene
from emcpost.simulators.scenes.sources import Pulses, Tone


def db(ratio):
    return 20 * math.log10(ratio)


def pulses(frequency_hz, repetition_hz):
    return Scene("p", (Pulses(frequency_hz=frequency_hz, level=60.0, repetition_hz=repetition_hz, width_hz=1e9),))


def read(scene, points_hz, detector="peak", *, bandwidth_hz=9e3, dwell_s=1.0, attenuation_db=10.0, **how):
    look = Look(np.asarray(points_hz, dtype=float), bandwidth_hz, dwell_s, how.get("swept", False))
    front_end = FrontEnd(scene, how.get("seed", 0), 6.0, preselector=how.get("preselector", True))
    readings = front_end.measure(look, [detector], attenuation_db, how.get("preamplifier", False))
    return readings.overload if how.get("flags") else readings.level_dbuv[detector]


@pytest.mark.parametrize("detector", ["peak", "quasi-peak", "average", "rms"])
def test_a_sine_wave_reads_alike_on_every_detector_and_6_db_low_half_a_bandwidth_off(tone, detector):
    level = tone(1e6, 60.0).true_level([1e6, 1e6 + 4500, 1e6 - 2250], detector)
    assert level == pytest.approx([60, 60 + db(0.5), 60 + db(0.5) / 4])


def test_harmonics_follow_their_slope_and_end(tone):
    level = tone(1e6, 60.0, harmonics=10).true_level([2e6, 10e6, 11e6])
    assert level == pytest.approx([60 - db(2), 40, -200])


def test_a_keyed_tone_averages_to_its_duty(tone):
    scene = tone(1e6, 60.0, repetition_hz=1e3, duty=0.1)
    assert scene.true_level(1e6, "average") == pytest.approx(40, abs=0.01)
    assert scene.true_level(1e6, "rms") == pytest.approx(50, abs=0.01)


def test_pulses_peak_with_the_bandwidth_and_average_with_the_rate():
    scene = pulses(1e6, 100)
    assert scene.true_level(1e6, bandwidth_hz=90e3) == pytest.approx(80, abs=0.01)
    impulse_bandwidth_hz = 9e3 * math.sqrt(math.pi / math.log(16))
    for bandwidth_hz in (9e3, 90e3):
        average = scene.true_level(1e6, "average", bandwidth_hz=bandwidth_hz)
        assert average == pytest.approx(60 + db(100 / impulse_bandwidth_hz), abs=0.01)


def test_the_average_meter_follows_one_slow_pulse():
    # A critically damped meter's impulse response, t exp(-t/T) / T^2, peaks at 1 / (e T).
    area_s = 1 / (9e3 * math.sqrt(math.pi / math.log(16)))
    assert pulses(1e6, 0.2).true_level(1e6, "average") == pytest.approx(60 + db(area_s / math.e / 0.16), abs=0.05)


@pytest.mark.parametrize(("frequency_hz", "bandwidth_hz", "discharge_s"), [(1e6, 9e3, 0.16), (100e6, 120e3, 0.55)])
def test_quasi_peak_balances_the_charge_of_a_diode_detector(frequency_hz, bandwidth_hz, discharge_s):
    def inflow(voltage, amplitude):
        angle = np.arccos(np.minimum(voltage / amplitude, 1))
        return amplitude * (np.sin(angle) - angle * np.cos(angle)) / np.pi

    def full(source_s):
        return brentq(lambda voltage: inflow(voltage, 1) / source_s - voltage / discharge_s, 0, 1)

    def shortfall_after_1_ms(source_s):
        charged = solve_ivp(lambda _, u: inflow(u, 1) / source_s - u / discharge_s, (0, 1e-3), [0], rtol=1e-6)
        return charged.y[0, -1] / full(source_s) - (1 - 1 / math.e)

    source_s = brentq(shortfall_after_1_ms, 1e-4, 1e-3)
    time_s = np.linspace(-3, 3, 2001) / bandwidth_hz
    envelope = np.exp(-((np.pi * bandwidth_hz * time_s) ** 2) / math.log(16))
    voltage = brentq(lambda u: 100 * np.trapezoid(inflow(u, envelope), time_s) / source_s - u / discharge_s, 0, 1)
    expected = 60 + db(voltage / full(source_s))
    assert pulses(frequency_hz, 100).true_level(frequency_hz, "quasi-peak") == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("frequency_hz", [50e3, 1e6, 100e6, 2e9])
def test_the_detectors_keep_their_order_and_quasi_peak_rises_with_the_rate(frequency_hz):
    detectors = ("peak", "quasi-peak", "average")
    rates_hz = (0.5, 2, 10, 50)
    levels = np.array(
        [[pulses(frequency_hz, rate).true_level(frequency_hz, d) for d in detectors] for rate in rates_hz]
    )
    assert np.all(np.diff(levels, axis=1) < 0)
    assert np.all(np.diff(levels[:, 1]) > 0)


def test_a_short_dwell_misses_pulses_and_leaves_the_quasi_peak_meter_low():
    scene, points_hz = pulses(1e6, 100), np.linspace(1e6, 2e6, 4000)
    assert np.all(read(scene, points_hz, dwell_s=0.01) > 59.9)
    assert np.mean(read(scene, points_hz, dwell_s=0.002) > 59.9) == pytest.approx(0.21, abs=0.03)
    risen = (1 - 2 / math.e) / (1 - 7.25 * math.exp(-6.25))
    expected = scene.true_level(1e6, "quasi-peak") + db(risen)
    assert read(scene, [1e6], "quasi-peak", dwell_s=0.16) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("bandwidth_hz", "attenuation_db"), [(9e3, 0), (9e3, 20), (120e3, 10)])
def test_the_noise_floor_is_ktb_with_noise_figure_and_attenuation(bandwidth_hz, attenuation_db):
    how = {"bandwidth_hz": bandwidth_hz, "attenuation_db": attenuation_db}
    nothing, points_hz = Scene("nothing", ()), np.linspace(1e6, 2e6, 5000)
    rms = -67 + 6 + attenuation_db + 10 * math.log10(0.753 * bandwidth_hz)
    assert read(nothing, points_hz, "rms", **how).mean() == pytest.approx(rms, abs=0.05)
    assert read(nothing, points_hz, "average", **how).mean() == pytest.approx(rms - 1.05, abs=0.05)
    # IEC TR 61000-1-6: Rayleigh noise averaged in dB reads 2.507 dB low.
    assert read(nothing, points_hz, "sample", **how).mean() == pytest.approx(rms - 2.507, abs=0.25)
    assert read(nothing, points_hz, "peak", **how).min() > rms + 5


def test_the_seed_decides_the_noise(tone):
    first, same, other = (read(tone(1e6, 60), np.linspace(2e6, 3e6, 9), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_a_bin_holds_a_peak_only_for_a_swept_peak_detector(tone):
    scene, points_hz = tone(1.03e6, 60.0), [0.9e6, 1e6, 1.1e6]
    assert read(scene, points_hz, swept=True)[1] == pytest.approx(60, abs=0.01)
    assert read(scene, points_hz, "sample", swept=True).max() < 10
    assert read(scene, points_hz).max() < 10


def test_the_mixer_compresses_by_1_db_at_its_limit_and_attenuation_cures_it(tone):
    scene = tone(1e6, 107.0)
    assert read(scene, [1e6]) == pytest.approx(106, abs=0.01)
    assert read(scene, [1e6], flags=True).all()
    assert read(scene, [1e6], attenuation_db=40) == pytest.approx(107, abs=0.01)
    assert not read(scene, [1e6], attenuation_db=40, flags=True).any()
    assert read(scene, [1e6], attenuation_db=25, preamplifier=True, flags=True).all()


def test_only_a_preselector_keeps_out_a_strong_signal_elsewhere():
    scene = Scene("two", (Tone(frequency_hz=1e6, level=60), Tone(frequency_hz=500e6, level=120)))
    assert read(scene, [1e6]) == pytest.approx(60, abs=0.01)
    assert read(scene, [1e6], preselector=False) < 55


def test_the_bench_takes_off_factor_and_loss_and_ripples_within_the_mismatch_bounds():
    bench = Bench(((0, 10.0), (1e9, 20.0)), ((0, 1.0),), 5.0, 0.33, 0.5)
    points_hz = np.linspace(0, 1e9, 10001)
    ripple_db = bench.loss_db(points_hz) - (11 + points_hz / 1e8)
    size = 0.33 * 0.5 * 10**-0.1
    assert (ripple_db.min(), ripple_db.max()) == pytest.approx((db(1 - size), db(1 + size)))
    scene = Scene("one", (Tone(frequency_hz=100e6, level=80),), bench)
    assert read(scene, [100e6]) == pytest.approx(80 - 12 - db(1 - size), abs=0.01)
