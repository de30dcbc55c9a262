"""What the commands that derive a limit share: their options, their files and what they print."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emcpost.cli.console import say, say_json, say_table, say_warnings
from emcpost.findings import Finding

if TYPE_CHECKING:
    from emcpost.compliance.conversion.factors import Conversion
    from emcpost.sessions.limits.derive import DerivedLimit

OutOption = Annotated[
    Path | None, typer.Option(help="Write the derived limit to this .csv file, for a set-up to name.")
]
PlotOption = Annotated[Path | None, typer.Option(help="Draw the lines in this .png, .svg or .pdf file.")]
BudgetOption = Annotated[
    str | None,
    typer.Option(help="The alternative method's own budget, in place of annex B's: U_lab in dB, or a set-up file."),
]

_MOST_ROWS = 60
_FACTORS = {
    "k_db": "K, dB",
    "u_alternative_db": "U alternative",
    "u_established_db": "U established",
    "tightening_db": "Tightening",
}


def check_outputs(out: Path | None, plot: Path | None, force: bool, inputs: Iterable[str | Path | None]) -> None:
    """Before any work, so that neither a long run nor one of two files is wasted."""
    from emcpost.errors import InputError
    from emcpost.formats.output import check_files

    for path, suffixes in ((out, (".csv", ".txt")), (plot, (".png", ".svg", ".pdf"))):
        if path is not None and path.suffix.lower() not in suffixes:
            raise InputError(f"the name must end in {' or '.join(suffixes)}", file=str(path))
    check_files([out, plot], [Path(each) for each in inputs if each], overwrite=force)


def findings_as_json(findings: Sequence[Finding]) -> dict[str, Any]:
    return {
        "warnings": [finding for finding in findings if finding.level != "note"],
        "findings": [finding.to_dict() for finding in findings],
    }


def deliver(
    conversion: "Conversion",
    derived: "DerivedLimit | None",
    out: Path | None,
    plot: Path | None,
    *,
    force: bool,
    as_json: bool,
    figures: Mapping[str, Any] | None = None,
) -> None:
    from emcpost.formats.output import together
    from emcpost.setup.limits import details_of

    with together():
        if derived and out:
            derived.write(out, overwrite=force)
        if derived and plot:
            from emcpost.report.figure import save_figure
            from emcpost.report.limit_plot import conversion_figure

            save_figure(conversion_figure(derived), plot, overwrite=force)
    told = derived or conversion
    if as_json:
        columns = {key: getattr(conversion, key).tolist() for key in ("frequency_hz", *_FACTORS)}
        say_json(
            {
                **(figures or {}),
                "factors": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
                "limit": derived and details_of(derived.limit),
                **findings_as_json(told.findings),
            }
        )
        return
    _say_factors(conversion, derived)
    say("\n" + "\n".join(told.account))
    say_warnings(told.findings)
    for path in filter(None, (out, plot)):
        say(f"Wrote {path}")
    if not out:
        say(f"No limit file was written: give {'--out' if derived else '--limit, --to and --out'} for one.")


def _say_factors(conversion: "Conversion", derived: "DerivedLimit | None") -> None:
    from emcpost.units import format_frequency

    frequency_hz = conversion.frequency_hz
    columns = {heading: getattr(conversion, key) for key, heading in _FACTORS.items()}
    if derived:
        for detector in derived.limit.detectors:
            named = f" {detector}" if len(derived.limit.detectors) > 1 else ""
            for heading, limit in (("Established", derived.established), ("Derived", derived.limit)):
                columns[f"{heading}{named}, {limit.unit}"] = limit.level(detector, frequency_hz)
    shown = range(0, frequency_hz.size, math.ceil(frequency_hz.size / _MOST_ROWS))
    rows = [
        [format_frequency(frequency_hz[row]), *(f"{each[row]:.2f}".replace("nan", "-") for each in columns.values())]
        for row in shown
    ]
    say_table(["Frequency", *columns], rows, left=())
    if len(shown) < frequency_hz.size:
        say(f"These are {len(shown)} of {frequency_hz.size} frequencies; --json gives them all.")
