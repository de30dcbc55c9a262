"""From the input socket to the detectors: attenuator, preamplifier, noise and compression."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from emcpost.errors import InputError
from emcpost.simulators.positioners.mechanics import Mechanics
from emcpost.simulators.scenes.detectors import NOISE_BANDWIDTH
from emcpost.simulators.scenes.recording import Recording
from emcpost.simulators.scenes.scene import Look, Scene
from emcpost.units import DBM_TO_DBUV, BoolArray, FloatArray

THERMAL_NOISE_DBUV = -174.0 + DBM_TO_DBUV  # in 1 Hz

# Typical figures, not those of any data sheet.
MIXER_LIMIT_DBUV = -10.0 + DBM_TO_DBUV  # where the gain has fallen by 1 dB and the overload flag is set
PREAMPLIFIER_GAIN_DB = 20.0
_PREAMPLIFIER_NOISE_FIGURE_DB = 3.0
NO_SIGNAL_DB = 200.0  # the loss where the instrument listens elsewhere
_FORCED_OVERLOAD_DB = 10.0
_QUASI_PEAK_NOISE = 10**0.5  # over the rms noise power


@dataclass(frozen=True)
class Readings:
    level_dbuv: dict[str, FloatArray]  # by detector
    overload: BoolArray


class FrontEnd:
    def __init__(self, scene: Scene | Recording, seed: int, noise_figure_db: float, *, preselector: bool) -> None:
        if seed < 0:
            raise InputError("the seed cannot be negative")
        self.scene = scene
        self.position = scene.positions[0] if scene.positions else None
        self.product_on = True
        self.mechanics: Mechanics | None = None  # of the mast and the table, if there are any
        self.antenna_turns = False  # the mast sets `position`
        self.connected = True  # a protection relay can open the input
        self._noise_figure_db = noise_figure_db
        self._preselector = preselector
        self._random = np.random.default_rng(seed)

    def describe(self) -> list[str]:
        scene = ": ".join(filter(None, [self.scene.name, self.scene.description]))
        return [f"Serving {scene}", *(f"Warning: {note}" for note in self.scene.notes)]

    @property
    def strongest_dbuv(self) -> float:
        """A recording is served as it was read, so it drives nothing."""
        return self.scene.strongest_dbuv(self.position, self.product_on) if isinstance(self.scene, Scene) else 0.0

    def safe_attenuation_db(self, preamplifier: bool = False) -> float:
        """What automatic ranging chooses: 10 dB, or as many tens more as keep the mixer 10 dB inside its limit."""
        excess_db = self.strongest_dbuv + PREAMPLIFIER_GAIN_DB * preamplifier + 10 - MIXER_LIMIT_DBUV
        return max(10.0, 10.0 * math.ceil(excess_db / 10))

    def measure(
        self,
        look: Look,
        detectors: Iterable[str],
        attenuation_db: float,
        preamplifier: bool,
        *,
        overload: bool = False,
        path_loss_db: FloatArray | float = 0.0,
    ) -> Readings:
        """`overload` drives the mixer too hard, whatever the scene holds. `path_loss_db` is never corrected."""
        wanted = set(detectors)
        basic = (wanted - {"normal"}) | {"peak"} | ({"sample"} if "normal" in wanted else set())
        if isinstance(self.scene, Recording):
            served = {name: self.scene.read(look, name, self.position, self.product_on) for name in basic}
            levels = {name: level for name, (level, _) in served.items()}
            flags = np.any([served[name][1] for name in wanted & basic or basic], axis=0)
            excess_db = np.full(flags.shape, -np.inf)
        else:
            scene = self.scene
            if self.mechanics is not None:
                scene = scene.seen_from(self.mechanics.azimuth_deg, self.mechanics.height_m)
                self.position = self.mechanics.polarisation if self.antenna_turns else self.position
            signal = scene.signal_power(look, basic, self.position, self.product_on, self._random)
            noise = self._noise_power(look, attenuation_db, preamplifier)
            passed = self.connected * 10 ** (-path_loss_db / 10)
            levels = {name: 10 * np.log10(signal[name] * passed + noise[name]) for name in basic}
            drive_dbuv = levels["peak"]
            if self.connected and not self._preselector:
                drive_dbuv = np.maximum(drive_dbuv, self.strongest_dbuv)
            excess_db = drive_dbuv - attenuation_db + PREAMPLIFIER_GAIN_DB * preamplifier - MIXER_LIMIT_DBUV
            flags = np.zeros(excess_db.shape, dtype=bool)
        if overload:
            excess_db = np.maximum(excess_db, _FORCED_OVERLOAD_DB)
        if "normal" in wanted:
            levels["normal"] = np.where(np.arange(flags.size) % 2, levels["sample"], levels["peak"])
        compression_db = 10 * np.log10(1 + (10**0.1 - 1) * 10 ** (excess_db / 10))
        return Readings({name: levels[name] - compression_db for name in wanted}, flags | (excess_db > 0))

    def _noise_power(self, look: Look, attenuation_db: float, preamplifier: bool) -> dict[str, FloatArray]:
        """Rayleigh noise: a peak is the largest of the independent values within the dwell, an average their mean."""
        bandwidth_hz = NOISE_BANDWIDTH * look.bandwidth_hz
        figure_db = _PREAMPLIFIER_NOISE_FIGURE_DB if preamplifier else self._noise_figure_db
        rms = bandwidth_hz * 10 ** ((THERMAL_NOISE_DBUV + figure_db + attenuation_db) / 10)
        count = max(1.0, bandwidth_hz * look.dwell_s)
        chance, other = np.clip(self._random.random((2, look.frequency_hz.size)), 1e-12, 1 - 1e-12)
        peak = -np.log(-np.expm1(np.log(chance) / count))
        sample = np.minimum(-np.log(other), peak)
        mean = np.minimum(1 + (sample - 1) / math.sqrt(count), peak)
        average = mean * np.pi / 4
        relative = {
            "peak": peak,
            "quasi-peak": np.minimum(_QUASI_PEAK_NOISE * mean, peak),
            "average": average,
            "rms": mean,
            "rms-average": mean,
            "sample": sample,
            "negative-peak": np.minimum(sample / count, average),
        }
        return {name: rms * power for name, power in relative.items()}
