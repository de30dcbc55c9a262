"""Is U_lab whole enough for the decision rule?"""

from collections.abc import Iterator

from emcpost.evaluation.evidence import MEND_SETUP, Answer, Basis, Check, Evidence
from emcpost.findings import blocks, caution

_LEAST_SHARE_OF_U_CISPR = 1 / 3


def _check(evidence: Evidence) -> Iterator[Answer]:
    rule = evidence.setup.rule.name
    lower_bound = evidence.from_bench("u-lab-lower-bound")
    for series in evidence.series[:1] if rule != "simple" else ():
        u_lab_db, u_cispr_db = series.u_lab_db[0], series.u_cispr_db[0]
        if u_lab_db < _LEAST_SHARE_OF_U_CISPR * u_cispr_db and not lower_bound:
            text = f"U_lab is {u_lab_db:.2f} dB, under a third of U_cispr"
            yield caution("u-lab-small", text, "Check that it is the expanded uncertainty of the whole bench, in dB.")
    if rule == "guarded" and (factor := evidence.setup.rule.coverage_factor) < 1:
        text = f"a coverage factor of {factor:g} looks like a probability"
        yield caution("guard-band-small", text, "For 95 % write 1.64 (one-sided) or 2.")
    if rule == "simple":
        yield Basis("declared", 'the rule "simple" does not use U_lab')
    elif lower_bound and rule == "guarded":
        for each in lower_bound:
            yield from evidence.everywhere(blocks("u-lab-lower-bound", each.text, each.cure))
    elif lower_bound:
        yield Basis("assumed", "the rows that are not evaluated are taken not to lift U_lab above U_cispr")
    elif evidence.from_bench("u-lab-example"):
        yield Basis("assumed", "the standard's example budget is taken to hold for this laboratory")
    else:
        yield Basis("declared", "the set-up gives the laboratory's uncertainty")


CHECK = Check("uncertainty", "Is U_lab whole enough for the decision rule?", MEND_SETUP, _check)
