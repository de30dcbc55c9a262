"""A file's own verdict, limit and figures, against emcpost's."""

import pytest

from emcpost import evaluate

FINALS = "Frequency (MHz),Quasi-peak (dBuV),Average (dBuV)"


@pytest.mark.parametrize(("peak", "codes"), [(30.0, ["own-verdict-differs"]), (44.0, [])])
def test_a_prescan_that_says_fail_has_a_peak_over_some_limit(saved, conducted, blocking, peak, codes):
    finals = saved("b.csv", rows=f"{FINALS}\n1.5,{peak - 2},20", final=True)
    assert blocking(evaluate(saved("a.csv", "Result: FAIL", peak) + finals, conducted())) == codes


@pytest.mark.parametrize(("mark", "codes"), [("Pass", set()), ("FAIL", {"own-verdict-differs"})])
def test_a_row_that_says_fail(saved, conducted, blocking, mark, codes):
    finals = saved("b.csv", rows=f"{FINALS},Result\n1.5,42,30,{mark}\n2.4,10,5,Pass", final=True)
    assert set(blocking(evaluate(saved("a.csv") + finals, conducted()))) == codes


@pytest.mark.parametrize("name", ["EN 55032 Class B", "EN55022B", "EN55032_B_QP", "EN 55032 Klasse B"])
def test_a_file_of_class_b_judged_as_class_a(saved, conducted, cautions, name):
    result = evaluate(saved("a.csv", f"Limit: {name}"), conducted(measurement={"limit": "cispr32-a-mains"}))
    assert (result.verdict, "own-limit-differs" in cautions(result)) == ("pass", True)


def test_a_high_peak_does_not_explain_the_fail_of_its_row(saved, conducted, blocking):
    finals = saved("b.csv", rows=f"{FINALS},Peak (dBuV),Result\n1.5,42,30,44,FAIL", final=True)
    assert blocking(evaluate(saved("a.csv") + finals, conducted())) == ["own-verdict-differs"]


@pytest.mark.parametrize(("level", "verdict"), [(49, "inconclusive"), (45, "pass")])
def test_a_level_may_lack_the_factor_beside_it(saved, conducted, level, verdict):
    table = f"Frequency (MHz),Rx level (dBuV),Factor (dB),Detector\n1.5,{level},10,QP\n1.5,30,10,AV"
    traces = saved("a.csv", peak=58) + saved("b.csv", rows=table, final=True)
    assert evaluate(traces, conducted(chain=[{"kind": "amn", "applied": True}])).verdict == verdict


@pytest.mark.parametrize(("average", "verdict"), [("<30", "pass"), ("<40", "inconclusive"), ("40", "fail")])
def test_a_bound_proves_no_fail(saved, conducted, average, verdict):
    traces = saved("a.csv") + saved("b.csv", rows=f"{FINALS}\n1.5,42,{average}\n2.4,<15,9", final=True)
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(
    ("heading", "mark", "fails"),
    [
        ("Within limit", "FALSE", True),
        ("Pass?", "no", True),
        ("Pass/Fail", "F", True),
        ("Pass/Fail", "P", False),
        ("Pass?", "yes", False),
        ("Over limit", "yes", True),
        ("Over limit", "no", False),
        ("Ambient?", "no", False),
    ],
)
def test_a_column_that_asks_whether_the_row_passed(saved, conducted, blocking, heading, mark, fails):
    finals = saved("b.csv", rows=f"{FINALS},{heading}\n1.5,42,30,{mark}", final=True)
    assert ("own-verdict-differs" in blocking(evaluate(saved("a.csv") + finals, conducted()))) == fails


@pytest.mark.parametrize(
    ("title", "is_told"), [("EN 55032 class B", True), ("EN 55032 class A", False), ("Router", False)]
)
def test_a_report_whose_title_names_another_limit(saved, conducted, cautions, title, is_told):
    setup = conducted(measurement={"limit": "cispr32-a-mains"}, report={"title": title})
    assert ("own-limit-differs" in cautions(evaluate(saved("a.csv"), setup))) == is_told


@pytest.mark.parametrize(
    ("name", "is_told"), [("FCC Part 15 Class B", True), ("FCC 15B class A", False), ("FCC 15B", False)]
)
def test_the_subpart_of_the_fcc_is_no_class(saved, conducted, cautions, name, is_told):
    result = evaluate(saved("a.csv", f"Limit: {name}"), conducted(measurement={"limit": "fcc15b-a-mains"}))
    assert ("own-limit-differs" in cautions(result)) == is_told


@pytest.mark.parametrize(("factor", "loss", "told"), [(12, 2, []), (0, 2, ["blocks"]), (12, -2, ["caution"])])
def test_a_right_sum_of_impossible_figures(saved, factor, loss, told):
    rows = [f"{mhz},20,{af},{loss},{20 + af + loss}" for mhz, af in ((50, 14), (150, factor), (400, 17))]
    heading = "Frequency (MHz),Reading (dBuV),Antenna factor (dB/m),Cable loss (dB),QP level (dBuV/m)"
    (trace,) = saved("a.csv", rows="\n".join([heading, *rows]))
    assert [each.level for each in trace.notes if each.code == "level-under-own-sum"] == told


@pytest.mark.parametrize(("correction", "is_told"), [(0, True), (14, False)])
def test_a_field_strength_with_no_correction(saved, correction, is_told):
    (trace,) = saved("a.csv", rows=f"Frequency (MHz),Peak (dBuV/m),Corr. (dB)\n50,20,{correction}\n60,21,{correction}")
    assert ("corrections-assumed" in [each.code for each in trace.notes]) == is_told
