"""What the scans themselves add to the budget: a coarse step, and too little attenuation in the receiver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.series import SLACK, step_loss_db
from emcpost.findings import Finding, caution
from emcpost.positions import is_within
from emcpost.setup.budget.keys import BudgetFileSection
from emcpost.setup.budget.plan import CoarseStep
from emcpost.setup.chain.parts import assumed_reflection
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

_FINE_STEP_BANDWIDTHS = 0.5  # accepted practice
_MOST_SINGLE_READINGS = 100  # a longer list that is not marked as final is taken for a scan


def as_measured(setup: Setup, traces: Sequence[Trace]) -> Setup:
    """The set-up with the budget of these traces, which are sorted and inside the range. Usually that is `setup`."""
    of_product = [trace for trace in traces if not trace.ambient]
    return _with_unpadded_receiver(_with_coarse_steps(setup, of_product), of_product)


def _with_coarse_steps(setup: Setup, traces: Sequence[Trace]) -> Setup:
    """CISPR 16-4-2:2018, A.1: the step is an input quantity, unless it is small or the final readings are retuned."""
    stepped = [trace for trace in traces if trace.scan_kind == "stepped" and not trace.final]
    coarse = [(trace, _coarse_step(trace)) for trace in stepped if not _has_finals(trace, traces)]
    steps = {trace.name: step for trace, step in coarse if step}
    if not steps or not setup.budget.spans:
        return setup
    cure = "Step by half the bandwidth or less, or add final readings that are tuned to each maximum."
    findings = [
        caution("step-in-budget", f"the step can lose {step.loss_db:.1f} dB, so U_lab has the row dFstep", cure).about(
            name
        )
        for name, step in steps.items()
    ]
    budget = replace(setup.budget, coarse_steps=tuple(steps.values()))
    return _told(replace(setup, budget=budget), findings)


def _has_finals(scan: Trace, traces: Sequence[Trace]) -> bool:
    return any(
        (trace.final or (trace.scan_kind is None and trace.level.size <= _MOST_SINGLE_READINGS))
        and (not trace.position or not scan.position or is_within(trace.position, scan.position))
        for trace in traces
    )


def _coarse_step(trace: Trace) -> CoarseStep | None:
    """A step wider than the bandwidth is left to the check of coverage: it is a hole, not an uncertainty."""
    stated_hz = cispr_bandwidth_hz(trace.frequency_hz) if trace.bandwidth_hz is None else trace.bandwidth_hz
    bandwidth_hz = np.broadcast_to(stated_hz, trace.frequency_hz.shape)
    step_hz = np.diff(trace.frequency_hz)
    if step_hz.max(initial=0) <= SLACK * _FINE_STEP_BANDWIDTHS * bandwidth_hz.min():
        return None
    wider_hz = np.maximum(bandwidth_hz[:-1], bandwidth_hz[1:])  # where two bands meet, either filter may serve
    # A file that rounds its frequencies makes some steps look a little wider than they were.
    coarse = np.flatnonzero((step_hz > 1.03 * _FINE_STEP_BANDWIDTHS * wider_hz) & (step_hz <= SLACK * wider_hz))
    if not coarse.size:
        return None
    loss_db = step_loss_db(step_hz[coarse], wider_hz[coarse]).max()
    start_hz, stop_hz = trace.frequency_hz[[coarse[0], coarse[-1] + 1]]
    return CoarseStep(trace.position, float(start_hz), float(stop_hz), float(loss_db))


def _with_unpadded_receiver(setup: Setup, traces: Sequence[Trace]) -> Setup:
    """CISPR 16-4-2:2018, A7 b: the reflection assumed of the receiver holds only behind enough attenuation."""
    chain = setup.chain
    needed = chain.assumptions.find("receiver_attenuation_db")
    least_db = min((trace.attenuation_db for trace in traces if trace.attenuation_db is not None), default=None)
    if needed is None or least_db is None or setup.sections.receiver.reflection is not None:
        return setup
    needed_db = float(needed.value.max())
    if least_db + _padding_db(setup) >= needed_db:
        return setup
    text = f"the receiver had {least_db:g} dB of attenuation, and the standard's mismatch row supposes {needed_db:g} dB"
    has_own_row = isinstance(setup.sections.budget.template, BudgetFileSection) and not chain.computes_mismatch
    if has_own_row or setup.budget.basis == "stated":
        return _told(setup, [caution("receiver-unpadded", text, "See that your U_lab covers that setting.")])
    receiver = assumed_reflection(chain.assumptions, "unpadded_receiver_reflection")
    chain = replace(chain, ends=replace(chain.ends, receiver=receiver), computes_mismatch=True)
    cure = f"Measure with {needed_db:g} dB or more, or give the receiver's own `reflection` under [receiver]."
    found = caution("receiver-unpadded", f"{text}, so U_lab has the larger mismatch of 0 dB", cure)
    return _told(replace(setup, chain=chain), [found])


def _padding_db(setup: Setup) -> float:
    """The least loss of the passive parts straight ahead of the receiver, which hide its reflection as well."""
    padding_db = 0.0
    for part in setup.chain.parts:
        if part.kind.is_amplifier:
            padding_db = 0.0
        elif not part.kind.is_transducer and part.position is None and part.covers(setup.measurement.range_hz):
            padding_db += max(float(part.correction_db.value.min()), 0.0)
    return padding_db


def _told(setup: Setup, findings: Sequence[Finding]) -> Setup:
    return replace(setup, findings=tuple(dict.fromkeys([*setup.findings, *findings])))
