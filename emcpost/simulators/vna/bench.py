"""What is connected to a simulated network analyser, and what the analyser makes of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emcpost.errors import InputError, suggest
from emcpost.simulators.vna import parts
from emcpost.simulators.vna.parts import Complex, SimulatedPart, delayed, matrices
from emcpost.simulators.vna.site import SimulatedSite
from emcpost.units import FloatArray

_NOISE = 2e-4  # of each real number, at 1 kHz and -10 dBm


class VnaBench:
    """Change it where a person would move a plug. An entry of `parts` may be replaced."""

    def __init__(self, connected: str = "cable") -> None:
        self.parts: dict[str, SimulatedPart] = {
            "cable": parts.Cable(),
            "damaged-cable": parts.Cable(skin_db_m=0.3, notch_db=3.0),
            "attenuator": parts.Attenuator(),
            "preamplifier": parts.Preamplifier(),
            "antenna": parts.Antenna(),
            "receiver": parts.ReceiverInput(),
            "amn": parts.Amn(),
            "damaged-amn": parts.Amn(inductance_h=25e-6),
            "amn-output": parts.AmnOutput(),
            "site": SimulatedSite(),
            "poor-site": SimulatedSite(wall_reflection=0.8, wall_m=1.0),
            "short": parts.Standard(-1.0, 18e-12),
            "open": parts.Standard(1.0, 21e-12),
            "load": parts.Standard(0.003),
            "through": parts.Through(),
            "nothing": parts.Standard(1.0),
        }
        self.pad_db = 0.0  # at the end of port 1's lead
        self.strongest_dbm = -np.inf  # that an amplifier has sent into the analyser
        self.connect(connected)

    def connect(self, part: str, port: int = 1) -> None:
        """Puts the part's own first port on this port of the analyser, so that port 2 turns a two-port round."""
        if port not in (1, 2):
            raise InputError(f"the simulated analyser has no port {port}")
        self.connected, self.port = self._known(part), port

    def put_on_mast(self, mechanics: object) -> None:
        """The receiving antenna of each site goes where that simulated mast takes it."""
        for part in self.parts.values():
            if isinstance(part, SimulatedSite):
                part.mast = mechanics

    def truth(self, part: str, frequency_hz: ArrayLike) -> Complex:
        """The part's true S-parameters, one matrix a frequency."""
        return self.parts[self._known(part)].s(np.atleast_1d(np.asarray(frequency_hz, dtype=np.float64)))

    def at_the_ports(self, frequency_hz: FloatArray, power_dbm: float = -10.0) -> Complex:
        part = self.parts[self.connected]
        if isinstance(part, parts.Preamplifier) and self.port == 1:
            s = part.driven(frequency_hz, power_dbm - self.pad_db)
            output_dbm = power_dbm - self.pad_db + 20 * np.log10(np.abs(s[:, 1, 0]).max())
            self.strongest_dbm = max(self.strongest_dbm, output_dbm)
        else:
            s = part.s(frequency_hz)
        if s.shape[1] == 1:
            s = matrices(frequency_hz, s[:, 0, 0], 0, 0, 1)
        return s if self.port == 1 else s[:, ::-1, ::-1]

    def _known(self, part: str) -> str:
        if part not in self.parts:
            raise InputError(f"the simulated bench has no {part!r}", cure=suggest(part, self.parts))
        return part


@dataclass(frozen=True)
class _Errors:
    """The sizes of the error terms. Each turns with frequency at its own rate."""

    directivity: float
    source_match: float
    load_match: float
    tracking_db: float
    leads_s: float  # the delay of the test leads


_RAW = _Errors(0.06, 0.09, 0.06, 1.5, 4e-9)
_RESIDUAL = _Errors(0.003, 0.005, 0.004, 0.02, 0.0)


class Reflectometer:
    """The twelve-term error model, less the leakage, and noise."""

    def __init__(self, bench: VnaBench, seed: int, *, one_path: bool = False) -> None:
        self.bench = bench
        self._one_path = one_path
        self._random = np.random.default_rng(seed)

    def measure(
        self, frequency_hz: FloatArray, corrected: bool, bandwidth_hz: float, power_dbm: float = -10.0
    ) -> Complex:
        s = self.bench.at_the_ports(frequency_hz, power_dbm)
        s11, s21 = self._driven(frequency_hz, s, corrected, 1.0)
        s22, s12 = self._driven(frequency_hz, s[:, ::-1, ::-1], corrected, 1.13)
        sigma = _NOISE * np.sqrt(bandwidth_hz / 1e3) * 10 ** (-(power_dbm + 10) / 20)
        # A calibration takes out the loss of an attenuator at port 1, but then the noise stands higher.
        pad = 10 ** (self.bench.pad_db / 20)
        noise = self._random.normal(0, sigma, (2, *s.shape)) * np.array([[pad**2, pad], [pad, 1]])
        return matrices(frequency_hz, s11, s12, s21, s22) + noise[0] + 1j * noise[1]

    def _driven(self, frequency_hz: FloatArray, s: Complex, corrected: bool, pace: float) -> tuple[Complex, Complex]:
        """The reflection and the transmission read with the source on the first port of `s`."""

        def term(size: float, delay_s: float, angle_rad: float) -> Complex:
            return size * np.exp(1j * angle_rad * pace) * delayed(frequency_hz, delay_s * pace)

        errors = _RESIDUAL if corrected else _RAW
        # A one-path analyser corrects port 1 for reflection, but only divides S21 by that of the through.
        matches = _RAW if self._one_path else errors
        load, source = term(matches.load_match, 5.1e-9, 2.0), term(matches.source_match, 3.7e-9, 0.7)
        (s11, s12), (s21, s22) = s.transpose(1, 2, 0)
        seen = s11 + s21 * s12 * load / (1 - s22 * load)
        tracking = 10 ** (-errors.tracking_db / 20) * delayed(frequency_hz, 2 * errors.leads_s * pace)
        if corrected:
            tracking = 1 + term(1 - 10 ** (-errors.tracking_db / 20), 2.9e-9, 1.0)
        reflection = term(errors.directivity, 1.3e-9, 4.0) + tracking * seen / (
            1 - term(errors.source_match, 3.7e-9, 0.7) * seen
        )
        transmission = tracking * s21 / ((1 - source * seen) * (1 - s22 * load))
        return reflection, transmission * (1 - source * load if corrected and self._one_path else 1)
