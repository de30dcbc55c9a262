"""Runs of the study, and what is counted of them."""

import tempfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.mistakes.benches import draw_job
from benchmarks.mistakes.job import Job
from benchmarks.mistakes.kinds import MISTAKES
from benchmarks.mistakes.laboratory import Round, carry_out, spreadsheet_passes
from benchmarks.mistakes.products import worst_of

# The cases with no mistake. The second has the products of the first, and finals that a peak search chooses.
SOUND, SOUND_BY_SEARCH, FAILING = "sound", "sound-by-search", "failing"
SOUND_MARGIN_DB = 6.0
EXCESS_DB = (0.5, 8.0)  # of a failing product
_MOST_DRAWS = 400


@dataclass(frozen=True)
class Run:
    case: str  # one with no mistake, a mistake's name, or two names with a "+"
    seed: int
    test: str
    family: str
    prescan: str
    true_margin_db: float
    verdict: str  # emcpost's last; "refused"; or "partial" for a PASS whose headline leaves the failure out
    rounds: int
    hidden: bool  # a plain comparison of the first final readings with the limit passes the product
    traces: tuple[bool, ...]  # whether each mistake left one
    blocked_by: tuple[str, ...]  # the codes, in the first round
    cautions: tuple[str, ...]  # in the last


def draw(case: str, seed: int) -> Job | None:
    """The first job of this seed in which the case's mistakes can be made; None if they exclude each other."""
    if case == SOUND_BY_SEARCH:
        return replace(draw(SOUND, seed), peak_search=True)
    mistakes = [MISTAKES[name] for name in names_in(case)]
    for attempt in range(_MOST_DRAWS):
        random = np.random.default_rng([zlib.crc32(case.encode()), seed, attempt])
        job = draw_job(random, SOUND_MARGIN_DB if case == SOUND else -random.uniform(*EXCESS_DB))
        if all(mistake.suits(job) for mistake in mistakes):
            return job
    return None


def names_in(case: str) -> list[str]:
    return [] if case in (SOUND, SOUND_BY_SEARCH, FAILING) else case.split("+")


def play(case: str, seed: int, folder: Path, without: Collection[str] = ()) -> tuple[Job, list[Round]] | None:
    """Leaves each round's files in the folder. `without` names mistakes that the same job is spared."""
    if (job := draw(case, seed)) is None:
        return None
    for name in names_in(case):
        if name not in without:
            MISTAKES[name].spoil(job)
    return job, carry_out(job, folder)


def run(case: str, seed: int, without: Collection[str] = ()) -> Run | None:
    with tempfile.TemporaryDirectory() as folder:
        if (played := play(case, seed, Path(folder), without)) is None:
            return None
    job, rounds = played
    first, last = rounds[0], rounds[-1]
    return Run(
        case,
        seed,
        job.test.name,
        job.family,
        ("swept " if job.prescan.swept else "stepped ") + ", ".join(job.prescan.detectors),
        job.true_margin_db,
        "partial" if _passes_a_part(job, last) else last.result["verdict"],
        len(rounds),
        spreadsheet_passes(job, first.sheets),
        tuple(MISTAKES[name].left_a_trace(job, last.sheets) for name in names_in(case)),
        _codes(first.result, "blocks"),
        _codes(last.result, "caution"),
    )


def _passes_a_part(job: Job, last: Round) -> bool:
    """Such a PASS is true: it says what it covers, and there the product is not a failing one."""
    result = last.result
    if result["verdict"] != "pass":
        return False
    covered = replace(job.test, range_hz=tuple(result["range_hz"])) if "Hz" in result["headline"] else job.test
    given = {sheet.position for sheet in last.sheets} if "only" in result["headline"] else job.test.positions
    margin_db = min(worst_of(job.product.sources, covered, at).margin_db for at in given)
    return job.true_margin_db <= -EXCESS_DB[0] < margin_db


def _codes(result: dict[str, Any], level: str) -> tuple[str, ...]:
    return tuple(finding["code"] for finding in result.get("findings", []) if finding["level"] == level)


def is_missed(one: Run) -> bool:
    """A false PASS that the data gave away: the same job does not pass without the mistakes that left a trace."""
    if one.verdict != "pass" or not any(one.traces):
        return False
    with_trace = [name for name, trace in zip(names_in(one.case), one.traces, strict=True) if trace]
    return run(one.case, one.seed, without=with_trace).verdict != "pass"


def run_seeds(case: str, count: int, first_seed: int = 0) -> list[Run]:
    return [one for seed in range(first_seed, first_seed + count) if (one := run(case, seed))]


def run_pairs(count: int, first_seed: int = 0) -> list[Run]:
    random = np.random.default_rng(first_seed)
    runs: list[Run] = []
    while len(runs) < count:
        case = "+".join(random.choice(list(MISTAKES), 2, replace=False))
        if one := run(case, first_seed + len(runs)):
            runs.append(one)
    return runs
