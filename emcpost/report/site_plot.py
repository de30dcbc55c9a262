"""A site's NSA and its deviation from theory, against frequency."""

from typing import Any

from emcpost.report.colours import LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import frequency_axis, literal, new_figure
from emcpost.sessions.site.result import SiteValidation


def plot_site(result: SiteValidation) -> Any:
    figure, (above, below) = new_figure(2, size_in=(11.0, 7.0))
    for number, curve in enumerate(result.curves):
        colour, label = TRACE_COLOURS[number % len(TRACE_COLOURS)], literal(curve.position)
        above.plot(curve.frequency_hz, curve.nsa_db, color=colour, linewidth=1.2, label=label)
        theory = {"linestyle": ":", "linewidth": 1, "label": None if number else "theory"}
        above.plot(curve.frequency_hz, curve.theory_db, color="black", **theory)
        below.plot(curve.frequency_hz, curve.deviation_db, color=colour, linewidth=1.2, label=label)
        below.plot(*curve.worst, color=colour, marker="o", markersize=9, fillstyle="none", clip_on=False)
    for sign, name in ((1, "tolerance"), (-1, None)):
        below.axhline(sign * result.tolerance_db, color=LIMIT_COLOUR, linewidth=1, label=name)
    for axes, quantity in ((above, "NSA (dB)"), (below, "Measured less theory (dB)")):
        axes.set_ylabel(quantity)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, fontsize="small", frameon=False, borderpad=0)
    frequency_axis(below, *result.range_hz)
    title = f"{'SIMULATED  ' if result.simulated else ''}Normalised site attenuation: {result.headline}"
    figure.suptitle(title, color="black" if result.status == "pass" else LIMIT_COLOUR, fontweight="bold")
    figure.supxlabel(str(result.geometry), fontsize="small")
    return figure
