"""What a result says of the search for the maximum."""

from collections.abc import Iterator, Sequence

from emcpost.compliance.faults import Fault
from emcpost.evaluation.evidence import Answer, Basis
from emcpost.evaluation.result import Result
from emcpost.findings import blocks, caution, note
from emcpost.sessions.live.chamber.chamber import usual_heights_m
from emcpost.sessions.live.chamber.grid import Grid
from emcpost.sessions.live.chamber.reduction import grid_prescans
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band

_HEIGHT_TOLERANCE_M = 0.02


def search_scope(sweeps: Sequence[RecordedSweep], result: Result) -> Iterator[Answer]:
    """For the scope check."""
    if result.setup.measurement.distance_m and not any("grid" in sweep.request for sweep in sweeps):
        yield from _not_searched(result)
    most_missed_db: dict[Grid, float] = {}
    for prescan in grid_prescans(sweeps, result):
        grid, label = prescan.grid, prescan.comparison.series.label
        most_missed_db[grid] = max(most_missed_db.get(grid, 0.0), float(prescan.can_miss_db.max()))
        for text in _left_out(grid, result.setup):
            cure = "Search the rest, or make sure that no emission is higher there."
            yield caution("maximum-partly-searched", text, cure).about(label)
        if prescan.loss.is_coarse_at(prescan.highest_hz):
            text = "the prescan's grid is so coarse that a narrow lobe can lie between its places and not be found"
            yield caution("grid-coarse", text, "Take a finer azimuth_step or more heights under [positioner].")
        if (noisy_hz := prescan.noise_near_the_limit_hz()).size:
            band = format_band(noisy_hz[0], noisy_hz[-1])
            text = f"from {band} the noise could hide an emission that exceeds the limit between the prescan's places"
            cure = "Use a preamplifier, less attenuation, or a finer grid under [positioner]."
            yield caution("noise-hides-lobes", text, cure).about(label)
    for grid, missed_db in most_missed_db.items():
        is_whole = not any(_left_out(grid, result.setup))
        yield Basis("shown" if is_whole else "assumed", f"the maximum was searched {_spans(grid)}")
        text = f"the prescan took {_steps(grid)}, which can miss a maximum by up to {missed_db:.1f} dB"
        yield note("prescan-grid", f"{text}; the margin for maximising was wider by that")


def maximisations(sweeps: Sequence[RecordedSweep]) -> tuple[tuple[Trace, ...], ...]:
    """For the report's plots: each search's readings, and the prescan's at that frequency if they show its lobes."""
    return tuple(each.unjudged for each in standing(sweeps, "maximise"))


def _not_searched(result: Result) -> Iterator[Answer]:
    text = "emcpost searched neither azimuth nor height"
    yield Basis("assumed", text)
    if result.setup.sections.positioner.asks_for_search:
        text += ", though [positioner] asks for it"
        finding = blocks("maximum-not-searched", text, "Scan again with --positioner.")
        yield from (Fault(finding, series, effect="no-pass") for series in result.series)
    else:
        cure = "The limit is for the maximum. Make sure that the product and the antenna stood there."
        yield caution("maximum-not-searched", text, f"{cure} Or scan with --positioner.")


def _left_out(grid: Grid, setup: Setup) -> Iterator[str]:
    if grid.azimuth_span_deg is None:
        yield "the table was not turned"
    elif not grid.is_whole_turn:
        yield "the table turned only from {:g}° to {:g}°".format(*grid.azimuth_span_deg)
    if not (usual_m := usual_heights_m(setup)):
        return
    if len(grid.heights_m) < 2:
        yield "the antenna's height was not scanned"
    elif max(grid.heights_m[0] - usual_m[0], usual_m[-1] - grid.heights_m[-1]) > _HEIGHT_TOLERANCE_M:
        scanned = f"{grid.heights_m[0]:g} to {grid.heights_m[-1]:g} m"
        yield f"the antenna was scanned only from {scanned}, not from {usual_m[0]:g} to {usual_m[-1]:g} m"


def _spans(grid: Grid) -> str:
    spans = []
    if grid.azimuth_span_deg:
        spans.append(
            "over a whole turn" if grid.is_whole_turn else "from {:g}° to {:g}°".format(*grid.azimuth_span_deg)
        )
    if len(grid.heights_m) > 1:
        spans.append(f"from {grid.heights_m[0]:g} to {grid.heights_m[-1]:g} m")
    return " and ".join(spans) or "at one place only"


def _steps(grid: Grid) -> str:
    steps = [f"steps of {grid.azimuth_step_deg:.3g}°"] if grid.azimuth_step_deg else []
    if grid.heights_m:
        steps.append(f"the antenna to {', '.join(f'{height_m:g}' for height_m in grid.heights_m)} m")
    return " and ".join(steps) or "one place"
