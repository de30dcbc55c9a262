"""What a mistake is, and the conditions under which several of them can be made."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.mistakes.job import Job, Sheet
from benchmarks.mistakes.signs import always

Condition = Callable[[Job], object]
Spoiler = Callable[[Job], None]


@dataclass(frozen=True)
class Mistake:
    name: str
    sentence: str
    spoil: Spoiler
    needs: tuple[Condition, ...]  # of a job in which it can be made, and can matter
    trace: str | None  # what it leaves in the data, if anything
    shows: Callable[[Job, list[Sheet]], bool]  # whether it left that in one run

    def suits(self, job: Job) -> bool:
        return all(condition(job) for condition in self.needs)

    def left_a_trace(self, job: Job, sheets: list[Sheet]) -> bool:
        return self.trace is not None and self.shows(job, sheets)


MISTAKES: dict[str, Mistake] = {}


def mistake(
    *needs: Condition, trace: str | None, shows: Callable[[Job, list[Sheet]], bool] = always
) -> Callable[[Spoiler], Spoiler]:
    def register(spoil: Spoiler) -> Spoiler:
        name = spoil.__name__.replace("_", "-")
        MISTAKES[name] = Mistake(name, spoil.__doc__ or "", spoil, needs, trace, shows)
        return spoil

    return register


def conducted(job: Job) -> bool:
    return job.test.name == "conducted"


def radiated(job: Job) -> bool:
    return not conducted(job)


def below_1_ghz(job: Job) -> bool:
    return job.test.range_hz[1] <= 1e9


def preamplified(job: Job) -> bool:
    return job.part("preamplifier") is not None


def swept(job: Job) -> bool:
    return job.prescan.swept


def stepped(job: Job) -> bool:
    return not job.prescan.swept


def coarse(job: Job) -> bool:
    return job.points_hz[1] - job.points_hz[0] > 2 * job.test.bandwidth_hz


def corrected(job: Job) -> bool:
    return job.corrected


def raw(job: Job) -> bool:
    return not job.corrected


def one_trace(job: Job) -> bool:
    return len(job.prescan.detectors) == 1


def prescan_saved_as(*layouts: str) -> Condition:
    return lambda job: job.prescan.layout in layouts


def finals_saved_as(*layouts: str) -> Condition:
    return lambda job: job.finals.layout in layouts


def fails_by(*families: str) -> Condition:
    return lambda job: job.family in families


def fails_high_up(job: Job) -> bool:
    """In the top half of the range, on a logarithmic axis."""
    return job.product.worst.frequency_hz**2 > job.test.range_hz[0] * job.test.range_hz[1]


def fails_narrowly(job: Job) -> bool:
    """By little enough for a mistake of a few decibels to hide it."""
    return job.true_margin_db > -3


def other_position(job: Job) -> str:
    """The line or polarisation where the product is not at its worst."""
    return next(position for position in job.test.positions if position != job.product.worst.position)


pulsed = fails_by("pulsed_hump", "slow_pulses")
broad = fails_by("pulsed_hump", "slow_pulses", "noisy_hump")
narrow = fails_by("clock", "bursts", "tone_at_a_step", "tone_beside_pulses")
masked = fails_by("tone_beside_pulses", "tone_on_a_hump")  # the six highest peaks may leave the failure out

UNDER_THERMAL = "the noise floor, referred to the transducer, is under thermal noise"
UNDER_PRESCAN = "the final peak is well under the prescan's, or the quasi-peak is lower than a lone pulse's"
OVER_PRESCAN = "final readings are well over the peak prescan"
