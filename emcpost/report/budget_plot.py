"""U_lab over frequency against U_cispr, as the bench is and as it would be with an attenuator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.report.colours import LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import frequency_axis, literal, new_figure
from emcpost.sessions.budget.curve import BudgetCurve, BudgetSource
from emcpost.sessions.budget.what_if import WhatIf
from emcpost.uncertainty.methods import u_cispr_db
from emcpost.units import FloatArray

_GAP_RATIO = 1.02  # the curve's own steps are far finer, so a wider one lies between the bands of the limit


def budget_figure(source: BudgetSource, curve: BudgetCurve, cases: Sequence[WhatIf] = ()) -> Any:
    frequency_hz = curve.frequency_hz
    if frequency_hz.size < 2:
        raise InputError(
            "--plot needs a range of frequencies",
            cure="Leave out --at, or give the budget's rows a range.",
            file=source.name,
        )
    figure, (axes,) = new_figure(size_in=(10.0, 5.2))
    at_least = ", a lower bound" if curve.budget.is_lower_bound else ""
    axes.plot(*_line(frequency_hz, curve.u_lab_db), color=TRACE_COLOURS[0], linewidth=2, label=f"U_lab{at_least}")
    for case, colour in zip((case for case in cases if case.attenuator_db), TRACE_COLOURS[1:], strict=False):
        label = f"With {case.attenuator_db:g} dB at the transducer"
        axes.plot(*_line(case.curve.frequency_hz, case.curve.u_lab_db), color=colour, linewidth=1.2, label=label)
    if source.method and source.edition:
        reference_db = u_cispr_db(source.method, source.edition, frequency_hz)
        if not np.isnan(reference_db).all():
            axes.plot(frequency_hz, reference_db, "--", color=LIMIT_COLOUR, label=f"U_cispr ({source.edition})")
    frequency_axis(axes, frequency_hz[0], frequency_hz[-1])
    low_db, high_db = axes.get_ylim()
    axes.set_ylim(max(0, low_db - 0.25), high_db + 0.25)
    axes.set_ylabel("Expanded uncertainty (k = 2), dB")
    axes.set_title(literal(source.name), loc="left", weight="bold")
    if source.setup:
        simulated = ", SIMULATED DATA" if source.setup.simulated else ""
        axes.set_title(f"rule {source.setup.rule.name}{simulated}", loc="right", fontsize=9)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _line(frequency_hz: FloatArray, value_db: FloatArray) -> tuple[FloatArray, FloatArray]:
    gaps = np.flatnonzero(frequency_hz[1:] > _GAP_RATIO * frequency_hz[:-1]) + 1
    return np.insert(frequency_hz, gaps, np.nan), np.insert(value_db, gaps, np.nan)
