"""``emcpost amn``."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli import vna_options as shared
from emcpost.cli.console import ForceOption, JsonOption, LibraryOption, TimeoutOption


def command(
    vna: shared.Address = None,
    file: shared.Saved = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.s1p", help="The impedance. The factor and the plot go beside it."),
    ] = None,
    start: Annotated[str, typer.Option(metavar="F", help='"9 kHz" for band A as well.')] = "150 kHz",
    stop: Annotated[str, typer.Option(metavar="F")] = "30 MHz",
    nominal: Annotated[
        str | None,
        typer.Option(metavar="NETWORK", help="50uH, 50uH+5ohm or 5uH+1ohm. Default: 50uH, with 5 ohm below 150 kHz."),
    ] = None,
    previous: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Last year's .s1p or factor table; may be repeated.")
    ] = None,
    name: shared.Name = None,
    calibrate: shared.Calibrate = False,
    kit: shared.Kit = None,
    keep_calibration: shared.KeepCalibration = None,
    use_calibration: shared.UseCalibration = None,
    allow_uncalibrated: shared.AllowUncalibrated = False,
    points: shared.Points = 401,
    repeats: shared.Repeats = 5,
    power: shared.Power = None,
    bandwidth: shared.Bandwidth = None,
    uncertainty_s21_db: shared.UncertaintyDb = None,
    uncertainty_s21_deg: shared.UncertaintyDeg = None,
    uncertainty_reflection: shared.UncertaintyReflection = None,
    max_drift: shared.MaxDrift = None,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Measure one line of an AMN: its division factor, and its impedance against the tolerance.

    DANGER: unplug the AMN from the mains first.

    Exit codes: 0 every check passed, 1 a check failed, 3 inconclusive, 2 error.
    """
    given = dict(locals())
    from emcpost.sessions.vna import measure_amn

    measure = partial(measure_amn, nominal=nominal, previous=previous or (), max_drift_db=max_drift)
    shared.characterise("amn", given, measure)
