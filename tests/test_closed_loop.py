"""A small run of benchmarks/closed_loop.py."""

import pytest

from benchmarks.closed_loop import run_bench, summarise


@pytest.fixture(scope="module")
def study():
    return summarise([row for seed in range(100) for row in run_bench(seed)])


def test_u_lab_holds_the_truth_and_a_guard_band_holds_off_false_passes(study):
    coverage, rates = study
    # Of 50 benches with 95 % coverage, fewer than 43 hold the truth once in 300 studies.
    assert coverage["held_percent"].min() >= 86
    assert (coverage["narrower_percent"].drop("assumed", level="bench") > 0).all()
    narrower = coverage.loc["radiated", "narrower_percent"]
    assert narrower["measured, with site"] > narrower["measured"] + 5
    false_pass, false_fail = (rates.xs(kind, axis=1, level=1).mean() for kind in ("false pass", "false fail"))
    assert (
        false_pass["guarded 2"] <= min(2.5, false_pass["guarded 1.64"]) <= false_pass["cispr"] <= false_pass["simple"]
    )
    assert false_fail["guarded 2"] > false_fail["simple"]
