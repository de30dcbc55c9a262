"""A laboratory's usual practice: a prescan, six final readings a line, and then whatever emcpost asks for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import find_peaks

import emcpost
from benchmarks.mistakes.files import write_job
from benchmarks.mistakes.job import Job, Sheet, Stage
from benchmarks.mistakes.receiver import read
from benchmarks.mistakes.requirements import limit_at
from benchmarks.mistakes.signs import EXCURSION_DB
from emcpost.evaluation.scans import read_scans
from emcpost.simulators.scenes.scene import Scene
from emcpost.units import FloatArray

FINALS_A_LINE = 6
MOST_ROUNDS = 3


@dataclass(frozen=True)
class Round:
    sheets: list[Sheet]  # as emcpost got them
    folder: Path
    arguments: list[str]
    result: dict[str, Any]  # emcpost's JSON; for a refusal, the verdict "refused" and its reason


def carry_out(job: Job, folder: Path) -> list[Round]:
    """Measures and evaluates until there is a verdict, or nothing more is asked. A mistake lasts through all rounds."""
    sheets = usual_sheets(job)
    rounds: list[Round] = []
    while True:
        rounds.append(_evaluate(job, handed_over(job, sheets), folder / f"round-{len(rounds) + 1}"))
        result = rounds[-1].result
        rows, bands = result.get("remeasure", []), result.get("sweeps", [])
        if result["verdict"] != "inconclusive" or not (rows or bands) or len(rounds) == MOST_ROUNDS:
            return rounds
        sheets = _with_what_is_asked(job, sheets, rows, bands)


def usual_sheets(job: Job) -> list[Sheet]:
    prescans = [_take(job, "prescan", job.prescan, position, job.points_hz) for position in job.test.positions]
    return [*prescans, *(_finals(job, prescan.position, _worst_emissions_hz(job, prescan)) for prescan in prescans)]


def handed_over(job: Job, sheets: list[Sheet]) -> list[Sheet]:
    for handover in job.handovers:
        sheets = handover(sheets)
    return [sheet for sheet in sheets if sheet.frequency_hz.size]


def _with_what_is_asked(
    job: Job, sheets: list[Sheet], rows: list[dict[str, Any]], bands: list[dict[str, Any]]
) -> list[Sheet]:
    """Each sweep goes into a file of its own, and each final reading into its position's list."""
    sweeps = [sheet for sheet in sheets if sheet.role != "finals"]
    sweeps += [_sweep(job, band, position) for band in bands for position in _positions(job, band)]
    lists = []
    for finals in (sheet for sheet in sheets if sheet.role == "finals"):
        own = [row for row in rows if finals.position in _positions(job, row)]
        near_hz = [row["frequency_hz"] for row in own if not _within(row, bands)]
        lists.append(_joined(finals, _finals(job, finals.position, near_hz)) if near_hz else finals)
    return sweeps + lists


def spreadsheet_passes(job: Job, sheets: list[Sheet]) -> bool:
    """The plain comparison: every final reading, with the factors and the limit as the laboratory has them."""
    return not any(over_the_limit(job, sheet).any() for sheet in sheets if sheet.role == "finals")


def over_the_limit(job: Job, sheet: Sheet) -> np.ndarray:
    """For each row of a list of final readings."""
    limit = job.measurement["limit"]
    moved_db = (
        20 * np.log10(job.test.distance_m / job.measurement["distance"]) if "scale_limit" in job.measurement else 0
    )
    over = [
        job.believed(sheet, detector) > limit_at(limit, detector, sheet.frequency_hz) + moved_db
        for detector in job.test.detectors
    ]
    return np.any(over, axis=0)


def _positions(job: Job, request: dict[str, Any]) -> list[str]:
    return [position for position in job.test.positions if request["position"] in (None, position)]


def _within(row: dict[str, Any], bands: list[dict[str, Any]]) -> bool:
    """Whether a sweep that is asked for makes this final reading needless."""
    return any(
        (band["position"], band["detector"]) == (row["position"], row["detector"])
        and band["range_hz"][0] <= row["frequency_hz"] <= band["range_hz"][1]
        for band in bands
    )


def _take(job: Job, role: str, stage: Stage, position: str, points_hz: FloatArray) -> Sheet:
    levels = read(job, stage, position, points_hz)
    sheet = Sheet(role, position, stage, points_hz, levels, {name: each.copy() for name, each in levels.items()})
    for edit in stage.edits:
        edit(sheet)
    return sheet


def _finals(job: Job, position: str, near_hz: list[float]) -> Sheet:
    return _take(job, "finals", job.finals, position, _tuned_hz(job, position, near_hz))


def _worst_emissions_hz(job: Job, prescan: Sheet) -> list[float]:
    """The local maxima that come nearest to the limit, no two of them close together."""
    points_hz = prescan.frequency_hz
    level = job.believed(prescan, next(iter(prescan.levels)))
    excess_db = level - limit_at(job.measurement["limit"], job.test.detectors[-1], points_hz)
    beside = np.pad(level, 1, constant_values=-np.inf)
    excess_db[(level < beside[:-2]) | (level < beside[2:])] = -np.inf
    excess_db[points_hz > job.measurement.get("range", job.test.range_hz)[1]] = -np.inf
    if job.peak_search:
        # Far enough ahead to come first. A peak that is no danger earns no such place.
        distinct, _ = find_peaks(np.pad(level, 1, constant_values=level.min()), prominence=EXCURSION_DB)
        excess_db[distinct - 1] += 1000 * (excess_db[distinct - 1] > -EXCURSION_DB)
    chosen_hz: list[float] = []
    while len(chosen_hz) < FINALS_A_LINE and np.isfinite(excess_db.max()):
        chosen_hz.append(points_hz[excess_db.argmax()])
        excess_db[np.abs(points_hz - chosen_hz[-1]) <= job.spacing * chosen_hz[-1]] = -np.inf
    return chosen_hz


def _tuned_hz(job: Job, position: str, near_hz: list[float]) -> FloatArray:
    """The operator tunes to the highest level within the prescan's point, and stays put if none stands out."""
    centres_hz = np.unique(near_hz)
    if not job.finals.retuned:
        return centres_hz
    scene = Scene("product", job.product.sources)
    reach_hz = 0.501 * min(np.diff(job.points_hz[:2])[0], np.inf if job.prescan.swept else job.test.bandwidth_hz)
    # On the flank of an emission, an analyser's bin is highest at its edge.
    edges_hz = np.add.outer(centres_hz, [-0.98 * reach_hz, 0.98 * reach_hz]).ravel() if job.prescan.swept else []
    tops_hz = np.append(scene.emissions_hz, edges_hz)
    top_levels = scene.true_level(tops_hz, "peak", position, bandwidth_hz=job.test.bandwidth_hz)
    centre_levels = scene.true_level(centres_hz, "peak", position, bandwidth_hz=job.test.bandwidth_hz)
    tuned_hz = []
    for centre_hz, centre_level in zip(centres_hz, centre_levels, strict=True):
        levels = np.where(np.abs(tops_hz - centre_hz) <= reach_hz, top_levels, -np.inf)
        tuned_hz.append(tops_hz[levels.argmax()] if levels.max() > centre_level + 0.2 else centre_hz)
    return np.unique(np.clip(np.round(tuned_hz), *job.test.range_hz))


def _joined(first: Sheet, second: Sheet) -> Sheet:
    def both(one: dict[str, FloatArray], other: dict[str, FloatArray]) -> dict[str, FloatArray]:
        return {detector: np.append(one[detector], other[detector]) for detector in one}

    joined = replace(
        first,
        frequency_hz=np.append(first.frequency_hz, second.frequency_hz),
        levels=both(first.levels, second.levels),
        measured=both(first.measured, second.measured),
    )
    joined.keep(joined.frequency_hz.argsort(kind="stable"))
    return joined


def _sweep(job: Job, band: dict[str, Any], position: str) -> Sheet:
    """On the bench of the final readings, but at the prescan's azimuths and heights: a band cannot be maximised."""
    start_hz, stop_hz = band["range_hz"]
    steps = max(2, int(np.ceil(2 * (stop_hz - start_hz) / job.test.bandwidth_hz)))
    stage = replace(
        job.finals,
        layout=job.prescan.layout,
        detectors=(band["detector"],),
        maximised=False,
        sweep_time_s=job.finals.dwell_s * (steps + 1),
        edits=[],
    )
    return _take(job, "sweep", stage, position, np.linspace(start_hz, stop_hz, steps + 1))


def _evaluate(job: Job, sheets: list[Sheet], folder: Path) -> Round:
    """As `emcpost evaluate` does it."""
    folder.mkdir(parents=True, exist_ok=True)
    arguments = write_job(job, sheets, folder)
    try:
        setup = emcpost.load_setup(folder / "bench.toml")
        result = emcpost.evaluate(read_scans(arguments, setup), setup).to_dict()
    except emcpost.EmcpostError as error:
        result = {"verdict": "refused", "reasons": [str(error)]}
    return Round(sheets, folder, arguments, result)
