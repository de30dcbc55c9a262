"""What an attenuator at the transducer would gain in mismatch, and cost in noise margin."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.sessions.budget.curve import BudgetCurve, BudgetSource
from emcpost.setup.budget.build import build_budget
from emcpost.setup.budget.keys import StageSection
from emcpost.setup.budget.rows import NoiseDeviation
from emcpost.setup.loaded import Setup

_ATTENUATORS_DB = (3.0, 6.0, 10.0)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The worst figures over frequency and position. 0 dB is the bench as it is, with its mismatch computed."""

    attenuator_db: float
    curve: BudgetCurve
    mismatch_u_db: float
    noise_margin_db: float | None  # known only where a row of the budget describes the noise

    def to_dict(self) -> dict[str, Any]:
        return {
            "attenuator_db": self.attenuator_db,
            "mismatch_u_db": self.mismatch_u_db,
            "u_lab_db": float(np.nanmax(self.curve.u_lab_db)),
            # A matched loss ahead of everything adds itself to the noise figure, dB for dB.
            "noise_cost_db": self.attenuator_db,
            "noise_margin_db": self.noise_margin_db,
        }


def try_attenuators(source: BudgetSource, frequency_hz: float | None, position: str | None) -> list[WhatIf]:
    if source.setup is None:
        raise InputError(
            "--what-if needs a bench to put the attenuator in",
            cure="Give a set-up; `emcpost init` writes one.",
            file=source.name,
        )
    if source.plan.basis == "stated":
        cure = "Leave u_lab out of [measurement] to see what an attenuator does to the budget."
        raise InputError("--what-if needs the rows of a budget, and U_lab is stated whole", cure=cure, file=source.name)
    cases = []
    for loss_db in (0.0, *_ATTENUATORS_DB):
        setup = _with_attenuator(source.setup, loss_db)
        padded = replace(source, plan=setup.budget, setup=setup)
        curve = padded.curve(frequency_hz, position)
        mismatch_u_db = [
            np.sqrt(
                sum(row.u_db**2 for row in setup.chain.at(curve.frequency_hz, each).rows if row.symbol.startswith("dM"))
            )
            for each in padded.positions(position)
        ]
        cases.append(WhatIf(loss_db, curve, max(map(np.max, mismatch_u_db)), _noise_margin_db(setup, curve)))
    return cases


def _with_attenuator(setup: Setup, loss_db: float) -> Setup:
    section, chain = setup.sections.budget, setup.chain.with_attenuator(loss_db)
    rows = dict(section.rows)
    for symbol, keys in section.rows.items():
        if keys.noise and loss_db:
            noise = keys.noise.model_copy(update={"stages": (StageSection(loss=loss_db), *keys.noise.stages)})
            rows[symbol] = keys.model_copy(update={"noise": noise})
    section = section.model_copy(update={"rows": rows})
    conforms = setup.sections.receiver.certificate == "conformity"
    plan = build_budget(section, setup.measurement, setup.files, chain, receiver_only_conforms=conforms)
    return replace(setup, chain=chain, budget=plan)


def _noise_margin_db(setup: Setup, curve: BudgetCurve) -> float | None:
    margins_db = []
    for span in setup.budget.spans:
        inside_hz = curve.frequency_hz[(curve.frequency_hz >= span.start_hz) & (curve.frequency_hz <= span.stop_hz)]
        for row in span.own_rows:
            if inside_hz.size and row.limits and isinstance(row.limits.plus, NoiseDeviation):
                margins_db.append(float(np.min(row.limits.plus.margin_db(inside_hz))))
    return min(margins_db, default=None)
