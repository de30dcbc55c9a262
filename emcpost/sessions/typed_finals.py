"""Final readings that were read off the receiver's display, as the text of scan files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from emcpost.errors import InputError
from emcpost.trace import parse_detector
from emcpost.units import format_frequency, parse_frequency_hz, parse_level_unit


@dataclass(frozen=True)
class TypedFinal:
    frequency: str | float  # a bare number is in hertz
    detector: str
    reading: str  # before any correction of the set-up
    position: str | None = None
    mode: str | None = None


def finals_texts(readings: Iterable[TypedFinal], unit: str) -> dict[str, tuple[TypedFinal, str]]:
    """One table for each position, mode and detector: by a name for its file, its first reading and its text.

    >>> print(finals_texts([TypedFinal("1.37 MHz", "QP", "38,5", "L")], "dBuV")["finals-L-quasi-peak"][1])
    # Final readings, typed in: L quasi-peak
    Frequency (Hz),Quasi-peak (dBuV)
    1370000.0,38.5
    <BLANKLINE>
    """
    groups: dict[tuple[str | None, ...], list[TypedFinal]] = {}
    for each in readings:
        groups.setdefault((each.position, each.mode, parse_detector(each.detector)), []).append(each)
    if not groups:
        raise InputError("no reading is typed in")
    texts: dict[str, tuple[TypedFinal, str]] = {}
    for (*place, detector), group in groups.items():
        words = re.findall(r"[\w+-]+", " ".join(filter(None, [*place, detector])))
        lines = [
            f"# Final readings, typed in: {' '.join(words)}",  # two lines may well read alike
            f"Frequency (Hz),{str(detector).capitalize()} ({parse_level_unit(unit)})",
            *(f"{frequency_hz!r},{level!r}" for frequency_hz, level in sorted(map(_row, group))),
        ]
        name = "-".join(["finals", *words])
        texts[f"{name}-{len(texts)}" if name in texts else name] = group[0], "\n".join(lines) + "\n"
    return texts


def _row(final: TypedFinal) -> tuple[float, float]:
    frequency_hz = parse_frequency_hz(final.frequency)
    try:
        level = float(final.reading.replace(",", ".").replace("−", "-"))
    except ValueError:
        level = math.nan
    if not math.isfinite(level):
        cause = f"the reading {final.reading!r} at {format_frequency(frequency_hz)} is not a number"
        raise InputError(cause, cure="Type the figure alone, such as 41.3.")
    return frequency_hz, level
