"""Mismatch of small circuits against closed forms, with complex values, unequal ports and partly known phases."""

import numpy as np
import pytest

from emcpost.correction import mismatch
from emcpost.correction.curves import Curve
from emcpost.correction.mismatch import Scattering
from emcpost.correction.mismatch_terms import Circuit, Stage, solve
from emcpost.correction.parameters import Parameter, TwoPort
from emcpost.errors import InputError

GRID_HZ = np.array([100e6, 200e6, 300e6, 400e6])
EVERYWHERE = np.ones(4, dtype=bool)
LOWER_HALF = np.array([True, True, False, False])


def db(ratio):
    return 20 * np.log10(np.abs(ratio))


def measured(values, name="", uncertainty=0.0, followed=None, why_lost=""):
    """One value, or one a frequency, with its phase."""
    values = np.broadcast_to(values, 4)
    return Parameter(Curve(name, GRID_HZ, db(values)), np.angle(values), followed, uncertainty, why_lost)


def half_known(value, name="", **keys):
    return measured(value, name, followed=np.array([True, False, False]), **keys)


def magnitude(value, name=""):
    return measured(value, name).without_phase()


def part(s11, s22, round_trip, kind=measured):
    return TwoPort(kind(s11), kind(s22), kind(round_trip))


def circuit(source, *parts, receiver):
    return Circuit(source, (Stage(parts, None),), receiver)


def k_of(source, s11, s22, round_trip, load):
    """CISPR 16-4-2, equation A.4."""
    source, s11, s22, round_trip, load = (np.abs(each) for each in (source, s11, s22, round_trip, load))
    return source * s11 + load * s22 + source * load * s11 * s22 + source * load * round_trip


def test_the_bounds_take_magnitudes_only():
    source, two_ports, load = 0.4j, [Scattering(-0.1, 0.2j, -0.5j)], -0.3
    assert mismatch.mismatch_k(source, two_ports, load) == pytest.approx(0.04 + 0.06 + 0.0024 + 0.06)
    assert mismatch.largest_input_reflection(two_ports, load) == pytest.approx(0.1 + 0.5 * 0.3 / (1 - 0.2 * 0.3))


def test_root_sum_square_takes_every_pair_of_facing_reflections():
    two_ports = [Scattering(0.1j, 0.2j, 0.5j), Scattering(0.15j, 0.25j, 0.8j)]
    loops = [0.4 * 0.1, 0.4 * 0.5 * 0.15, 0.4 * 0.5 * 0.8 * 0.3, 0.2 * 0.15, 0.2 * 0.8 * 0.3, 0.25 * 0.3]
    assert mismatch.mismatch_rss_db(0.4j, two_ports, 0.3j) == pytest.approx(8.68589 * np.linalg.norm(loops))


def test_a_reflection_is_seen_through_the_parts_in_their_order():
    pad, mismatched = Scattering(0.0, 0.0, 0.1), Scattering(0.4, 0.0, 0.5)
    assert mismatch.largest_input_reflection([pad, mismatched], 0.2) == pytest.approx(0.1 * (0.4 + 0.5 * 0.2))


@pytest.mark.parametrize("s22", [1.0, 1.5])
def test_a_loop_that_can_resonate_bounds_no_reflection(s22):
    assert 1 < mismatch.largest_input_reflection([Scattering(0.1, s22, 0.01)], 1.0) < np.inf


def test_a_cascade_is_scikit_rfs(networks):
    terms = (0.1j, 0.8j, -0.3), (0.4 + 0.1j, -0.6, 0.2j)
    whole = (networks.two_port(GRID_HZ, *terms[0]) ** networks.two_port(GRID_HZ, *terms[1])).s[0]
    joined, added_db = mismatch.cascade(*(Scattering(s11, s22, s21**2) for s11, s21, s22 in terms))
    assert joined == pytest.approx((whole[0, 0], whole[1, 1], whole[1, 0] * whole[0, 1]))
    assert added_db == pytest.approx(db(0.8 * 0.6 / whole[1, 0]))


@pytest.mark.parametrize("kinds", [(measured, half_known), (half_known, measured)])
def test_neighbours_are_joined_only_where_both_phases_are_known(kinds):
    parts = part(0.1, 0.3, 0.5, kinds[0]), part(-0.2, 0.15, 0.6, kinds[1])
    found = solve(circuit(magnitude(0.4), *parts, receiver=magnitude(0.25)), "bounds", GRID_HZ, EVERYWHERE)
    joined = k_of(0.4, 0.1 - 0.5 * 0.2 / 1.06, 0.15 + 0.6 * 0.3 / 1.06, 0.5 * 0.6 / 1.06**2, 0.25)
    # Apart, the second part and the receiver are a load of the first, with every loop at its worst phase.
    apart = (1 + k_of(0.4, 0.1, 0.3, 0.5, 0.2 + 0.6 * 0.25 / (1 + 0.15 * 0.25))) * (1 + 0.15 * 0.25) - 1
    k = np.where(LOWER_HALF, joined, apart)
    assert found.correction_db == pytest.approx(np.where(LOWER_HALF, db(1.06), 0))
    assert np.array(found.limits_db) == pytest.approx(np.array([[db(1 + k), -db(1 - k)]]))
    assert not found.corrected.any()
    assert not found.residual_db.any()


@pytest.mark.parametrize(("loop", "joined"), [(0.9, True), (1.0, False), (-1.0, False), (-1.5, False)])
def test_neighbours_that_could_resonate_are_not_joined(loop, joined):
    parts = part(0.1, loop, 0.01), part(1.0, 0.1, 0.01)
    found = solve(circuit(magnitude(0.1), *parts, receiver=magnitude(0.1)), "bounds", GRID_HZ, EVERYWHERE)
    assert found.correction_db == pytest.approx(-20 if joined else 0)
    assert np.isfinite(found.limits_db[0][1]).all() == joined


def test_what_follows_a_preamplifier_shows_at_its_input():
    stages = (
        Stage((), part(0.2, 0.3, 0.1, magnitude)),
        Stage((part(0.1, 0.15, 0.5, magnitude),), part(0.25, 0.35, 0.2, magnitude)),
        Stage((), None),
    )
    found = solve(Circuit(magnitude(0.4), stages, measured(-0.5)), "bounds", GRID_HZ, EVERYWHERE)
    second = 0.25 + 0.2 * 0.5 / (1 - 0.35 * 0.5)
    cable = 0.1 + 0.5 * second / (1 - 0.15 * second)
    first = 0.2 + 0.1 * cable / (1 - 0.3 * cable)
    k = np.array([0.4 * first, k_of(0.3, 0.1, 0.15, 0.5, second), 0.35 * 0.5])
    assert [plus_db[0] for plus_db, _ in found.limits_db] == pytest.approx(db(1 + k))


@pytest.mark.parametrize(
    ("in_use", "band"), [(EVERYWHERE, "200 MHz to 400 MHz"), ([1, 1, 1, 0], "200 MHz to 300 MHz"), ([1, 0, 0, 0], None)]
)
def test_root_sum_square_warns_where_k_passes_0_3_in_use(in_use, band):
    k = np.array([0.299, 0.301, 0.999, 1.0])
    found = solve(circuit(magnitude(k), receiver=magnitude(1.0)), "rss", GRID_HZ, np.array(in_use, dtype=bool))
    assert [each.code == "mismatch-rss-too-large" and band in each for each in found.findings] == (
        [True] if band else []
    )
    assert found.limits_db[0][1] == pytest.approx([*(8.68589 * k[:3]), np.inf])


class TestComplex:
    VALUES = {"source": 0.4j, "s11": -0.1, "s22": 0.2j, "round_trip": -0.5j, "load": 0.3}  # noqa: RUF012

    def solved(self, **uncertainties):
        source, *middle, load = (
            measured(value, name, uncertainties.get(name, 0.0)) for name, value in self.VALUES.items()
        )
        return solve(circuit(source, TwoPort(*middle), receiver=load), "complex", GRID_HZ, EVERYWHERE)

    def test_the_residual_adds_each_parameters_effect_linearly(self):
        ge, s11, s22, s21_squared, gr = self.VALUES.values()
        factor = (1 - ge * s11) * (1 - gr * s22) - s21_squared * ge * gr
        effects = [
            0.01 * (s11 * (1 - gr * s22) + s21_squared * gr),
            0.02 * ge * (1 - gr * s22),
            0.03 * gr * (1 - ge * s11),
            0.04 * s21_squared * ge * gr,  # a fraction of the round trip
            0.05 * (s22 * (1 - ge * s11) + s21_squared * ge),
        ]
        found = self.solved(source=0.01, s11=0.02, s22=0.03, round_trip=0.04, load=0.05)
        assert found.correction_db == pytest.approx(db(factor))
        assert found.residual_db == pytest.approx(-db(1 - np.abs(effects).sum() / abs(factor)))

    def test_two_lines_in_a_row_are_one_of_their_joint_length(self):
        parts = [part(1e-15, 1e-15, round_trip) for round_trip in (0.5j, 0.8j)]
        found = solve(circuit(measured(0.4), *parts, receiver=measured(0.25)), "complex", GRID_HZ, EVERYWHERE)
        assert found.correction_db == pytest.approx(db(1 + 0.4 * 0.25 * 0.5 * 0.8))

    @pytest.mark.parametrize("name", VALUES)
    def test_an_unstated_uncertainty_is_refused_with_its_key(self, name):
        key = "uncertainty_s21_db" if name == "round_trip" else "uncertainty_reflection"
        with pytest.raises(InputError, match=f"(?s){name}: .*{key}"):
            self.solved(**{name: None})

    def test_interpolating_a_turning_reflection_adds_to_the_residual(self):
        source = measured(0.4 * np.exp(0.5j * np.arange(4)), uncertainty=0.01)
        found = solve(circuit(source, receiver=measured(0.3)), "complex", np.array([250e6]), EVERYWHERE[:1])
        arc_to_chord = 0.4 * (1 - np.cos(0.25))
        factor = abs(1 - 0.3 * 0.4 * np.exp(0.75j))
        assert found.residual_db > -db(1 - 0.3 * (0.01 + arc_to_chord) / factor)

    @pytest.mark.parametrize(
        ("in_use", "why_lost", "words"),
        [
            (EVERYWHERE, "", "with more points"),
            (EVERYWHERE, "give its length", "give its length"),
            (LOWER_HALF, "", ""),
        ],
    )
    def test_the_bounds_hold_where_a_phase_is_lost(self, in_use, why_lost, words):
        # The parameters of one file share its name, and one lost phase is enough.
        source, receiver = half_known(0.4, "bench", why_lost=why_lost), measured(-0.25, "bench")
        found = solve(circuit(source, receiver=receiver), "complex", GRID_HZ, in_use)
        assert found.corrected.tolist() == LOWER_HALF.tolist()
        assert found.correction_db == pytest.approx(db([1.1, 1.1, 1, 1]))
        assert np.array(found.limits_db[0]) == pytest.approx(db([[1, 1, 1.1, 1.1], [1, 1, 1 / 0.9, 1 / 0.9]]))
        said = [
            "bench cannot be followed (within 300 MHz to 400 MHz)" in each and words in each for each in found.findings
        ]
        assert said == ([True] if words else [])

    @pytest.mark.parametrize(("in_use", "count"), [(LOWER_HALF, 1), (~EVERYWHERE, 0)])
    def test_a_missing_phase_is_named_if_any_frequency_is_in_use(self, in_use, count):
        found = solve(circuit(magnitude(0.4, "antenna"), receiver=measured(0.25, "input")), "complex", GRID_HZ, in_use)
        assert [each.endswith("no phase for antenna") for each in found.findings] == [True] * count


def test_the_phases_in_use_are_those_of_joined_neighbours_or_all():
    first, second, bare = part(0.1, 0.1, 0.5), part(0.1, 0.1, 0.5), part(0.1, 0.1, 0.5, magnitude)
    pair, source, receiver = [*first.parameters, *second.parameters], measured(0.4), measured(0.2)
    assert circuit(source, first, second, receiver=receiver).phased("complex") == [source, *pair, receiver]
    assert circuit(source, first, second, receiver=receiver).phased("bounds") == pair
    assert circuit(source, first, second, bare, receiver=receiver).phased("complex") == pair
