import numpy as np
import pytest
import skrf

from emcpost.setup.chain.build import MismatchSection, PartSection, ReceiverSection, build_chain
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import SetupFiles
from emcpost.uncertainty.methods import get_method


@pytest.fixture
def build(tmp_path):
    """A chain from the tables of a set-up. Files are found in tmp_path."""

    def call(*parts, receiver=None, mismatch=None, method="oats", edition="2018", range_hz=None, unit=None):
        known = get_method(method, edition)
        return build_chain(
            [PartSection.model_validate(part) for part in parts],
            ReceiverSection.model_validate({"reflection": receiver}),
            MismatchSection.model_validate(mismatch or {}),
            Measurement(method, edition, range_hz or known.range_hz, unit or known.units[0]),
            SetupFiles(tmp_path),
        )

    return call


@pytest.fixture
def table(tmp_path):
    """Writes rows of MHz and dB, and gives the file's name."""

    def write(*rows, name="table.csv", heading="Frequency (MHz),Value (dB)"):
        lines = [heading, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return name

    return write


class Networks:
    def __init__(self, folder):
        self.folder = folder

    def one_port(self, frequency_hz, reflection, name="one-port"):
        s = np.broadcast_to(reflection, np.shape(frequency_hz)).reshape(-1, 1, 1)
        return skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"), s=s, name=name)

    def two_port(self, frequency_hz, s11, s21, s22, s12=None, name="two-port"):
        terms = np.broadcast_arrays(s11, s21 if s12 is None else s12, s21, s22, frequency_hz)[:4]
        s = np.stack(terms, axis=-1).reshape(-1, 2, 2)
        return skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"), s=s, name=name)

    def cable(self, frequency_hz, length_m, ohm=50.0, name="cable"):
        """A line with skin loss, 0.3 dB/m at 1 GHz, and a velocity of 2e8 m/s."""
        gamma = 0.3 / 8.686 * np.sqrt(frequency_hz / 1e9) + 2j * np.pi * frequency_hz / 2e8
        medium = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(frequency_hz, unit="Hz"), 50, ohm, gamma=gamma)
        return medium.line(length_m, "m", name=name)

    def save(self, network, **stated):
        """Writes Touchstone, with the comments of `emcpost cable`, and gives the file's name."""
        name = f"{network.name}.s{network.nports}p"
        comments = "".join(f"! emcpost {key} = {value}\n" for key, value in stated.items())
        (self.folder / name).write_text(comments + network.write_touchstone(return_string=True), encoding="utf-8")
        return name

    def circuit_correction_db(self, source, two_ports, load):
        """The voltage into 50 ohm over that at the load, from scikit-rf's general circuit solver."""
        frequency = source.frequency
        # A wave of 1 leaves the source; the second port of the load reads the wave that arrives at it.
        generator = self.two_port(frequency.f, 0, 1, source.s[:, 0, 0], 0, name="generator")
        meter = self.two_port(frequency.f, load.s[:, 0, 0], 1, 0, 0, name="meter")
        row = [generator, *two_ports, meter]
        ports = [skrf.circuit.Circuit.Port(frequency, name) for name in ("in", "out")]
        inner = [[(row[index], 1), (row[index + 1], 0)] for index in range(len(row) - 1)]
        circuit = skrf.circuit.Circuit([[(ports[0], 0), (generator, 0)], *inner, [(meter, 1), (ports[1], 0)]])
        return -20 * np.log10(np.abs(circuit.network.s[:, 1, 0]))


@pytest.fixture
def networks(tmp_path):
    return Networks(tmp_path)
