"""The checks between the lines and modes of one record, made between two records."""

from collections.abc import Iterator
from datetime import date
from itertools import islice, product
from pathlib import Path

from emcpost.evaluation.checks.mixed_up_files import mixed_up_files
from emcpost.evaluation.checks.own_statements import against_own_statements, of_another_build, of_another_product
from emcpost.evaluation.checks.unlike_chains import chain_lacks
from emcpost.evaluation.evidence import Evidence
from emcpost.evaluation.result import Result
from emcpost.evaluation.verdict import CheckAnswer
from emcpost.findings import Finding
from emcpost.sessions.live.running import not_seen_beside
from emcpost.sessions.record.reader import read_record

# The other codes of those checks are of one file, or of readings that settle each other, as two records' never do.
_OF_TWO_FILES = ("same-readings", "supply-differs", "statements-differ", "dates-differ")


def between_live_scans(path: Path, result: Result, other_path: Path) -> Iterator[Finding]:
    """What the other record's prescans say against this one's."""
    return not_seen_beside(read_record(path).sweeps, read_record(other_path).sweeps, result.setup)


def between_chains(one: Result, other: Result) -> Iterator[Finding]:
    pairs = product(*([series for series in each.series if series.is_sweep] for each in (one, other)))
    found = (chain_lacks(series, one.setup.chain, theirs, other.setup.chain) for series, theirs in pairs)
    return (finding for finding, _ in filter(None, found))


def between_products(one: Result, other: Result) -> Iterator[Finding]:
    """Every test of a report is of one product, whatever its port or mode."""
    traces, others = ([trace for series in each.series for trace in series.traces] for each in (one, other))
    for differs in (of_another_product, of_another_build):
        yield from islice((finding.about(a.name) for a in traces for b in others if (finding := differs(a, b))), 1)


def between_saved_scans(one: Result, other: Result) -> Iterator[Finding]:
    """What their files say against each other, and neither record has told or waived."""
    series = tuple(each for each in (*one.series, *other.series) if each.traces[0].source_sha256)
    evidence = Evidence(one.setup, (*one.traces, *other.traces), series, (), (), date.today())
    told = [entry.finding for entry in (*one.answers, *other.answers)]
    for answer in (*mixed_up_files(evidence), *against_own_statements(evidence)):
        finding = CheckAnswer("", answer).finding
        if finding and finding.code in _OF_TWO_FILES and finding not in told:
            yield finding
