"""``emcpost limits convert`` and ``model``: annex B of CISPR TR 16-4-5, from its tables or simulated afresh."""

from enum import StrEnum
from typing import Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption, progress_bar
from emcpost.cli.limits_output import BudgetOption, OutOption, PlotOption, check_outputs, deliver

LimitArgument = Annotated[str, typer.Argument(metavar="LIMIT", help="A 10 m OATS or SAC limit: its id, or a file.")]
SizeOption = Annotated[str, typer.Option(help='The largest dimension of the item, such as "30 cm".')]


class Origin(StrEnum):
    FACE = "face"
    AXIS = "axis"


def convert(
    name: LimitArgument,
    to: Annotated[str, typer.Option(help="far-3m or oats-3m.")],
    eut_size: SizeOption,
    budget: BudgetOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Convert a 10 m limit to 3 m by the tables of annex B.

    They hold for table-top items without cables, up to 120 cm.
    """
    from emcpost.sessions.limits.annex_b import convert_by_tables
    from emcpost.sessions.limits.methods import parse_test_method
    from emcpost.setup.limits import find_limit
    from emcpost.units import parse_length_m

    check_outputs(out, plot, force, [name])
    derived = convert_by_tables(find_limit(name), parse_test_method(to), parse_length_m(eut_size), budget=budget)
    deliver(derived.conversion, derived, out, plot, force=force, as_json=as_json)


def model(
    name: LimitArgument,
    to: Annotated[str, typer.Option(help="A site and its distance, such as far-5m or oats-5m.")],
    eut_size: SizeOption,
    distance_from: Annotated[
        Origin,
        typer.Option(case_sensitive=False, help="Distances are from the item's face, or from the turntable's axis."),
    ],
    height_scan: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help='Over a ground plane; by default "1 m" "4 m".')
    ] = None,
    table_height: Annotated[str | None, typer.Option(help='On both sites; by default "0.8 m".')] = None,
    items: Annotated[int, typer.Option(help="Random items for each number of dipoles.")] = 1000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same items.")] = 0,
    budget: BudgetOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Convert a 10 m limit by simulating annex B's dipole model.

    For a size, distance or height scan that its tables lack. It takes minutes; fewer --items are quicker and rougher.
    """
    from emcpost.sessions.limits.annex_b import convert_by_model
    from emcpost.sessions.limits.methods import parse_test_method
    from emcpost.setup.limits import find_limit
    from emcpost.units import parse_length_m

    check_outputs(out, plot, force, [name])
    with progress_bar("Simulating", 1.0) as update:
        derived = convert_by_model(
            find_limit(name),
            parse_test_method(to),
            parse_length_m(eut_size),
            from_face=distance_from is Origin.FACE,
            budget=budget,
            heights_m=height_scan and (parse_length_m(height_scan[0]), parse_length_m(height_scan[1])),
            table_height_m=None if table_height is None else parse_length_m(table_height),
            items=items,
            seed=seed,
            progress=lambda done: update(completed=done),
        )
    deliver(derived.conversion, derived, out, plot, force=force, as_json=as_json)
