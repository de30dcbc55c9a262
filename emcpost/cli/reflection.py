"""``emcpost reflection``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from emcpost.cli import vna_options as shared
from emcpost.cli.console import ForceOption, JsonOption, LibraryOption, TimeoutOption


def command(
    part: Annotated[str, typer.Argument(metavar="PART", help="antenna, amn-output or receiver.")],
    vna: shared.Address = None,
    file: shared.Saved = None,
    start: shared.Start = None,
    stop: shared.Stop = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.s1p", help="The plot goes beside it, as .png.")] = None,
    previous: shared.Previous = None,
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
    uncertainty_reflection: shared.UncertaintyReflection = None,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Measure the reflection of an antenna, of an AMN's output or of a receiver's input.

    Unplug an AMN from the mains first. Keep the source power below a receiver's input limit.

    Exit codes: 0 every check passed, 1 a check failed, 3 inconclusive, 2 error.
    """
    given = dict(locals())
    from emcpost.sessions.vna.reflection import check_part, measure_reflection

    def measure(analyser: Any, *arguments: Any, **keywords: Any) -> Any:
        return measure_reflection(analyser, part, *arguments, previous=previous, **keywords)

    check_part(part)
    shared.characterise(part, given, measure)
