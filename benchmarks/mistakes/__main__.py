"""The study of mistakes. Simulated laboratories test products whose true margin is known, and emcpost judges the files.

    python -m benchmarks.mistakes                           the whole study
    python -m benchmarks.mistakes --only wide-step,sound    some cases
    python -m benchmarks.mistakes --list                    every mistake, and the trace that it leaves
    python -m benchmarks.mistakes --write CASE SEED FOLDER  the files of one run

A case is "sound", "sound-by-search", "failing", a mistake, or two mistakes with a "+" between them.
"""

import argparse
from pathlib import Path

from benchmarks.mistakes import summary
from benchmarks.mistakes.kinds import MISTAKES
from benchmarks.mistakes.study import FAILING, SOUND, SOUND_BY_SEARCH, is_missed, play, run_pairs, run_seeds


def write(case: str, seed: int, folder: Path) -> None:
    if (played := play(case, seed, folder)) is None:
        raise SystemExit("These mistakes exclude each other.")
    job, rounds = played
    print(f"True: {job.family}, {job.product.worst}")
    for number, each in enumerate(rounds, 1):
        print(f"Round {number}: {each.result['verdict']}", *each.result["reasons"], sep="\n  ")
        print("  emcpost evaluate", *each.arguments, "--setup", each.folder / "bench.toml")


def study(cases: list[str], runs: int, products: int, pairs: int, first_seed: int) -> None:
    for case, summarise in (
        (SOUND, summary.of_sound),
        (SOUND_BY_SEARCH, summary.of_sound),
        (FAILING, summary.of_failing),
    ):
        if case in cases:
            print(*summarise(run_seeds(case, products, first_seed)), "", sep="\n", flush=True)
    singles = [run for case in cases if case in MISTAKES for run in run_seeds(case, runs, first_seed)]
    if singles:
        print(*summary.of_singles(singles), "", sep="\n", flush=True)
    doubles = run_pairs(pairs, first_seed) if "pairs" in cases else []
    if doubles:
        print(*summary.of_pairs(doubles), "", sep="\n")
    if singles or doubles:
        print(*summary.of_missed([run for run in singles + doubles if is_missed(run)]), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=20, help="of each mistake")
    parser.add_argument("--products", type=int, default=400, help="sound ones, and as many failing, with no mistake")
    parser.add_argument("--pairs", type=int, default=200, help="of mistakes, drawn at random")
    parser.add_argument("--first-seed", type=int, default=0, help="another one gives runs that nothing was tuned on")
    parser.add_argument("--only", help='cases, or "pairs", between commas')
    parser.add_argument("--list", action="store_true")
    parser.add_argument("--write", nargs=3, metavar=("CASE", "SEED", "FOLDER"))
    options = parser.parse_args()
    if options.list:
        for mistake in MISTAKES.values():
            print(f"{mistake.name}: {mistake.sentence}\n    Trace: {mistake.trace or 'none'}")
    elif options.write:
        write(options.write[0], int(options.write[1]), Path(options.write[2]))
    else:
        every_case = [SOUND, SOUND_BY_SEARCH, FAILING, *MISTAKES, "pairs"]
        cases = options.only.split(",") if options.only else every_case
        if unknown := [case for case in cases if case not in every_case]:
            parser.error(f"there is no case {unknown[0]!r}; see --list")
        study(cases, options.runs, options.products, options.pairs, options.first_seed)


if __name__ == "__main__":
    main()
