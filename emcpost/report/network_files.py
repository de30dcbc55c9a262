"""The files of a part that was measured with a network analyser."""

from collections.abc import Sequence
from pathlib import Path

from emcpost.errors import InputError
from emcpost.formats.output import check_writable, refuse_existing, together
from emcpost.report import figure, network_plot
from emcpost.sessions.vna.result import Characterisation


def check_outputs(written: Sequence[Path | None], read: Sequence[Path | None], *, overwrite: bool) -> None:
    """Before anything is measured: each file can be written, and none is replaced unasked or while it is needed."""
    taken = {path.resolve() for path in read if path is not None}
    for path in filter(None, written):
        if path.is_dir() or path.resolve() in taken:
            cause = "is a folder" if path.is_dir() else "is named twice, and would be overwritten"
            raise InputError(cause, cure="Choose another name.", file=str(path))
        if not overwrite:
            refuse_existing(path)
        check_writable(path.parent)
        taken.add(path.resolve())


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
