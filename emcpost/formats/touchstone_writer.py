"""Writes Touchstone 1, with the ``! emcpost key = value`` comments that `read_network` gives back as `stated`.

Each comment is `! emcpost key = value`:

- `format`: 1
- `part`, `name`, `instrument`, `date`, `simulated`, `repeats`, `power_dbm`, `bandwidth_hz`, `residual_errors`: what
  was measured, and how
- `calibration`: `analyser` or `prompted`, either with a remark after a comma; `unknown`; `uncalibrated`
- `uncertainty_s21_db`, `uncertainty_s21_deg`, `uncertainty_reflection`: k = 2
- `delay_s`: of a cable, found by a first sweep that holds up to 5 us. It proves the points close enough
- `caveats`: what was unconfirmed, unread or assumed, between vertical bars
- `checks`: `pass`, or `fail:` or `inconclusive:` and their names
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.formats.limit_writer import one_line
from emcpost.formats.output import write_text
from emcpost.units import REFERENCE_OHM

FORMAT = 1


def check_extension(path: Path, ports: int) -> None:
    """Other programs learn the number of ports from the extension alone."""
    if path.suffix.lower() != f".s{ports}p":
        raise InputError(f"is not the name of a {ports}-port file", cure=f"End it in .s{ports}p.", file=str(path))


def write_network(path: Path, network: Any, stated: Mapping[str, str], *, overwrite: bool = False) -> None:
    """`network` is a one- or two-port skrf.Network at 50 ohm."""
    if network.nports > 2 or not np.all(network.z0 == REFERENCE_OHM) or not np.isfinite(network.s).all():
        raise InputError("can only hold a one- or two-port at 50 ohm, with a number in every place", file=str(path))
    check_extension(path, network.nports)
    # A two-port's row runs down the columns of its matrix: S11, S21, S12, S22.
    pairs = np.ascontiguousarray(network.s.transpose(0, 2, 1), dtype=np.complex128).view(np.float64)
    table = np.column_stack([network.f, pairs.reshape(len(network.f), -1)])
    row = "%.13g" + " % .7e" * (table.shape[1] - 1) + "\n"
    lines = [
        *(f"! emcpost {key} = {one_line(value)}" for key, value in {"format": str(FORMAT), **stated}.items()),
        f"! Points: {len(table)}",  # so that a copy cut at the end of a row is noticed
        f"# Hz S RI R {REFERENCE_OHM:g}",
        (row * len(table)) % tuple(table.ravel().tolist()),
    ]
    write_text(path, "\n".join(lines), overwrite=overwrite)
