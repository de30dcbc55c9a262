"""What the instrument reads of a product, through the chain that is really fitted."""

import numpy as np

from benchmarks.mistakes.job import Job, Stage, correction_db
from benchmarks.mistakes.products import NOISE_WEIGHTS, Noise
from emcpost.simulators.scenes.detectors import NOISE_BANDWIDTH
from emcpost.simulators.scenes.scene import Look, Scene
from emcpost.simulators.scenes.sources import Pulses, Tone
from emcpost.units import FloatArray

_THERMAL_DBUV = -67.0  # kT in 1 Hz across 50 ohm, at 290 K
_REPEATABILITY_DB = 0.1


def thermal_noise_dbuv(bandwidth_hz: float) -> float:
    return _THERMAL_DBUV + 10 * np.log10(NOISE_BANDWIDTH * bandwidth_hz)


def read(job: Job, stage: Stage, position: str, points_hz: FloatArray) -> dict[str, FloatArray]:
    """The level that the instrument shows for each of the stage's detectors."""
    power = _power(job, stage, stage.really_at or position, points_hz)
    shown_db = stage.offset_db + stage.unit_error_db + job.random.normal(0, _REPEATABILITY_DB, points_hz.size)
    if job.corrected and job.transducer_on:
        shown_db += correction_db(job.listed, points_hz)
    levels = {name: 10 * np.log10(power[stage.really_with.get(name, name)]) + shown_db for name in stage.detectors}
    if np.isfinite(stage.ceiling_dbuv):
        ceiling = stage.ceiling_dbuv + (correction_db(job.listed, points_hz) if job.corrected else 0)
        levels = {name: np.minimum(level, ceiling) for name, level in levels.items()}
    return levels


def _power(job: Job, stage: Stage, position: str, points_hz: FloatArray) -> dict[str, FloatArray]:
    """At the instrument's input, in square microvolts, by detector."""
    sources = job.product.sources if stage.maximised else job.product.in_prescan
    detectors = {*stage.detectors, *stage.really_with.values(), "peak", "average"}
    look = Look(points_hz, stage.bandwidth_hz, stage.dwell_s, stage.swept, _fast_sweep_loss_db(job, stage))
    path = 10 ** ((stage.product_db - correction_db(stage.fitted, points_hz)) / 10)

    def power_of(kind: type) -> dict[str, FloatArray]:
        chosen = tuple(each for each in sources if isinstance(each, kind) and not isinstance(each, Noise))
        return Scene("part", chosen).signal_power(look, detectors, position, True, job.random)

    tones, pulses = power_of(Tone), power_of(Pulses)
    if stage.dwell_s < 1:  # too short to be sure of the highest pulse
        pulses["peak"] *= 10 ** (-np.abs(job.random.normal(0, job.product.scatter_db, points_hz.size)) / 10)
    mean_noise = _bench_noise(job, stage, points_hz)
    for hump in (each for each in sources if isinstance(each, Noise)):
        mean_noise += (
            path * hump.peak_voltage(points_hz, stage.bandwidth_hz) ** 2 * 10 ** (hump.offset_db(position) / 10)
        )
    noise = _noise_weights(job, stage, points_hz.size)
    unsteady = {name: pulses[name] * path + noise[name] * mean_noise for name in detectors}

    # A video filter much narrower than the resolution filter flattens all that is not steady.
    passed = min(1.0, 2 * stage.video_bandwidth_hz / stage.bandwidth_hz) ** 2
    if passed < 1 or stage.trace_mode == "average":
        most = np.maximum(unsteady["average"], unsteady["peak"] * passed * (stage.trace_mode != "average"))
        unsteady = {name: np.minimum(each, most) for name, each in unsteady.items()}
    return {name: tones[name] * path + unsteady[name] for name in detectors}


def _fast_sweep_loss_db(job: Job, stage: Stage) -> float:
    """Of a Gaussian filter that has no time to settle."""
    if not stage.swept:
        return 0.0
    rate = np.ptp(job.points_hz) / stage.sweep_time_s / (stage.bandwidth_hz / np.sqrt(2)) ** 2
    return float(5 * np.log10(1 + (2 * np.log(2) / np.pi * rate) ** 2))


def _bench_noise(job: Job, stage: Stage, points_hz: FloatArray) -> FloatArray:
    """Thermal noise through the chain, and the instrument's own. A passive part neither adds nor removes any."""
    over_thermal = np.ones(points_hz.size)
    for part in stage.fitted[1:]:
        gain = 10 ** (-part.correction_db(points_hz) / 10)
        if part.key == "gain":
            over_thermal = (over_thermal + 10 ** (part.noise_figure_db / 10) - 1) * gain
        else:
            over_thermal = 1 + (over_thermal - 1) * gain
    over_thermal += 10 ** ((job.noise_figure_db + stage.attenuation_db) / 10) - 1
    return over_thermal * 10 ** (thermal_noise_dbuv(stage.bandwidth_hz) / 10)


def _noise_weights(job: Job, stage: Stage, size: int) -> dict[str, FloatArray]:
    """Rayleigh noise: a peak is the largest of the independent values within the dwell."""
    count = max(1.0, NOISE_BANDWIDTH * stage.bandwidth_hz * stage.dwell_s)
    chance = np.clip(job.random.random(size), 1e-12, 1 - 1e-12)
    peak = -np.log(-np.expm1(np.log(chance) / count))
    sample = job.random.exponential(size=size)
    mean = 1 + (sample - 1) / np.sqrt(count)
    weighted = {name: np.minimum(NOISE_WEIGHTS[name] * mean, peak) for name in ("quasi-peak", "average")}
    return {"peak": peak, "sample": sample, **weighted}
