"""``emcpost compare``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emcpost.cli.console import EXIT_CODES, ForceOption, JsonOption, one_line, say, say_json, say_table, say_warnings

if TYPE_CHECKING:
    from emcpost.sessions.compare.change import Change

_RUN = "A result folder, a record (.emc), or a scan with --setup."


def command(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help=_RUN)],
    after: Annotated[str, typer.Argument(metavar="AFTER", help=_RUN)],
    setup: Annotated[
        Path | None, typer.Option("--setup", metavar="FILE", help="The set-up that judges scans and records.")
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A folder for the overlay.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Overlay two runs, with the change at each emission.

    The exit code is that of the second run's verdict.
    """
    from emcpost.cli.verdict import say_notices
    from emcpost.sessions.compare.change import Change
    from emcpost.sessions.compare.runs import load_run

    change = Change(load_run(before, setup), load_run(after, setup))
    written = []
    if out is not None:
        from emcpost.report.outputs import write_change

        written = write_change(change, out, say_notices, overwrite=force)
    if as_json:
        say_json(change.to_dict())
    else:
        _say_change(change)
        if written:
            say(f"Wrote {', '.join(path.name for path in written)} to {out}")
    raise typer.Exit(EXIT_CODES[change.after.summary["verdict"]])


def _say_change(change: "Change") -> None:
    from emcpost.cli.verdict import VERDICT_STYLES
    from emcpost.report.content.change import changes_table

    for label, run in (("Before", change.before), ("After ", change.after)):
        say(
            one_line(f"{label}  {run.headline}  {run.name}: {run.summary['limit']}, rule {run.summary['rule']}"),
            style=VERDICT_STYLES[run.summary["verdict"]],
        )
        for reason in run.summary["reasons"]:
            say(one_line(f"  {reason}"))
    table = changes_table(change)
    if table.rows:
        say()
        headings = [
            {"Frequency": "MHz", "No.": "#", "Det.": ""}.get(each.heading, each.heading) for each in table.columns
        ]
        left = [index for index, column in enumerate(table.columns) if not column.numeric]
        say_table(headings, [[cell.text.replace("–", "-") for cell in row] for row in table.rows], left=left)
        say()
    say_warnings(change.findings)
    say_warnings(finding.about("after") for finding in change.after.findings if finding.level == "caution")
