"""What ``cable``, ``reflection`` and ``amn`` share: their options, their prompts and their output."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from emcpost.cli.console import EXIT_CODES, can_prompt, say, say_json, say_table, say_warnings, wait_for_enter
from emcpost.cli.verdict import VERDICT_STYLES


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


_ASSUMED = "Default: emcpost's assumption, which the output names."

Address = Annotated[str, _option("--vna", "VISA", "Such as TCPIP::192.0.2.7::5025::SOCKET.")]
Start = Annotated[str, typer.Option(metavar="F", help='Such as "30 MHz".')]
Stop = Annotated[str, typer.Option(metavar="F", help='Such as "1 GHz".')]
Previous = Annotated[Path | None, _option("--previous", "FILE", "Last year's file, to report the drift.")]
Name = Annotated[str | None, _option("--name", "TEXT", "The part's name or serial number, for the file.")]
Calibrate = Annotated[bool, typer.Option("--calibrate", help="Be prompted for a short, open, load and through.")]
Kit = Annotated[
    Path | None, _option("--kit", "DIR", "Holds short.s1p, open.s1p, load.s1p and through.s2p. Default: ideal.")
]
AllowUncalibrated = Annotated[
    bool, typer.Option("--allow-uncalibrated", help="Measure regardless. No uncertainty is then stated.")
]
Points = Annotated[int, typer.Option(metavar="N", help="At least so many; a delay may need more.")]
Repeats = Annotated[int, typer.Option(metavar="N", help="Sweeps for the mean and its Type A uncertainty.")]
Power = Annotated[float | None, _option("--power", "DBM", "The source power. Default: as it is found.")]
Bandwidth = Annotated[str | None, _option("--bandwidth", "F", "The IF bandwidth. Default: as it is found.")]
UncertaintyDb = Annotated[
    float | None, _option("--uncertainty-s21-db", "DB", f"What the calibration leaves in |S21|, k = 2. {_ASSUMED}")
]
UncertaintyDeg = Annotated[float | None, _option("--uncertainty-s21-deg", "DEG", "Likewise in its phase.")]
UncertaintyReflection = Annotated[
    float | None, _option("--uncertainty-reflection", "X", f"What it leaves in a reflection, linear. {_ASSUMED}")
]
MaxDrift = Annotated[float | None, _option("--max-drift", "DB", "The drift that still passes. Default: 0.3.")]
Library = Annotated[str | None, _option("--visa-library", "LIBRARY", '"vendor", or the path of a VISA library.')]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for an ordinary reply.")]

_SUMMARIES = {
    "pass": "Every check passed.",
    "fail": "FAILED: {}. Do not use this part or its file until that is explained.",
    "inconclusive": "INCONCLUSIVE: {}.",
}


def characterise(part: str, given: dict[str, Any], measure: Callable[..., Any]) -> None:
    """`given` are the command's arguments. The work is ``measure(vna, start_hz, stop_hz, options, on_prompt=)``."""
    from dataclasses import fields

    from emcpost.drivers.vna import open_vna
    from emcpost.report.figure import save_figure
    from emcpost.report.network_plot import plot_characterisation
    from emcpost.sessions.vna import Options
    from emcpost.sessions.vna.plan import check_range
    from emcpost.sessions.vna.result import check_outputs
    from emcpost.units import parse_frequency_hz

    out, force = given["out"], given["force"]
    options = Options(**{field.name: given[field.name] for field in fields(Options) if field.name in given})
    check_range(*(range_hz := (parse_frequency_hz(given["start"]), parse_frequency_hz(given["stop"]))))
    bandwidth_hz = None if given["bandwidth"] is None else parse_frequency_hz(given["bandwidth"])
    check_outputs(out, part, overwrite=force)
    with open_vna(given["vna"], visa_library=given["visa_library"], timeout_s=given["timeout"]) as vna:
        vna.configure(power_dbm=given["power"], bandwidth_hz=bandwidth_hz)
        result = measure(vna, *range_hz, options, on_prompt=_ask if can_prompt() else None)
    files = [*result.write(out, overwrite=force), out.with_suffix(".png")]
    save_figure(plot_characterisation(result), files[-1], overwrite=force)
    setup = result.setup_text(out) if result.status != "fail" and result.uncertainty else None
    if given["as_json"]:
        say_json({**result.as_json(), "files": list(map(str, files)), "setup": setup})
    else:
        _show(result, files, setup)
    raise typer.Exit(EXIT_CODES[result.status])


def _ask(prompt: Any) -> None:
    wait_for_enter(f"\n{prompt.text}")
    say("Measuring...", stderr=True)


def _show(result: Any, files: list[Path], setup: str | None) -> None:
    say("\n".join(result.summary()))
    say()
    say_table(["Check", "Result", "Found"], [(c.name, c.status, c.detail) for c in result.checks], left=(0, 1, 2))
    say()
    say_warnings(result.warnings)
    say(f"Wrote {', '.join(map(str, files))}")
    if setup:
        say(f"In a set-up:\n\n{setup}\n")
    doubted = ", ".join(check.name for check in result.checks if check.status == result.status)
    say(_SUMMARIES[result.status].format(doubted), style=VERDICT_STYLES[result.status])
