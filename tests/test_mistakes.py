"""A small run of benchmarks/mistakes."""

import pytest

from benchmarks.mistakes.kinds import MISTAKES
from benchmarks.mistakes.laboratory import handed_over, spreadsheet_passes, usual_sheets
from benchmarks.mistakes.study import FAILING, SOUND, draw, is_missed, run, run_pairs, run_seeds


def hides_and_leaves_a_trace(name, seed):
    job = draw(name, seed)
    MISTAKES[name].spoil(job)
    sheets = handed_over(job, usual_sheets(job))
    return spreadsheet_passes(job, sheets) and MISTAKES[name].left_a_trace(job, sheets)


@pytest.mark.parametrize("name", [name for name, each in MISTAKES.items() if each.trace])
def test_a_mistake_that_fools_a_spreadsheet_and_leaves_a_trace_earns_no_pass(name):
    seed = next(seed for seed in range(30) if hides_and_leaves_a_trace(name, seed))
    assert run(name, seed).verdict != "pass"


def test_nor_do_two_mistakes():
    assert [one for one in run_pairs(8) if is_missed(one)] == []


def test_a_mistake_with_no_trace_does_pass_so_the_study_can_see_a_false_pass():
    assert run("quiet-mode", 0).verdict == "pass"


def test_sound_products_pass_and_seldom_need_a_second_round():
    runs = run_seeds(SOUND, 16)
    assert {(one.verdict, one.rounds) for one in runs} <= {("pass", 1), ("pass", 2)}
    assert sum(one.rounds == 1 for one in runs) >= 14


def test_failing_products_fail():
    assert {one.verdict for one in run_seeds(FAILING, 8)} == {"fail"}


@pytest.mark.parametrize("seed", [2234, 2369])
def test_a_reading_beside_the_signal_of_a_wide_bin_does_not_show_that_it_has_gone(seed):
    assert run(SOUND, seed).verdict == "pass"
