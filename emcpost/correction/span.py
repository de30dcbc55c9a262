"""A band in which the same parts are in the chain: its correction and its rows of the budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from emcpost.correction.assumptions import Assumptions
from emcpost.correction.curves import Curve
from emcpost.correction.grid import make_grid
from emcpost.correction.mismatch_terms import Circuit, Solution, Stage, solve
from emcpost.correction.parameters import Parameter, TwoPort
from emcpost.correction.parts import ChainPart
from emcpost.errors import InputError
from emcpost.findings import Finding
from emcpost.uncertainty.rows import Values
from emcpost.units import FloatArray


@dataclass(frozen=True)
class Ends:
    """The reflections at the two ends of the chain, and the method for what lies between."""

    source: Parameter  # for a chain with no transducer
    receiver: Parameter
    method: str


@dataclass(frozen=True, eq=False)
class Span:
    band_hz: tuple[float, float]
    parts: tuple[ChainPart, ...]
    grid_hz: FloatArray
    tables: tuple[Curve, ...]  # all that must cover a frequency
    linear_db: FloatArray  # on the grid: every correction that is straight between its points
    logarithmic_db: tuple[Curve, ...]  # the others
    mismatch: Solution | None
    limits_db: dict[str, tuple[FloatArray, FloatArray]] = field(default_factory=dict)  # on the grid, by row

    def sample(self, on_grid: FloatArray, frequency_hz: FloatArray) -> Values:
        """At sorted frequencies; one number, if that is all there is."""
        first, last = np.searchsorted(self.grid_hz, frequency_hz[[0, -1]])
        near = on_grid[max(first - 1, 0) : last + 1]
        if near.min() == near.max():
            return float(near[0])
        return _interpolate(frequency_hz, self.grid_hz, on_grid)

    def correction_db(self, frequency_hz: FloatArray) -> FloatArray:
        total_db = _interpolate(frequency_hz, self.grid_hz, self.linear_db)
        for curve in self.logarithmic_db:
            total_db += curve.at(frequency_hz)
        return total_db

    def check_covers(self, frequency_hz: FloatArray) -> list[Finding]:
        return [each for table in self.tables for each in table.check_covers(frequency_hz[0], frequency_hz[-1])]


def _interpolate(frequency_hz: FloatArray, grid_hz: FloatArray, value: FloatArray) -> FloatArray:
    """As np.interp, for sorted frequencies. Where many share each interval, none needs a search of its own."""
    if frequency_hz.size < 8 * grid_hz.size:
        return np.interp(frequency_hz, grid_hz, value)
    counts = np.diff(frequency_hz.searchsorted(grid_hz), prepend=0, append=frequency_hz.size)
    result = frequency_hz - np.append(0.0, grid_hz).repeat(counts)
    result *= np.pad(np.diff(value) / np.diff(grid_hz), 1).repeat(counts)
    result += np.append(value[0], value).repeat(counts)
    return result


def make_span(
    band_hz: tuple[float, float],
    parts: Sequence[ChainPart],
    ends: Ends | None,
    stated: set[str],
    assumptions: Assumptions,
) -> Span:
    """`ends` is None where no mismatch is wanted. `stated` are the parts' rows that the chain gives in any span."""
    added = [curve for part in parts for curve in part.added_db]
    terms = {symbol: _row_terms(symbol, parts, assumptions) for symbol in stated}
    tables = [*added, *(curve for curves in terms.values() for curve in curves)]
    circuit, phased = None, []
    if ends:
        circuit = _circuit(parts, ends)
        tables += [parameter.magnitude_db for parameter in circuit.parameters]
        phased = circuit.phased(ends.method)

    grid_hz = make_grid(tables, phased, assumptions.range_hz)
    linear_db = np.zeros(grid_hz.shape)
    for curve in added:
        if curve.interpolation == "linear":
            linear_db += curve.at(grid_hz)
    logarithmic = tuple(curve for curve in added if curve.interpolation == "log")
    span = Span(band_hz, tuple(parts), grid_hz, tuple(tables), linear_db, logarithmic, None)
    for symbol, curves in terms.items():
        half_width_db = np.sqrt(sum((curve.at(grid_hz) ** 2 for curve in curves), np.zeros(grid_hz.shape)))
        span.limits_db[symbol] = (half_width_db, half_width_db)
    if not (ends and circuit):
        return span

    start_hz, stop_hz = max(band_hz[0], assumptions.range_hz[0]), min(band_hz[1], assumptions.range_hz[1])
    in_use = (grid_hz >= start_hz) & (grid_hz <= stop_hz) & (start_hz < stop_hz)
    for table in tables:
        if table.outside == "refuse":
            in_use &= table.covers(grid_hz)
    solution = solve(circuit, ends.method, grid_hz, in_use)
    return replace(span, linear_db=linear_db + solution.correction_db, mismatch=solution)


def own_figure(symbol: str, part: ChainPart) -> Curve | None:
    """What a part states for a row."""
    if symbol == "dZ":
        return part.impedance.half_width_db if part.impedance else None
    return part.uncertainty_db if part.kind.row == symbol else None


def _row_terms(symbol: str, parts: Sequence[ChainPart], assumptions: Assumptions) -> list[Curve]:
    """The figures that add in quadrature to a row. The parts that state none count once, as in the standard."""
    owners = [part for part in parts if part.kind.row == ("F" if symbol == "dZ" else symbol)]
    terms = [curve for part in owners if (curve := own_figure(symbol, part))]
    silent = [part for part in owners if own_figure(symbol, part) is None]
    if not silent and (owners or symbol != "ac"):
        return terms
    assumed = assumptions.find(symbol)
    if assumed is None:
        key = "impedance" if symbol == "dZ" else "uncertainty"
        raise InputError(
            f"another transducer gives the row {symbol}, but the {silent[0].label} does not",
            cure=f"Give `{key}` for each transducer, or for none.",
        )
    return [*terms, assumed]


def _circuit(parts: Sequence[ChainPart], ends: Ends) -> Circuit:
    source = ends.source
    stages: list[Stage] = []
    passive: list[TwoPort] = []
    for part in parts:
        if part.two_port is None:
            source = part.source or source
        elif part.kind.is_amplifier:
            stages.append(Stage(tuple(passive), part.two_port))
            passive = []
        else:
            passive.append(part.two_port)
    return Circuit(source, (*stages, Stage(tuple(passive), None)), ends.receiver)
