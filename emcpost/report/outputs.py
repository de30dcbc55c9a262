"""The files that ``--out`` gets."""

import json
from pathlib import Path

from emcpost.formats.output import inert_cell, whole_file, write_text
from emcpost.report.figure import save_figure
from emcpost.report.spectrum import spectrum_figure
from emcpost.sessions.result import Result


def write_outputs(result: Result, folder: Path) -> list[Path]:
    write_text(folder / "result.json", json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n")
    points = result.points
    names = {name: inert_cell(name) for name in points["scan"].unique()}
    with whole_file(folder / "points.csv") as scratch:
        points.assign(scan=points["scan"].map(names)).to_csv(
            scratch, index=False, lineterminator="\n", float_format="%.12g"
        )
    save_figure(spectrum_figure(result), folder / "plot.png")
    return [folder / name for name in ("result.json", "points.csv", "plot.png")]
