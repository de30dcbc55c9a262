"""``emcpost cable``."""

from functools import partial
from typing import Annotated, Any

import typer

from emcpost.cli import vna_options as shared
from emcpost.cli.console import ForceOption, JsonOption, LibraryOption, TimeoutOption


def command(
    vna: shared.Address = None,
    file: shared.Saved = None,
    start: shared.Start = None,
    stop: shared.Stop = None,
    out: shared.TwoPortOut = None,
    table: shared.TableOut = None,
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
    uncertainty_s21_db: shared.UncertaintyDb = None,
    uncertainty_s21_deg: shared.UncertaintyDeg = None,
    uncertainty_reflection: shared.UncertaintyReflection = None,
    min_return_loss: Annotated[float | None, typer.Option(metavar="DB", help="Default: 15.")] = None,
    max_notch: Annotated[float | None, typer.Option(metavar="DB", help="Above the smooth loss. Default: 0.5.")] = None,
    max_drift: shared.MaxDrift = None,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Measure a cable or an attenuator with a network analyser, or read a saved file, and check it.

    Exit codes: 0 every check passed, 1 a check failed, 3 inconclusive, 2 error.
    """
    given = dict(locals())
    from emcpost.sessions.vna import measure_cable

    limits: dict[str, Any] = {
        "min_return_loss_db": min_return_loss,
        "max_notch_db": max_notch,
        "max_drift_db": max_drift,
    }
    shared.characterise("cable", given, partial(measure_cable, previous=previous, **limits))
