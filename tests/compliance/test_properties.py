"""What must hold for any scan."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emcpost import Trace, evaluate
from emcpost.units import DBM_TO_DBUV

RANK = {"pass": 0, "inconclusive": 1, "fail": 2}
GRID_HZ = np.arange(400e3, 1200e3 + 1, 4000.0)
RANGE = {"range": ["400 kHz", "1.2 MHz"]}
seeds = st.integers(0, 2**32 - 1)


def measurement(seed, *, with_finals=True):
    """One or two lines with a few emissions near the limits, and final readings at most of them."""
    rng = np.random.default_rng(seed)
    traces = []
    for position in [[None], [None, None], ["L", "N"]][rng.integers(3)]:
        at_hz = np.sort(rng.choice(GRID_HZ, rng.integers(1, 4), replace=False))
        tops = rng.uniform(25, 52, at_hz.size)
        skirts = tops[:, None] - 6 * ((GRID_HZ - at_hz[:, None]) / rng.choice([4.5e3, 12e3])) ** 2
        peak = np.maximum(skirts.max(axis=0), rng.normal(10, 1, GRID_HZ.size))
        traces.append(Trace(GRID_HZ, peak, "dBuV", "peak", position=position))
        for detector, lower_db in (("quasi-peak", rng.uniform(0, 10)), ("average", rng.uniform(10, 25))):
            if not with_finals:
                traces.append(Trace(GRID_HZ, peak - lower_db, "dBuV", detector, position=position))
            elif rng.random() < 0.8:
                traces.append(Trace(at_hz, tops - lower_db, "dBuV", detector, position=position, final=True))
    return rng, traces


def unlabelled_lines(traces):
    return sum(trace.detector == "peak" and not trace.position for trace in traces) > 1


def outcome(result):
    return result.verdict, pytest.approx(result.worst["margin_db"], abs=1e-9), result.worst["frequency_hz"]


@pytest.fixture(scope="module")
def setup(conducted):
    return conducted(measurement=RANGE)


def test_the_random_measurements_end_in_every_verdict(setup):
    verdicts = [evaluate(measurement(seed)[1], setup).verdict for seed in range(60)]
    assert min(verdicts.count(verdict) for verdict in RANK) >= 5


@given(seeds)
def test_higher_readings_of_sweeps_never_improve_a_verdict(setup, seed):
    rng, traces = measurement(seed, with_finals=False)
    traces = [trace for trace in traces if trace.detector == "peak" or rng.random() < 0.6]
    index = rng.integers(len(traces))
    higher = [*traces]
    higher[index] = replace(
        traces[index], level=traces[index].level + rng.exponential(3, GRID_HZ.size) * (rng.random(GRID_HZ.size) < 0.3)
    )
    assert RANK[evaluate(higher, setup).verdict] >= RANK[evaluate(traces, setup).verdict]


@given(seeds, st.floats(0, 15))
def test_a_higher_prescan_or_final_never_improves_a_verdict(setup, seed, rise_db):
    rng, traces = measurement(seed)
    raised = rng.random(len(traces)) < 0.5
    if unlabelled_lines(traces):
        # Between unlabelled lines, a final reading above one line's peak is evidence that it is the other's.
        raised &= [trace.detector == "peak" for trace in traces]
    higher = [replace(trace, level=trace.level + rise_db * up) for trace, up in zip(traces, raised, strict=True)]
    assert RANK[evaluate(higher, setup).verdict] >= RANK[evaluate(traces, setup).verdict]


@given(seeds, st.floats(0, 10), st.floats(0, 10), st.sampled_from(["cispr", "simple", "guarded"]))
def test_a_larger_uncertainty_never_improves_a_verdict(conducted, seed, width_db, more_db, rule):
    def verdict(plus_minus):
        budget = {"rows": {"dZ": {"plus_minus": plus_minus, "distribution": "triangular"}}}
        return evaluate(measurement(seed)[1], conducted(measurement={**RANGE, "rule": rule}, budget=budget)).verdict

    assert RANK[verdict(width_db + more_db)] >= RANK[verdict(width_db)]


@given(seeds)
def test_the_order_of_scans_and_points_changes_nothing(setup, seed):
    rng, traces = measurement(seed)
    shuffled = [
        traces[index].taken(rng.permutation(traces[index].level.size)) for index in rng.permutation(len(traces))
    ]
    assert outcome(evaluate(shuffled, setup)) == outcome(evaluate(traces, setup))


@given(seeds, st.booleans())
def test_splitting_scans_changes_nothing(setup, seed, with_finals):
    rng, traces = measurement(seed, with_finals=with_finals)
    pieces = []
    for trace in traces:
        if trace.final and unlabelled_lines(traces):
            pieces.append(trace)  # the number of lists is how such lines are told apart
            continue
        cuts = np.unique([0, *rng.integers(0, trace.level.size, 3), trace.level.size])
        pieces += [trace.taken(slice(start, stop)) for start, stop in pairwise(cuts)]
    whole, split = evaluate(traces, setup), evaluate(pieces, setup)
    assert outcome(split) == outcome(whole)
    assert len(split.points) == len(whole.points)


@given(seeds)
def test_dbm_and_dbuv_agree(setup, seed):
    _, traces = measurement(seed)
    in_dbm = [replace(trace, level=trace.level - 106.98970004336019, unit="dBm") for trace in traces]
    assert outcome(evaluate(in_dbm, setup)) == outcome(evaluate(traces, setup))
    assert pytest.approx(106.99, abs=0.001) == DBM_TO_DBUV
