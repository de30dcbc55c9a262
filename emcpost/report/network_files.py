"""The files of a part that was measured with a network analyser."""

from pathlib import Path

from emcpost.formats.output import together
from emcpost.report import figure, network_plot
from emcpost.sessions.vna.result import Characterisation


def write_characterisation(
    result: Characterisation, out: Path | None, table: Path | None = None, *, overwrite: bool = False
) -> list[Path]:
    """All of them or none. A table cannot say that it is not calibrated, so it is left out then."""
    files = []
    with together():
        if out is not None:
            files = [*result.write(out, overwrite=overwrite), out.with_suffix(".png")]
            figure.save_figure(network_plot.plot_characterisation(result), files[-1], overwrite=overwrite)
        if table is not None and result.measured.calibrated:
            files.append(result.write_table(table, overwrite=overwrite))
    return files
