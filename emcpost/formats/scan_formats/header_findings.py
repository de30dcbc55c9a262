"""What the settings of a saved scan show to be wrong with it, or to need a look."""

import re

from emcpost.findings import Finding, blocks, caution
from emcpost.formats.header import Header
from emcpost.units import format_frequency


def findings_in(header: Header) -> list[Finding]:
    notes = []
    for name in ("Level offset", "External gain", "Frequency offset"):
        if not (figure := header.number(name)):
            continue
        text = f"the instrument had {name.lower()} set to {header.settings[name]}, which is already in the readings"
        if (name == "Level offset" and figure < 0) or (name == "External gain" and figure > 0):
            cure = "It lowers them, which is right only behind a preamplifier: give that part applied = true."
            notes.append(caution("offset-lowers-readings", text, cure))
        else:
            notes.append(caution("instrument-offset", text, "Check that the set-up does not add it again."))
    if header["uncalibrated"]:
        cure = "Set the sweep time to auto, and measure again."
        notes.append(blocks("sweep-uncalibrated", "the instrument marked the sweep as UNCAL", cure))
    written, rbw_hz = header["RBW as written"], header.hertz("RBW")
    if rbw_hz and re.match(r"[1-9]\d{0,2}[.,]\d{3}(?![\d.,])", written) and not 1e3 <= rbw_hz < 1e6:
        text = f"the RBW {written!r} was read as {format_frequency(rbw_hz)}, going by the other numbers"
        notes.append(caution("thousands-separator", text))
    if header.is_on("Trace math"):
        text = f"the trace is the result of trace math ({header['Trace math']}), not a plain reading"
        notes.append(blocks("trace-math", text, "Switch trace math off, and measure again."))
    if header["processing"]:
        text = f"the readings were processed in a way that can lower peaks ({header['processing'][:80]})"
        notes.append(blocks("trace-math", text, "Switch that off, and measure again."))
    if header.detector == "sample" and "av" in header["Detector"].lower():
        text = "the detector averaged dB values, which reads lower than CISPR's average; it counts as sample"
        notes.append(caution("log-average", text))
    return notes
