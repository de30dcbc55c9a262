"""Do the limit and the chain belong to this measurement?"""

from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.detectors import is_above
from emcpost.compliance.faults import Fault
from emcpost.compliance.limits import Limit
from emcpost.evaluation.checks.files_against_chain import files_against_chain
from emcpost.evaluation.checks.implausible_parts import implausible_parts
from emcpost.evaluation.checks.named_parts import named_parts
from emcpost.evaluation.checks.stated_bench import stated_bench
from emcpost.evaluation.checks.unlike_chains import across_a_changeover, unlike_chains
from emcpost.evaluation.evidence import MEND_SETUP, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution
from emcpost.units import format_frequency

# In dB of any unit. The highest that emcpost knows is the FCC's at 9 kHz, moved to 3 m: 128.5 dBuV/m.
_HIGHEST_LIMIT = 149.0
_NARROW_BAND_RATIO = 1.1
_SAME_GAIN_DB = 1.0  # an offset is often the gain as a round figure


def _check(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    if setup.sections.measurement.draft:
        cure = "Once its limit and figures are your own, delete the line draft = true."
        yield from evidence.everywhere(blocks("draft", "the set-up is a draft", cure))
    for each in evidence.bench_findings:
        yield from evidence.everywhere(each) if each.level == "blocks" else ()
    for each in evidence.from_bench("limit-for-other-method"):
        yield from evidence.everywhere(blocks("limit-for-other-method", each.text, each.cure))
    yield from _no_transducer(evidence)
    yield from _offset(evidence)
    yield from files_against_chain(evidence)
    yield from stated_bench(evidence)
    yield from unlike_chains(evidence)
    yield from across_a_changeover(evidence)
    is_raw = any(trace.factors_applied is False for _, trace, _ in evidence.pieces())
    for each in [*_limit_figures(setup.limit), *implausible_parts(setup, is_raw), *named_parts(setup)]:
        yield from evidence.everywhere(each) if each.level == "blocks" else [each]
    for part in setup.chain.parts:
        if evidence.series and not any(part.serves(series.position) for series in evidence.series):
            text = f"no scan has the position {part.position!r}, so nothing of the {part.label} is applied"
            yield caution("part-unused", text)
    if any(trace.factors_applied is None for _, trace, _ in evidence.pieces()):
        yield caution(
            "factors-unknown",
            "it is not known whether the instrument had already applied a factor",
            "State factors_applied under [scan].",
        )
    yield from _overdue(evidence)
    yield Basis("declared", "the set-up names the limit and the chain, and their units add up")


def _no_transducer(evidence: Evidence) -> Iterator[Answer]:
    """An AMN with no attenuator adds under 1 dB. Every other network and probe divides the voltage."""
    lacking = evidence.from_bench("no-transducer")
    for series, trace, points in evidence.pieces() if lacking else ():
        if trace.factors_applied is False and evidence.setup.measurement.method != "amn":
            yield Fault(blocks("no-transducer", lacking[0].text, lacking[0].cure), series, points)
        else:
            yield Basis("assumed", "the readings are taken to need no transducer factor")


def _limit_figures(limit: Limit) -> Iterator[Finding]:
    cure = "Check the limit's file: its unit, and which column is for which detector."
    # A narrow band may have such a figure in place of no limit at all.
    high = [each for each in limit.segments if max(each.start_level, each.stop_level) > _HIGHEST_LIMIT]
    bands_hz = merged_hz([(each.start_hz, each.stop_hz) for each in high])
    if any(stop_hz > _NARROW_BAND_RATIO * start_hz for start_hz, stop_hz in bands_hz):
        highest = max(max(each.start_level, each.stop_level) for each in high)
        text = f"{limit.name} goes up to {highest:g} {limit.unit}, which looks like a figure that is not in dB"
        yield blocks("limit-implausible", text, cure)
    for at_hz in _swapped_steps_hz(limit):
        text = f"{limit.name} has a sawtooth at {format_frequency(at_hz)}, as if the two rows of a step were swapped"
        yield blocks("limit-implausible", text, "At a step, the level from below comes first.")
    frequency_hz = np.unique([(each.start_hz + each.stop_hz) / 2 for each in limit.segments])
    for higher, lower in permutations(limit.detectors, 2):
        above_db = limit.level(lower, frequency_hz) - limit.level(higher, frequency_hz)
        if is_above(higher, lower) and np.any(above_db > 0.1):
            yield blocks("limit-implausible", f"the {lower} limit of {limit.name} is above its {higher} limit", cure)
        elif is_above(higher, lower) and np.all(above_db == 0):
            yield caution(
                "limit-implausible", f"the {lower} limit of {limit.name} is a copy of its {higher} limit", cure
            )


def _swapped_steps_hz(limit: Limit) -> Iterator[float]:
    """Where two slopes would both be flat if the levels at the step between them changed places."""
    for below, above in pairwise(limit.segments):
        is_step = (below.detector, below.stop_hz) == (above.detector, above.start_hz)
        if is_step and below.start_level == above.start_level != below.stop_level == above.stop_level:
            yield below.stop_hz


def _offset(evidence: Evidence) -> Iterator[Fault]:
    """An instrument that takes a gain off its readings must have that gain in front of it, and only once."""
    parts = evidence.setup.chain.parts
    gains_db = [-part.correction_db.value for part in parts if part.kind.is_amplifier and part.applied]
    for series, trace, points in evidence.pieces():
        taken_db = -(trace.offset_db or 0.0)
        # An applied part needs no value, and then any gain may be its own.
        is_a_gain = any(
            not gain.any() or gain.min() - _SAME_GAIN_DB <= taken_db <= gain.max() + _SAME_GAIN_DB for gain in gains_db
        )
        if taken_db > 0 and not is_a_gain:
            finding = blocks(
                "offset-lowers-readings",
                f"the instrument took {taken_db:g} dB off the readings, and no applied preamplifier has that gain",
                "If it stands for a preamplifier, list that with applied = true. If not, scan again without it.",
            )
            yield Fault(finding.about(trace.name), series, points)


def _overdue(evidence: Evidence) -> Iterator[Finding]:
    days = [trace.measured_on for _, trace, _ in evidence.pieces()]
    last_day = max(filter(None, days), default=None)
    sections = evidence.setup.sections
    parts = [*((part, part.kind) for part in sections.chain), (sections.receiver, "receiver")]
    dues = [
        (" ".join(filter(None, [f"the {kind}", each.name or each.model, each.serial])), each.calibration_due)
        for each, kind in parts
    ]
    dues += [(part.table.name, part.table.calibration_due) for part in evidence.setup.chain.parts if part.table]
    for what, due in dues:
        if due is None:
            continue
        if last_day and due < last_day:
            text = f"the calibration of {what} was overdue: due on {due}, measured on {last_day}"
            yield caution("calibration-overdue", text)
        elif None in days and due < evidence.today:
            text = f"the calibration of {what} is overdue since {due}, and the day of the measurement is not stated"
            yield caution("calibration-overdue", text)


CHECK = Check("fit", "Do the limit and the chain belong to this measurement?", MEND_SETUP, _check)
