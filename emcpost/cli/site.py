"""``emcpost site``: normalised site attenuation, in theory, from saved readings, or measured."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emcpost.cli import vna_options as shared
from emcpost.cli.console import (
    EXIT_CODES,
    ForceOption,
    JsonOption,
    LibraryOption,
    TimeoutOption,
    can_prompt,
    say,
    say_json,
    say_table,
    say_warnings,
    terminate_as_interrupt,
)
from emcpost.cli.verdict import VERDICT_STYLES

if TYPE_CHECKING:
    from emcpost.sessions.site.result import SiteValidation
    from emcpost.sessions.site.theory import Geometry

command = typer.Typer(
    help="Validate a test site by its normalised site attenuation (NSA).", no_args_is_help=True, rich_markup_mode=None
)

Distance = Annotated[str, typer.Option(metavar="LENGTH", help='Between the antennas, such as "3 m".')]
SourceHeight = Annotated[str, typer.Option(metavar="LENGTH", help="Of the transmitting antenna.")]
Lowest = Annotated[str, typer.Option(metavar="LENGTH", help="Where the receiving antenna's scan starts.")]
Highest = Annotated[str, typer.Option(metavar="LENGTH", help="Where it ends.")]
FreeSpace = Annotated[bool, typer.Option("--free-space", help="A fully anechoic room: no ground and no height scan.")]
Factor = Annotated[str, typer.Option(metavar="DB_OR_FILE", help="That antenna's factor, in dB/m.")]
_OUT_HELP = "The table for nsa_deviation. The plot goes beside it, as .png."


@command.command()
def theory(
    distance: Distance,
    polarisation: Annotated[str, typer.Option("--polarisation", "--polarization", metavar="H|V")],
    frequency: Annotated[
        list[str] | None, typer.Option(metavar="F", help="May be repeated. Default: 24 from 30 MHz to 1 GHz.")
    ] = None,
    source_height: SourceHeight = "1 m",
    lowest: Lowest = "1 m",
    highest: Highest = "4 m",
    free_space: FreeSpace = False,
    as_json: JsonOption = False,
) -> None:
    """Print the NSA of a perfect site."""
    from emcpost.sessions.site.theory import best_of_heights, parse_polarisation, table_frequencies_hz
    from emcpost.units import format_frequency, parse_frequency_hz

    geometry, polarisation = (
        _geometry(distance, source_height, lowest, highest, free_space),
        parse_polarisation(polarisation),
    )
    frequency_hz = list(map(parse_frequency_hz, frequency)) if frequency else table_frequencies_hz().tolist()
    nsa_db, best_m = best_of_heights(frequency_hz, geometry, polarisation, geometry.scan_m())
    if as_json:
        stated = {"distance_m": geometry.distance_m, "polarisation": polarisation, "frequency_hz": frequency_hz}
        return say_json({**stated, "nsa_db": nsa_db.tolist(), "height_m": None if free_space else best_m.tolist()})
    say(f"{polarisation}, {geometry}")
    rows = [
        [format_frequency(each_hz), f"{each_db:.2f}", "" if free_space else f"{height_m:.2f}"]
        for each_hz, each_db, height_m in zip(frequency_hz, nsa_db, best_m, strict=True)
    ]
    say_table(["Frequency", "NSA (dB)", "" if free_space else "Maximum at (m)"], rows, left=())


@command.command()
def evaluate(
    readings: Annotated[
        list[str],
        typer.Argument(metavar="H=FILE V=FILE...", help="Read through the antennas: a max-hold, or a file a height."),
    ],
    direct: Annotated[str, typer.Option(metavar="FILE", help="Read with the two cables joined.")],
    distance: Distance,
    transmit_factor: Factor,
    receive_factor: Factor,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help=_OUT_HELP)] = None,
    start: Annotated[str | None, typer.Option(metavar="F", help="Default: that of the readings.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="F")] = None,
    frequency_unit: Annotated[str | None, typer.Option(help="For files that do not state theirs.")] = None,
    source_height: SourceHeight = "1 m",
    lowest: Lowest = "1 m",
    highest: Highest = "4 m",
    free_space: FreeSpace = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Judge saved readings of a site against theory and 4 dB.

    Exit codes: 0 pass, 1 fail, 3 inconclusive, 2 error.
    """
    from emcpost.errors import InputError
    from emcpost.formats.output import check_files
    from emcpost.sessions.site.readings import evaluate_site
    from emcpost.units import parse_frequency_hz

    site: dict[str, list[str]] = {}
    for reading in readings:
        position, equals, file = reading.partition("=")
        if not equals:
            raise InputError("has no polarisation", cure=f"Write H={reading} or V={reading}.", file=reading)
        site.setdefault(position.strip(), []).append(file)
    inputs = [direct, transmit_factor, receive_factor, *(file for files in site.values() for file in files)]
    check_files(_outputs(out), [*map(Path, inputs)], overwrite=force)
    result = evaluate_site(
        _number_or_file(direct),
        site,
        _geometry(distance, source_height, lowest, highest, free_space),
        transmit_factor=_number_or_file(transmit_factor),
        receive_factor=_number_or_file(receive_factor),
        start_hz=None if start is None else parse_frequency_hz(start),
        stop_hz=None if stop is None else parse_frequency_hz(stop),
        frequency_unit=frequency_unit,
    )
    _conclude(result, out, [], force, as_json)


@command.command()
def measure(
    vna: Annotated[str, typer.Option(metavar="VISA", help="Port 1 sends, and port 2 receives.")],
    distance: Distance,
    transmit_factor: Factor,
    receive_factor: Factor,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help=f"{_OUT_HELP} So do the readings.")],
    positioner: Annotated[
        str | None, typer.Option(metavar="VISA", help="The mast. Without one, each height is a prompt.")
    ] = None,
    allow_motion: Annotated[
        bool, typer.Option("--allow-motion", help="Where there is no terminal: the site is clear.")
    ] = False,
    height_limits: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help='The mast stays within them, as "1 m" "2.5 m".')
    ] = None,
    setup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep to [positioner] of this set-up, as a scan does.")
    ] = None,
    polarising_time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="That the mast needs to turn its antenna. Default: 3."),
    ] = None,
    polarisation: Annotated[
        list[str] | None, typer.Option("--polarisation", "--polarization", metavar="H|V", help="Default: both.")
    ] = None,
    direct: Annotated[
        str | None,
        typer.Option(metavar="DB_OR_FILE", help="An earlier direct reading; 0 if calibrated at the cables' ends."),
    ] = None,
    start: Annotated[str, typer.Option(metavar="F")] = "30 MHz",
    stop: Annotated[str, typer.Option(metavar="F")] = "1 GHz",
    step: Annotated[str, typer.Option(metavar="LENGTH", help="Of the height scan.")] = "5 cm",
    source_height: SourceHeight = "1 m",
    lowest: Lowest = "1 m",
    highest: Highest = "4 m",
    free_space: FreeSpace = False,
    points: Annotated[int, typer.Option(metavar="N", help="At least so many frequencies.")] = 401,
    power: shared.Power = None,
    bandwidth: shared.Bandwidth = None,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Measure a site with a network analyser and a mast, and judge it against theory and 4 dB.

    Exit codes: 0 pass, 1 fail, 3 inconclusive, 2 error.
    """
    from emcpost.drivers.positioner import open_positioner
    from emcpost.drivers.vna import open_vna
    from emcpost.formats.output import check_files
    from emcpost.sessions.site.measure import mast_keys, measure_site, reading_file
    from emcpost.sessions.site.theory import parse_polarisation
    from emcpost.units import parse_frequency_hz, parse_length_m

    geometry = _geometry(distance, source_height, lowest, highest, free_space)
    polarisations = list(dict.fromkeys(map(parse_polarisation, polarisation or "HV")))
    kept = [reading_file(out, name) for name in [*["direct"] * (direct is None), *polarisations]]
    inputs = [Path(each) for each in (direct, transmit_factor, receive_factor) if each]
    check_files([*_outputs(out), *kept], inputs, overwrite=force)
    keys = mast_keys(setup, is_driven=positioner is not None)
    limits_m = [keys.height_limits] if keys.height_limits else []
    if height_limits:
        limits_m.append((parse_length_m(height_limits[0]), parse_length_m(height_limits[1])))
    link: dict[str, Any] = {"visa_library": visa_library, "timeout_s": timeout}
    with terminate_as_interrupt(), ExitStack() as connected:
        analyser = connected.enter_context(open_vna(vna, **link))
        analyser.configure(power_dbm=power, bandwidth_hz=None if bandwidth is None else parse_frequency_hz(bandwidth))
        mast = connected.enter_context(open_positioner(positioner, **link)) if positioner else None
        if mast is not None:
            mast.polarising_time_s = keys.polarising_time if polarising_time is None else polarising_time
        result = measure_site(
            analyser,
            geometry,
            parse_frequency_hz(start),
            parse_frequency_hz(stop),
            transmit_factor=_number_or_file(transmit_factor),
            receive_factor=_number_or_file(receive_factor),
            positioner=mast,
            allow_motion=allow_motion,
            height_limits_m=limits_m,
            polarisations=polarisations,
            direct=None if direct is None else _number_or_file(direct),
            step_m=parse_length_m(step),
            points=points,
            keep_beside=out,
            on_prompt=shared.ask if can_prompt() else None,
            on_progress=lambda text: say(text, stderr=True),
        )
    _conclude(result, out, kept if result.is_trusted else [], force, as_json)


def _geometry(distance: str, source_height: str, lowest: str, highest: str, free_space: bool) -> "Geometry":
    from emcpost.sessions.site.theory import Geometry
    from emcpost.units import parse_length_m

    heights_m = parse_length_m(lowest), parse_length_m(highest)
    return Geometry(parse_length_m(distance), parse_length_m(source_height), heights_m, free_space)


def _number_or_file(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _outputs(out: Path | None) -> list[Path]:
    from emcpost.errors import InputError

    if out is not None and out.suffix.lower() != ".csv":
        raise InputError("is not the name of a table", cure="End it in .csv.", file=str(out))
    return [] if out is None else [out, out.with_suffix(".png")]


def _conclude(result: "SiteValidation", out: Path | None, kept: list[Path], force: bool, as_json: bool) -> None:
    from emcpost.formats.output import remove, together
    from emcpost.report.figure import save_figure
    from emcpost.report.site_plot import plot_site

    files = []
    if out is not None:
        with together():
            if result.is_complete:
                files.append(result.write(out, overwrite=force))
            elif force:  # or the table of an earlier run would lie beside this plot
                remove(out)
            files.append(out.with_suffix(".png"))
            save_figure(plot_site(result), files[-1], overwrite=force)
    setup = None
    if out is not None and result.status == "pass":
        setup = f"[budget.rows.dSA]\nnsa_deviation = {json.dumps(out.name, ensure_ascii=False)}"
    names = [str(path) for path in (*files, *kept)]
    if as_json:
        say_json({**result.as_json(), "files": names, "setup": setup})
    else:
        _show(result, names, setup)
    raise typer.Exit(EXIT_CODES[result.status])


def _show(result: "SiteValidation", files: list[str], setup: str | None) -> None:
    from emcpost.units import format_frequency

    say(f"{result.geometry}\n")
    rows = [
        [each.position, str(each.frequency_hz.size), f"{each.worst[1]:+.2f} dB", format_frequency(each.worst[0], 4)]
        for each in result.curves
    ]
    say_table(["Position", "Points", "Largest deviation", "At"], rows)
    say()
    say_warnings(result.findings)
    if files:
        say(f"Wrote {', '.join(files)}")
    if setup:
        say(f"In a set-up:\n\n{setup}\n")
    found = f"up to {result.largest_deviation_db:.2f} dB from theory, and the tolerance is {result.tolerance_db:g} dB"
    say(f"{result.headline}: {found}.", style=VERDICT_STYLES[result.status])
