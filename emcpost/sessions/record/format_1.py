"""What format 1 kept only as text, as today's fields and findings. The wording here is that of emcpost 0.1.0."""

from collections.abc import Mapping, Sequence
from typing import Any

from emcpost.findings import Finding, as_finding, note
from emcpost.formats.header import Header

# A live trace's settings, under the names that a saved scan's settings have.
_LIVE_SETTINGS = {
    "video bandwidth": "VBW",
    "dwell": "Measuring time",
    "sweep time": "Sweep time",
    "attenuation": "Attenuation",
    "scan": "Scan type",
}

# Words from each routine text, and the code that the same note has today. Any other text stays a caution.
_ROUTINE = {
    "the prescan may miss pulses slower than": "prescan-dwell",
    "a usual time that is unconfirmed": "final-dwell",
    "a sweep with a lower detector searched": "steady-signal-search",
    "the receiver switched the AMN's lines": "lines-switched",
    "so its attenuation was raised and the sweep repeated": "attenuation-raised",
    "these levels rest on what is not confirmed": "commands-unconfirmed",
    "was switched by INP:LISN:PHAS": "commands-unconfirmed",
    "does not answer SYST:ERR?": "no-error-queue",
    "check that it is 0 dB": "state-unread",
    "any reference level offset was set to 0": "state-unread",
    "external gain cannot be read and was set to 0": "state-unread",
    "for the meter to settle": "dwell-lengthened",
    "is inferred from the points' count": "frequencies-inferred",
    "the frequencies come from the receiver's file export": "frequencies-exported",
    "is all zero and was not read": "column-chosen",
    " was converted to dBuV at the stated ": "unit-converted",
    "the levels were converted from": "unit-converted",
}


def finding_from_text(text: str) -> Finding:
    code = next((code for words, code in _ROUTINE.items() if words in text), None)
    return note(code, text) if code else as_finding(text)


def trace_details(settings: Mapping[str, str], notes: Sequence[str], *, final: bool) -> dict[str, Any]:
    """The fields of a trace that format 1 has no column for."""
    # A driver that joined the segments of a sweep listed their differing settings between commas.
    stated = {name: settings[key].replace(", ", " / ") for key, name in _LIVE_SETTINGS.items() if key in settings}
    if final and "Sweep time" in stated and "Scan type" not in stated:
        stated["Measuring time"] = stated.pop("Sweep time")  # in zero span the whole sweep is at one frequency
    return {**Header({**settings, **stated}).trace_fields, "notes": tuple(map(finding_from_text, notes))}
