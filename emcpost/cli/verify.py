"""``emcpost verify``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emcpost.cli.console import (
    EXIT_CODES,
    JsonOption,
    LibraryOption,
    TimeoutOption,
    can_prompt,
    say,
    say_json,
    say_table,
    say_warnings,
    wait_for_enter,
)
from emcpost.cli.verdict import VERDICT_STYLES

if TYPE_CHECKING:
    from emcpost.sessions.verify.result import Verification

_HEADLINES = {"pass": "the bench reads the source rightly", "fail": "do not measure until this is explained"}


def command(
    setup: Annotated[Path, typer.Option(metavar="FILE", help="The set-up that scans use.")],
    receiver: Annotated[str, typer.Option(metavar="VISA", help="Such as 192.0.2.7, COM3 or a VISA address.")],
    level: Annotated[
        str | None, typer.Option("--level", metavar="LEVEL", help='Of a generator or a comb, such as "70 dBuV".')
    ] = None,
    comb: Annotated[str | None, typer.Option(metavar="F", help="The spacing of a comb generator's lines.")] = None,
    frequency: Annotated[
        list[str] | None, typer.Option(metavar="F", help="Of a generator; may be repeated. Default: three a band.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A source's frequencies and levels: a list, or a scan.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="PLACE", help="Where the source is connected: transducer or cable.")
    ] = None,
    uncertainty: Annotated[float | None, typer.Option(metavar="DB", help="The source's, k = 2. Default: 1.")] = None,
    position: Annotated[str | None, typer.Option(help="The line or polarisation. Default: the first.")] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE.json", help="Add this check, and show its drift.")] = None,
    max_drift: Annotated[float | None, typer.Option(metavar="DB", help="Default: 1.5, or 3 over the air.")] = None,
    new_baseline: Annotated[
        bool, typer.Option("--new-baseline", help="From now on, count the drift from this check.")
    ] = False,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    as_json: JsonOption = False,
) -> None:
    """Prove the bench with a known source: the daily system check.

    What is not given here comes from [verify] in the set-up.

    Exit codes: 0 pass, 1 fail, 3 inconclusive, 2 error.
    """
    from emcpost.drivers import open_receiver
    from emcpost.sessions.verify.run import log_path, verify
    from emcpost.setup.load import load_setup

    bench = load_setup(setup)
    with open_receiver(receiver, visa_library=visa_library, timeout_s=timeout) as instrument:
        result = verify(
            bench,
            instrument,
            position=position,
            new_baseline=new_baseline,
            on_prompt=(lambda text, frequency_hz: wait_for_enter(text)) if can_prompt() else None,
            on_progress=lambda text: say(text, stderr=True),
            level=level,
            comb=comb,
            frequencies=frequency or None,
            reference=reference,
            at=at,
            uncertainty=uncertainty,
            log=log,
            max_drift=max_drift,
        )
    log = log_path(bench, log)
    if as_json:
        say_json({**result.as_json(), "log": log and str(log)})
    else:
        _show(result, log)
    raise typer.Exit(EXIT_CODES[result.status])


def _show(result: "Verification", log: Path | None) -> None:
    from emcpost.units import format_band, format_frequency

    def figure(value: float | None, form: str = "+z.1f") -> str:
        return "" if value is None else format(value, form)

    say(f"{result.instrument}; {result.source}")
    say(f"Levels in {result.unit}; the rest in dB, and the offset in kHz.\n")
    headings = [
        "Frequency",
        "Detector",
        "Expected",
        "Read",
        "Off by",
        "Allowed",
        "Drift",
        "Since last",
        "Offset",
        "Result",
    ]
    rows = [
        [
            format_frequency(row.frequency_hz),
            row.detector,
            figure(row.expected, ".1f"),
            figure(row.level, ".1f"),
            figure(row.deviation_db),
            figure(row.tolerance_db, ".1f"),
            figure(row.drift_db),
            figure(row.since_last_db),
            "" if row.offset_hz is None else figure(row.offset_hz / 1e3, "+z.2f"),
            row.status,
        ]
        for row in result.levels
    ]
    shown = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    say_table(
        [headings[each] for each in shown], [[row[each] for each in shown] for row in rows], left=(1, len(shown) - 1)
    )
    say()
    say_warnings(result.findings)
    if result.earlier:
        say(f"The drift is from {result.earlier[0].at:%Y-%m-%d %H:%M}, and {result.max_drift_db:g} dB is allowed.")
    if log is not None:
        say(f"Added to {log}" + (", as its baseline" if result.logged.is_baseline else ""))
    scope = format_band(*result.range_hz) + (f" at {result.position}" if result.position else "")
    scope += ", without the transducer" if result.at_cable else ""
    headline = _HEADLINES.get(result.status, "the bench is not proved")
    say(f"{result.status.upper()} for {scope}: {headline}.", style=VERDICT_STYLES[result.status])
