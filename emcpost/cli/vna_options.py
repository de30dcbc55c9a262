"""What ``cable``, ``preamplifier``, ``reflection`` and ``amn`` share: their options, their prompts and their output."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from emcpost.cli.console import EXIT_CODES, can_prompt, say, say_json, say_table, say_warnings, wait_for_enter
from emcpost.cli.verdict import VERDICT_STYLES


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


_ASSUMED = "Default: emcpost's assumption, which the output names."

Address = Annotated[str | None, _option("--vna", "VISA", "Such as 192.0.2.7, COM3 or a VISA address.")]
Saved = Annotated[Path | None, _option("--file", "FILE", "Check this saved Touchstone file, in place of --vna.")]
Start = Annotated[str | None, _option("--start", "F", 'Such as "30 MHz". Default for --file: its own.')]
Stop = Annotated[str | None, _option("--stop", "F", 'Such as "1 GHz".')]
TwoPortOut = Annotated[Path | None, _option("--out", "FILE.s2p", "The plot goes beside it. --file can do without.")]
TableOut = Annotated[Path | None, _option("--table", "FILE.csv", "Also write the loss or gain as a short table.")]
Previous = Annotated[Path | None, _option("--previous", "FILE", "Last year's file, to report the drift.")]
Name = Annotated[str | None, _option("--name", "TEXT", "The part's name or serial number, for the file.")]
Calibrate = Annotated[bool, typer.Option("--calibrate", help="Be prompted for a short, open, load and through.")]
Kit = Annotated[
    Path | None, _option("--kit", "DIR", "Holds short.s1p, open.s1p, load.s1p and through.s2p. Default: ideal.")
]
KeepCalibration = Annotated[Path | None, _option("--keep-calibration", "FILE", "Save what --calibrate measures.")]
UseCalibration = Annotated[
    Path | None, _option("--use-calibration", "FILE", "A kept one, while the test leads stay as they were.")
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

_SUMMARIES = {
    "pass": "Every check passed.",
    "fail": "FAILED: {}. Do not use this part or its file until that is explained.",
    "inconclusive": "INCONCLUSIVE: {}.",
}


def characterise(part: str, given: dict[str, Any], measure: Callable[..., Any]) -> None:
    """`given` are the command's arguments. The work is ``measure(vna, start_hz, stop_hz, options, on_prompt=)``."""
    from dataclasses import fields

    from emcpost.errors import InputError
    from emcpost.formats.output import check_files
    from emcpost.report.network_files import write_characterisation
    from emcpost.sessions.vna import Options
    from emcpost.sessions.vna.result import output_files
    from emcpost.units import parse_frequency_hz

    out, table, force = given["out"], given.get("table"), given["force"]
    if (given["vna"] is None) == (given["file"] is None):
        raise InputError("one source is needed", cure="Give an analyser with --vna, or a saved file with --file.")
    if given["vna"] is not None and out is None:
        raise InputError("the measurement needs a file to go to", cure="Give it with --out.")
    options = Options(**{field.name: given[field.name] for field in fields(Options) if field.name in given})
    range_hz = [None if given[end] is None else parse_frequency_hz(given[end]) for end in ("start", "stop")]
    written = [*(output_files(out, part) if out else ()), table, given["keep_calibration"]]
    check_files(written, [given["file"], given["use_calibration"]], overwrite=force)
    if given["file"] is None:
        result = _measure_live(part, given, range_hz, options, measure)
    else:
        result = measure(given["file"], *range_hz, options)

    files = write_characterisation(result, out, table, overwrite=force)
    if table is not None and table not in files:
        say(f"{table} is not written, because a table cannot say that it is not calibrated.", stderr=True)
    if given["keep_calibration"] is not None:
        files.append(given["keep_calibration"])
    setup = result.setup_text(out) if out and result.is_usable else None
    if given["as_json"]:
        say_json({**result.as_json(), "files": list(map(str, files)), "setup": setup})
    else:
        _show(result, files, setup)
    raise typer.Exit(EXIT_CODES[result.status])


def ask(prompt: Any) -> None:
    wait_for_enter(f"\n{prompt.text}")
    say("Measuring...", stderr=True)


def _measure_live(
    part: str, given: dict[str, Any], range_hz: list[float | None], options: Any, measure: Callable[..., Any]
) -> Any:
    from emcpost.drivers.vna import open_vna
    from emcpost.sessions.vna.plan import checked_range
    from emcpost.sessions.vna.prompts import hazard
    from emcpost.units import parse_frequency_hz

    checked_range(*range_hz)
    bandwidth_hz = None if given["bandwidth"] is None else parse_frequency_hz(given["bandwidth"])
    if not can_prompt() and (warning := hazard(part, given["power"])):
        say(warning, style="bold", stderr=True)
    with open_vna(given["vna"], visa_library=given["visa_library"], timeout_s=given["timeout"]) as vna:
        # A preamplifier may be connected already, and must never get more power than its own rule allows.
        vna.configure(power_dbm=None if part == "preamplifier" else given["power"], bandwidth_hz=bandwidth_hz)
        return measure(vna, *range_hz, options, on_prompt=ask if can_prompt() else None)


def _show(result: Any, files: list[Path], setup: str | None) -> None:
    say("\n".join(result.summary()))
    say()
    say_table(["Check", "Result", "Found"], [(c.name, c.status, c.detail) for c in result.checks], left=(0, 1, 2))
    say()
    say_warnings(result.warnings)
    if files:
        say(f"Wrote {', '.join(map(str, files))}")
    if setup:
        say(f"In a set-up:\n\n{setup}\n")
    named = ", ".join(check.name for check in result.checks if check.status == result.status)
    say(_SUMMARIES[result.status].format(named), style=VERDICT_STYLES[result.status])
