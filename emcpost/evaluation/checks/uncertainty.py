"""Is U_lab whole enough for the decision rule?"""

from collections.abc import Iterator

from emcpost.evaluation.evidence import MEND_SETUP, Answer, Basis, Check, Evidence
from emcpost.findings import blocks


def _check(evidence: Evidence) -> Iterator[Answer]:
    rule = evidence.setup.rule.name
    lower_bound = evidence.from_bench("u-lab-lower-bound")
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
