"""Has each line and polarisation its own proof?"""

from collections.abc import Iterator

from emcpost.evaluation.evidence import MEASURE_MORE, Answer, Basis, Check, Evidence
from emcpost.findings import caution

_OTHER_POSITIONS = {"amn": "other lines", "oats": "other polarisations", "far": "other polarisations"}


def _check(evidence: Evidence) -> Iterator[Answer]:
    measurement = evidence.setup.measurement
    sweeps = [series for series in evidence.series if series.is_sweep]
    other = _OTHER_POSITIONS.get(measurement.method)
    if other and not measurement.positions and 0 < len(sweeps) == len({each.detector for each in sweeps}):
        yield caution("partial-scope", f"there is just one scan, so the verdict says nothing of {other}")
    unlabelled = [series for series in sweeps if not series.position]
    if len(unlabelled) > len({series.detector for series in unlabelled}):
        yield caution(
            "scans-unlabelled",
            "several scans overlap and name no line or polarisation, so it is not checked that each covers the range",
            "Label them, as in L=line.dat N=neutral.dat.",
        )
    if measurement.positions:
        yield Basis("declared", "the set-up names the positions")
    else:
        yield Basis("assumed", "the set-up names no positions")


CHECK = Check("scope", "Has each line and polarisation its own proof?", MEASURE_MORE, _check)
