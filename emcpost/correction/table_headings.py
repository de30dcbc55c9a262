"""Where the chain adds something that a table's own heading says it includes."""

from collections.abc import Iterator, Sequence

from emcpost.correction.parts import ChainPart
from emcpost.findings import Finding, blocks
from emcpost.units import FloatArray


def against_headings(parts: Sequence[ChainPart], frequency_hz: FloatArray) -> Iterator[Finding]:
    """`parts` are those that serve one scan, whose frequencies are sorted."""
    used = [part for part in parts if part.meets(frequency_hz)]
    for part in used:
        if (table := part.table) is None or part.applied:
            continue
        amplifiers = [other for other in used if other.kind.is_amplifier and other is not part and other.overlaps(part)]
        if table.includes & {"preamp", "amp", "amplifier"} and any(not other.applied for other in amplifiers):
            text = f"{table.name} includes a preamplifier, and the chain subtracts a gain again"
            yield blocks("gain-counted-twice", text, "Leave the preamplifier out of the chain.")
