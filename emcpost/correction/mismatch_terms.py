"""The mismatch of a row of parts, by the chosen method, on a grid of frequencies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from emcpost.correction import mismatch
from emcpost.correction.mismatch import Scattering
from emcpost.correction.parameters import Parameter, TwoPort
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.units import BoolArray, FloatArray, format_band

METHODS = ("bounds", "rss", "complex")

_RSS_MAX_K = 0.3  # IEC TR 61000-1-6, equation 25


@dataclass(frozen=True)
class Stage:
    """Passive parts in a row, and the preamplifier that ends them, if one does."""

    passive: tuple[TwoPort, ...]
    amplifier: TwoPort | None


@dataclass(frozen=True)
class Circuit:
    source: Parameter
    stages: tuple[Stage, ...]
    receiver: Parameter

    @property
    def two_ports(self) -> list[TwoPort]:
        return [part for stage in self.stages for part in (*stage.passive, stage.amplifier) if part]

    @property
    def parameters(self) -> list[Parameter]:
        return [self.source, *(each for part in self.two_ports for each in part.parameters), self.receiver]

    def phased(self, method: str) -> list[Parameter]:
        """The parameters whose phases `solve` will use."""
        if method == "complex" and _have_phases(self.parameters):
            return self.parameters
        return [
            parameter
            for stage in self.stages
            for first, second in pairwise(stage.passive)
            if _have_phases(pair := [*first.parameters, *second.parameters])
            for parameter in pair
        ]


@dataclass(frozen=True, eq=False)
class Solution:
    correction_db: FloatArray  # to add to the parts' own losses
    limits_db: list[tuple[FloatArray, FloatArray]]  # for each stage, U-shaped; the second is infinite where K >= 1
    corrected: BoolArray  # where the complex correction is applied, and the limits are zero
    in_use: BoolArray
    residual_db: FloatArray  # what is left there; expanded, k = 2
    findings: tuple[Finding, ...]


def solve(circuit: Circuit, method: str, frequency_hz: FloatArray, in_use: BoolArray) -> Solution:
    """`in_use` marks the frequencies that a measurement can ask for, of which the findings speak."""
    correction_db, residual_db = np.zeros(frequency_hz.shape), np.zeros(frequency_hz.shape)
    corrected = np.zeros(frequency_hz.shape, dtype=bool)
    limits_db: list[tuple[FloatArray, FloatArray]] = []
    findings: list[Finding] = []

    # From the receiver backwards, since a preamplifier's S12 lets what follows it show at its input.
    load = np.abs(circuit.receiver.at(frequency_hz))
    for index in reversed(range(len(circuit.stages))):
        before = circuit.stages[index - 1].amplifier if index else None
        source = (before.s22 if before else circuit.source).at(frequency_hz)
        two_ports, between_db = _cascade_where_known(circuit.stages[index].passive, frequency_hz)
        correction_db += between_db
        k = mismatch.mismatch_k(source, two_ports, load)
        plus_db, minus_db = mismatch.mismatch_limits_db(k)
        if method == "rss":
            plus_db = mismatch.mismatch_rss_db(source, two_ports, load)
            minus_db = np.where(k < 1, plus_db, np.inf)
            if (large := in_use & (k > _RSS_MAX_K)).any():
                text = (
                    f"the root-sum-square mismatch holds for small reflections, but K passes {_RSS_MAX_K} within "
                    f"{_band(frequency_hz, large)}"
                )
                findings.append(caution("mismatch-rss-too-large", text, 'Set method = "bounds" in [mismatch].'))
        limits_db.insert(0, (plus_db, minus_db))
        if before:
            load = mismatch.largest_input_reflection([_scattering(before, frequency_hz), *two_ports], load)

    if method == "complex":
        corrected = _known(circuit.parameters, frequency_hz)
        findings += _fall_back_findings(circuit.parameters, frequency_hz, in_use)
    if corrected.any():
        correction_db[corrected], residual_db[corrected] = _exact(circuit.parameters, frequency_hz[corrected])
        limits_db = [(np.where(corrected, 0.0, plus), np.where(corrected, 0.0, minus)) for plus, minus in limits_db]
    return Solution(correction_db, limits_db, corrected, in_use, residual_db, tuple(findings))


def _cascade_where_known(parts: Sequence[TwoPort], frequency_hz: FloatArray) -> tuple[list[Scattering], FloatArray]:
    """Joins neighbours where both have phases, leaving a through in the first one's place. Also gives the added loss.

    Elsewhere they stay apart, so that the reflection between them is bounded like any other.
    """
    two_ports = [_scattering(part, frequency_hz) for part in parts]
    known = [_known(part.parameters, frequency_hz) for part in parts]
    between_db = np.zeros(frequency_hz.shape)
    for first, second in pairwise(range(len(parts))):
        both = known[first] & known[second] & (np.abs(two_ports[first].s22 * two_ports[second].s11) < 1)
        if both.any():
            with np.errstate(divide="ignore", invalid="ignore"):
                joined, added_db = mismatch.cascade(two_ports[first], two_ports[second])
            two_ports[first] = _choose(both, Scattering(0.0, 0.0, 1.0), two_ports[first])
            two_ports[second] = _choose(both, joined, two_ports[second])
            between_db += np.where(both, added_db, 0.0)
    return two_ports, between_db


def _exact(parameters: Sequence[Parameter], frequency_hz: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The complex correction and its residual. `parameters` are in the order of `Circuit.parameters`."""

    def factor(values: list[np.ndarray]) -> np.ndarray:
        two_ports = [Scattering(*values[start : start + 3]) for start in range(1, len(values) - 1, 3)]
        return mismatch.mismatch_factor(values[0], two_ports, values[-1])

    values = [parameter.at(frequency_hz) for parameter in parameters]
    exact, error = factor(values), np.zeros(frequency_hz.shape)
    for index, parameter in enumerate(parameters):
        is_round_trip = index > 0 and index % 3 == 0
        if parameter.uncertainty is None:
            keys = "uncertainty_s21_db and uncertainty_s21_deg" if is_round_trip else "uncertainty_reflection"
            raise InputError(
                "does not state the analyser's uncertainty, which the complex correction needs for its residual",
                cure=f'Give {keys} in [mismatch], or choose method = "bounds".',
                file=parameter.name,
            )
        if is_round_trip:
            step = parameter.uncertainty * values[index]
        else:
            step = parameter.uncertainty + parameter.interpolation_error(frequency_hz)
        # The factor is linear in each parameter, so one step gives its effect whatever the step's direction.
        # One analyser's errors are correlated, so they are added up, not in quadrature.
        error += np.abs(factor([*values[:index], values[index] + step, *values[index + 1 :]]) - exact)
    magnitude = np.maximum(np.abs(exact), 1e-12)
    return 20 * np.log10(magnitude), mismatch.mismatch_limits_db(error / magnitude)[1]


def _fall_back_findings(parameters: Sequence[Parameter], frequency_hz: FloatArray, in_use: BoolArray) -> list[Finding]:
    start = "the complex mismatch correction is not applied, and the magnitude bounds hold instead"
    if missing := dict.fromkeys(each.name for each in parameters if each.phase_rad is None):
        text = f"{start}: there is no phase for {'; '.join(missing)}"
        return [caution("mismatch-no-phase", text)] if in_use.any() else []
    lost: dict[str, BoolArray] = {}
    for each in parameters:
        lost[each.name] = lost.get(each.name, False) | (in_use & ~each.phase_known(frequency_hz))
    reasons = {each.name: each.why_lost for each in parameters if each.why_lost}
    return [
        caution(
            "mismatch-phase-lost",
            f"{start}, where the phase of {name} cannot be followed (within {_band(frequency_hz, where)})"
            + (f", at {where.sum()} of {in_use.sum()} points; " if _is_patchy(where) else "; ")
            + reasons.get(name, "measure it over the whole range, with more points"),
        )
        for name, where in lost.items()
        if where.any()
    ]


def _scattering(part: TwoPort, frequency_hz: FloatArray) -> Scattering:
    return Scattering(*(parameter.at(frequency_hz) for parameter in part.parameters))


def _choose(where: BoolArray, there: Scattering, elsewhere: Scattering) -> Scattering:
    return Scattering(*(np.where(where, *pair) for pair in zip(there, elsewhere, strict=True)))


def _known(parameters: Iterable[Parameter], frequency_hz: FloatArray) -> BoolArray:
    return np.logical_and.reduce([parameter.phase_known(frequency_hz) for parameter in parameters])


def _have_phases(parameters: Iterable[Parameter]) -> bool:
    return all(parameter.phase_rad is not None for parameter in parameters)


def _is_patchy(where: BoolArray) -> bool:
    return bool(np.any(np.diff(np.flatnonzero(where)) > 1))


def _band(frequency_hz: FloatArray, where: BoolArray) -> str:
    return format_band(*frequency_hz[where][[0, -1]])
