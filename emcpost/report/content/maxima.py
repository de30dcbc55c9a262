"""Where the worst emissions of a scan with a mast and a turntable have their maxima."""

from emcpost.drivers.positioner import Place
from emcpost.evaluation.result import Result
from emcpost.report.document import Chapter, Picture, Text
from emcpost.report.figure import png_bytes, pretty_unit
from emcpost.report.fonts import Fonts
from emcpost.report.lobes_plot import lobes_figure
from emcpost.sessions.live.chamber.lobes import Lobes, worst_lobes
from emcpost.units import format_frequency

_MOST_PLOTTED = 4
_EXPLANATION = (
    "The corrected level of the worst emissions against the table's azimuth and the antenna's height. "
    "The prescan is shown at its height and azimuth nearest to the maximum. The final reading was taken at the maximum."
)


def maxima_chapter(result: Result, fonts: Fonts) -> Chapter | None:
    pictures = [_picture(lobes, result.unit, fonts) for lobes in worst_lobes(result, _MOST_PLOTTED)]
    return Chapter("maxima", "Azimuth and height", [Text(_EXPLANATION, "note"), *pictures]) if pictures else None


def _picture(lobes: Lobes, unit: str, fonts: Fonts) -> Picture:
    row = lobes.row
    emission = ", ".join(filter(None, [format_frequency(row["frequency_hz"]), row["position"], row["mode"]]))
    where = Place(lobes.azimuth_deg, lobes.height_m)
    caption = f"{emission}: the highest {lobes.detector} reading is {lobes.level:.1f} {pretty_unit(unit)}, at {where}."
    description = f"The level at {emission} against azimuth and height"
    return Picture(png_bytes(lobes_figure(lobes, unit), fonts), description, caption=caption)
