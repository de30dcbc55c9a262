"""Where the chain uses a table for something else than the table's own heading says."""

from collections.abc import Iterator, Sequence

from emcpost.correction.parts import ChainPart
from emcpost.findings import Finding, blocks, caution
from emcpost.positions import find_polarisation
from emcpost.units import FloatArray


def against_headings(parts: Sequence[ChainPart], position: str | None, frequency_hz: FloatArray) -> Iterator[Finding]:
    """`parts` are those that serve a scan of this position, whose frequencies are sorted."""
    used = [part for part in parts if part.range_hz[0] <= frequency_hz[-1] and frequency_hz[0] <= part.range_hz[1]]
    polarisation = find_polarisation(position)
    for part in used:
        if (table := part.table) is None or part.applied:
            continue
        if polarisation and find_polarisation(table.position) not in ("", polarisation):
            text = f"{table.name} is read for {table.position}, but corrects a scan of {polarisation}"
            if polarisation in table.positions:
                cure = "Give each polarisation a [[chain]] part, with its own `position` and `column`."
                yield blocks("factor-of-other-polarisation", text, cure)
            else:  # a certificate often gives one polarisation, for both
                yield caution("one-factor-for-both-polarisations", text, "Check that the certificate holds for both.")
        amplifiers = [other for other in used if other.kind.is_amplifier and other is not part and other.overlaps(part)]
        if table.includes & {"preamp", "amp", "amplifier"} and any(not other.applied for other in amplifiers):
            text = f"{table.name} includes a preamplifier, and the chain subtracts a gain again"
            yield blocks("gain-counted-twice", text, "Leave the preamplifier out of the chain.")
