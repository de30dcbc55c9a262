"""Mistakes in which files are given, and under which labels."""

from dataclasses import replace

from benchmarks.mistakes import signs
from benchmarks.mistakes.job import Job, Sheet
from benchmarks.mistakes.kinds.mistake import UNDER_PRESCAN, masked, mistake, other_position


def _replace_by_copies(job: Job, roles: tuple[str, ...], line_end: str) -> None:
    """The other position's files of these roles stand in for those of the worst position."""
    worst = job.product.worst.position

    def handover(sheets: list[Sheet]) -> list[Sheet]:
        kept = [sheet for sheet in sheets if sheet.position != worst or sheet.role not in roles]
        copied = [sheet for sheet in sheets if sheet.position != worst and sheet.role in roles]
        return kept + [replace(sheet, position=worst, line_end=line_end) for sheet in copied]

    job.handovers.append(handover)


def _relabel_worst(job: Job, word: str) -> None:
    def relabelled(sheet: Sheet) -> Sheet:
        if sheet.position != job.product.worst.position:
            return sheet
        return replace(sheet, role="ambient", labels=word + ",final" * (sheet.role == "finals"))

    job.handovers.append(lambda sheets: [relabelled(sheet) for sheet in sheets])


@mistake(trace="a position that the set-up names has no scan")
def position_left_out(job: Job) -> None:
    """The files of one line or polarisation are not given."""
    job.handovers.append(lambda sheets: [sheet for sheet in sheets if sheet.position == other_position(job)])


@mistake(trace="only one position is named")
def position_forgotten(job: Job) -> None:
    """One line or polarisation is not measured, and the set-up names none."""
    job.measurement.pop("positions", None)
    position_left_out(job)


@mistake(trace="two positions have the same bytes")
def same_file_twice(job: Job) -> None:
    """One position's files are given for both."""
    _replace_by_copies(job, ("prescan", "finals", "sweep"), "\n")


@mistake(trace="two positions have the same numbers")
def frozen_trace_saved_again(job: Job) -> None:
    """The trace is on hold, and is saved again for the second position, whose finals follow its peaks."""
    _replace_by_copies(job, ("prescan",), "\r\n")
    job.prescan.really_at = other_position(job)
    job.finals.really_at = other_position(job)


@mistake(trace="two positions have the same final readings")
def finals_copied(job: Job) -> None:
    """One position's table of final readings is pasted over the other's."""
    _replace_by_copies(job, ("finals",), "\r\n")


@mistake(trace="a position that the set-up names has no scan")
def product_labelled_ambient(job: Job) -> None:
    """One position's files are labelled as taken with the product off."""
    _relabel_worst(job, "ambient")


@mistake(masked, trace="nothing covers the frequencies between the final readings")
def prescan_left_out(job: Job) -> None:
    """Only the final readings are given."""
    job.handovers.append(lambda sheets: [sheet for sheet in sheets if sheet.role == "finals"])


@mistake(masked, trace="a dozen uneven frequencies are no sweep")
def finals_given_as_prescan(job: Job) -> None:
    """The lists of final readings are given with no prescan, and not labelled as final."""
    job.handovers.append(
        lambda sheets: [replace(each, labels=each.position) for each in sheets if each.role == "finals"]
    )


@mistake(trace="the prescan's peaks over the limit have no final reading", shows=signs.emission_without_final)
def finals_left_out(job: Job) -> None:
    """The final readings of one line or polarisation are not given."""
    worst = job.product.worst.position
    job.handovers.append(lambda sheets: [each for each in sheets if each.role == "prescan" or each.position != worst])


@mistake(trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def finals_of_other_sample(job: Job) -> None:
    """The final readings are those of a sample with a better filter."""
    job.finals.product_db -= job.random.uniform(5, 15)


@mistake(trace="one list of final readings serves two prescans that differ")
def finals_of_other_mode(job: Job) -> None:
    """Prescans of two operating modes are given, with the final readings of the quieter one."""
    quieter_db = job.random.uniform(6, 20)
    job.finals.product_db -= quieter_db

    def idle(prescan: Sheet) -> Sheet:
        noise_db = job.random.normal(0, 0.3, prescan.frequency_hz.size)
        levels = {name: (each - quieter_db).clip(each.min()) + noise_db for name, each in prescan.levels.items()}
        return replace(prescan, levels=levels)

    job.handovers.append(lambda sheets: [*sheets, *(idle(sheet) for sheet in sheets if sheet.role == "prescan")])
