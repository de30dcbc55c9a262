"""``emcpost batch``"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emcpost.cli.console import (
    EXIT_CODES,
    EXIT_ERROR,
    ForceOption,
    JsonOption,
    one_line,
    progress_bar,
    say,
    say_json,
    say_table,
)

if TYPE_CHECKING:
    from emcpost.sessions.batch import Entry

_WORST_FIRST = ("error", "fail", "inconclusive", "pass")
_MOST_ROWS = 40


def command(
    folder: Annotated[Path, typer.Argument(help="Scans and records, in it and below it. Each file is one test.")],
    setup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The set-up to judge by; a record has its own.")
    ] = None,
    before: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The old set-up, to show what changed; a record has its own.")
    ] = None,
    pattern: Annotated[str, typer.Option(help="Only the files whose names match, such as *.DAT, in any case.")] = "*",
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Where to write the whole summary.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="How many processes; by default one a core.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Evaluate a folder of scans or records again."""
    from emcpost.formats.output import check_writable, refuse_existing, write_text
    from emcpost.sessions.batch import Batch, run_batch, summary_csv

    if out and not force:
        refuse_existing(out)
    if out:
        check_writable(out.parent)
    batch = Batch(folder, setup, before)
    files = batch.find_files(pattern, out)
    with progress_bar("Evaluating", len(files)) as update:
        entries = run_batch(batch, files, jobs, lambda: update(advance=1))
    if out:
        write_text(out, summary_csv(entries), overwrite=force)
    counts = Counter(entry.verdict for entry in entries)
    if as_json:
        say_json({"counts": {key: counts[key] for key in _WORST_FIRST}, "files": [each.to_dict() for each in entries]})
    else:
        _say_summary(entries, counts)
    raise typer.Exit(EXIT_CODES.get(min(counts, key=_WORST_FIRST.index), EXIT_ERROR))


def _say_summary(entries: list["Entry"], counts: Counter[str]) -> None:
    from emcpost.units import format_margin

    ranked = sorted(entries, key=lambda entry: (not entry.changed, _WORST_FIRST.index(entry.verdict)))
    shown = ranked[: max(_MOST_ROWS, sum(entry.changed for entry in entries))]
    rows = [
        [
            entry.file + (" (simulated)" if entry.simulated else ""),
            entry.verdict_before or "",
            entry.verdict,
            "CHANGED" if entry.changed else "",
            *(
                "" if margin_db is None else format_margin(margin_db)
                for margin_db in (entry.margin_before_db, entry.margin_db)
            ),
            "" if entry.frequency_hz is None else f"{entry.frequency_hz / 1e6:.4f}",
            entry.headline if entry.verdict == "pass" else "",
        ]
        for entry in shown
    ]
    say_table(["File", "Before", "Now", "", "Margin before", "Margin", "MHz", "Scope"], rows, left=(0, 1, 2, 3, 7))
    if len(shown) < len(entries):
        say(f"and {len(entries) - len(shown)} more, unchanged; --out writes them all")
    for entry in shown:
        if entry.verdict == "error":
            say(one_line(f"{entry.file}: {entry.reason}"), style="red")
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _WORST_FIRST if counts[verdict])
    compared = any(entry.verdict_before for entry in entries)
    changes = f"{sum(entry.changed for entry in entries)} changed" if compared else "give --before to see what changed"
    rules = " and ".join(sorted({entry.rule for entry in entries if entry.rule})) or "none"
    say(f"Of {len(entries)}: {tally}; {changes}. Rule: {rules}.", style="bold")
    if warned := sum(bool(entry.warnings) for entry in entries):
        say(f"{warned} have cautions, which --out and --json hold.", style="yellow")
