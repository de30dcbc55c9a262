"""The reference impedances that a field solver writes in a Touchstone file's comments, after each frequency."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError
from emcpost.formats.numerals import parse_number
from emcpost.formats.patterns import lazy_pattern

_PORT_IMPEDANCE = lazy_pattern(r"\s*port impedance(?=[\s\d.+-]|$)", re.IGNORECASE)
_NOT_RENORMALISED = lazy_pattern(r"\bnot renormali[sz]ed", re.IGNORECASE)
_DEFINITION = lazy_pattern(r"S-parameter uses the (power|pseudo|traveling) definition", re.IGNORECASE)
_CURE = "Export it again, renormalised to 50 ohm."


def port_impedances_ohm(
    comments: Sequence[str], frequencies: int, ports: int, file: str, *, states_reference: bool
) -> NDArray[np.complex128] | None:
    """One for each frequency and port; None if the comments give none, so that the option line holds."""
    blocks = _blocks(comments)
    if not blocks:
        if not states_reference and any(_NOT_RENORMALISED.search(comment[:200]) for comment in comments):
            raise InputError("says that it is not renormalised, and gives no port impedance", cure=_CURE, file=file)
        return None
    # A real and an imaginary part for each port, or for each pair of ports.
    if len(blocks) != frequencies or {len(block) for block in blocks} not in ({2 * ports}, {2 * ports**2}):
        raise InputError("does not give each port an impedance at each frequency", cure=_CURE, file=file)
    ohms = np.array(blocks).view(np.complex128)
    if ohms.shape[1] != ports:
        ohms = ohms[:, :: ports + 1]  # the diagonal of each matrix
    if not (np.isfinite(ohms).all() and (ohms.real > 0).all()):
        raise InputError("has a port impedance with no positive resistance", cure=_CURE, file=file)
    return ohms


def wave_definition(comments: Sequence[str]) -> str:
    """As scikit-rf names it. A field solver's waves are travelling ones. It matters only at a complex reference."""
    stated = (_DEFINITION.search(comment[:200]) for comment in comments)
    return next((match[1].lower() for match in stated if match), "traveling")


def _blocks(comments: Sequence[str]) -> list[list[float]]:
    """The numbers after each "Port Impedance", which go on over any comments that hold only numbers."""
    blocks: list[list[float]] = []
    is_open = False
    for comment in comments:
        opening = _PORT_IMPEDANCE.match(comment)
        if not (opening or is_open):
            continue
        words = comment[opening.end() if opening else 0 :].split()
        numbers = [number for number in map(parse_number, words) if number is not None]
        is_open = bool(numbers) and len(numbers) == len(words)
        if is_open and opening:
            blocks.append(numbers)
        elif is_open:
            blocks[-1] += numbers
    return blocks
