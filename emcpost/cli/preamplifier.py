"""``emcpost preamplifier``."""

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
    gain: Annotated[
        float | None, typer.Option(metavar="DB", help="The highest gain of its data sheet. It sets a safe power.")
    ] = None,
    pad: Annotated[
        float, typer.Option(metavar="DB", help="An attenuator before the input, which is inside the calibration.")
    ] = 0.0,
    previous: shared.Previous = None,
    name: shared.Name = None,
    calibrate: shared.Calibrate = False,
    kit: shared.Kit = None,
    keep_calibration: shared.KeepCalibration = None,
    use_calibration: shared.UseCalibration = None,
    allow_uncalibrated: shared.AllowUncalibrated = False,
    points: shared.Points = 401,
    repeats: shared.Repeats = 5,
    power: Annotated[float | None, typer.Option(metavar="DBM", help="At most this; --gain may need less.")] = None,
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
    """Measure the gain of a preamplifier at a safe power, or read a saved file, and check it.

    Exit codes: 0 every check passed, 1 a check failed, 3 inconclusive, 2 error.
    """
    given = dict(locals())
    from emcpost.sessions.vna import measure_preamplifier

    safety: dict[str, Any] = {"gain_db": gain, "pad_db": pad, "max_power_dbm": power}
    measure = partial(measure_preamplifier, previous=previous, max_drift_db=max_drift, **safety)
    shared.characterise("preamplifier", given, measure)
