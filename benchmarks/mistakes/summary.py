"""The study's results as text."""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

from benchmarks.mistakes.kinds import MISTAKES
from benchmarks.mistakes.study import Run


def passes(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.verdict == "pass"]


def _share(part: list[Run], whole: list[Run]) -> str:
    return f"{len(part)} of {len(whole)}" + (f" ({100 * len(part) / len(whole):.1f} %)" if whole else "")


def _counts(words: Iterable[str]) -> str:
    return ", ".join(f"{word} {count}" for word, count in Counter(words).most_common()) or "none"


def _false_pass(run: Run) -> str:
    what = f"{run.family}, {run.test}, {-run.true_margin_db:.1f} dB over"
    return f"  {run.case} {run.seed}: {what}; cautions: {', '.join(run.cautions)}"


def of_sound(runs: list[Run]) -> list[str]:
    lines = [f"Sound products, no mistake ({runs[0].case})"]
    groups = {"all": runs}
    for name_of in map(attrgetter, ("test", "prescan", "family")):
        for run in sorted(runs, key=name_of):
            groups.setdefault(name_of(run), []).append(run)
    for name, group in groups.items():
        at_once, after_one = ([run for run in passes(group) if run.rounds <= most] for most in (1, 2))
        lines.append(f"  {name:22} pass at once {_share(at_once, group):22} after one more {_share(after_one, group)}")
    lines.append(f"  blocked at first by: {_counts(code for run in runs for code in run.blocked_by)}")
    late = [
        f"{run.seed} ({run.verdict} in round {run.rounds})" for run in runs if run.verdict != "pass" or run.rounds > 2
    ]
    return [*lines, f"  seeds with no PASS after one more round: {', '.join(late) or 'none'}"]


def of_failing(runs: list[Run]) -> list[str]:
    return [
        f"Failing products, no mistake: {_counts(run.verdict for run in runs)}",
        f"  a spreadsheet passes {_share([run for run in runs if run.hidden], runs)}",
        *map(_false_pass, passes(runs)),
    ]


def of_singles(runs: list[Run]) -> list[str]:
    lines = [f"{'One mistake':34} {'runs':>5} {'hidden':>7} {'PASS with a trace':>18} {'PASS with none':>15}  outcomes"]
    for name in MISTAKES:
        if own := [run for run in runs if run.case == name]:
            with_trace, without = ([run for run in own if run.traces[0] == left] for left in (True, False))
            cells = [f"{len(passes(group))} of {len(group)}" if group else "" for group in (with_trace, without)]
            hidden = sum(run.hidden for run in own) / len(own)
            outcomes = _counts(run.verdict for run in own if run.verdict != "pass")
            lines.append(f"  {name:32} {len(own):5} {hidden:7.0%} {cells[0]:>18} {cells[1]:>15}  {outcomes}")
    return lines + _by_traces(runs, {"with a trace": 1, "with none": 0})


def of_pairs(runs: list[Run]) -> list[str]:
    return ["Two mistakes", *_by_traces(runs, {"both with a trace": 2, "one with a trace": 1, "neither": 0})]


def _by_traces(runs: list[Run], groups: dict[str, int]) -> list[str]:
    lines = []
    for name, count in groups.items():
        group = [run for run in runs if sum(run.traces) == count]
        hidden = [run for run in group if run.hidden]
        lines.append(f"  {name}: a spreadsheet passes {_share(hidden, group)}, emcpost {_share(passes(group), group)}")
    return lines


def of_missed(runs: list[Run]) -> list[str]:
    return [
        f"False passes brought about by a mistake that left a trace: {len(runs)}",
        *map(_false_pass, runs),
    ]
