"""A loss, a gain or a division factor as a table, for a set-up, a receiver's transducer menu or a certificate."""

from collections.abc import Mapping

import numpy as np

from emcpost.formats.limit_writer import one_line
from emcpost.formats.touchstone_writer import FORMAT
from emcpost.units import FloatArray

_STATED = "part", "instrument", "date", "simulated", "calibration", "residual_errors", "caveats", "checks"
_CLOSE_DB = 0.05
_MOST_ROWS = 200


def table_text(
    heading: str, frequency_hz: FloatArray, value_db: FloatArray, uncertainty_db: FloatArray, stated: Mapping[str, str]
) -> str:
    lines = comment_lines({"format": str(FORMAT), **{key: stated[key] for key in _STATED if key in stated}})
    lines.append(f"Frequency (Hz),{heading} (dB),Expanded uncertainty k=2 (dB)")
    table = np.column_stack([frequency_hz, value_db, uncertainty_db + 5e-5])  # which rounds it up
    return "\n".join(lines) + "\n" + ("%.13g,%.4f,%.4f\n" * len(table)) % tuple(table.ravel().tolist())


def comment_lines(stated: Mapping[str, str]) -> list[str]:
    """One cell a line, so that a spreadsheet finds no formula in an instrument's name."""
    plain = str.maketrans(',;"', "   ")
    return [f"# {key}: {one_line(value).translate(plain)}" for key, value in stated.items()]


def fewest_rows(frequency_hz: FloatArray, value_db: FloatArray) -> tuple[list[int], float]:
    """Rows between which straight lines follow the curve, and by how many dB they miss it at most.

    An instrument takes only so many rows, and may join them on a linear or on a logarithmic axis.
    """
    rows = [0, frequency_hz.size - 1]
    axes = frequency_hz, np.log(frequency_hz)
    while True:
        miss_db = np.max([np.abs(np.interp(axis, axis[rows], value_db[rows]) - value_db) for axis in axes], axis=0)
        if miss_db.max() <= _CLOSE_DB or len(rows) == _MOST_ROWS:
            return rows, float(miss_db.max())
        rows = sorted([*rows, int(miss_db.argmax())])
