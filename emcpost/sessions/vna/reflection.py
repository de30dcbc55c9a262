"""The reflection of an antenna, of an AMN's output or of a receiver's input."""

from emcpost.drivers.vna import Vna
from emcpost.errors import InputError, suggest
from emcpost.sessions.vna.acquire import acquire
from emcpost.sessions.vna.checks import common_checks
from emcpost.sessions.vna.options import Options
from emcpost.sessions.vna.plan import check_range
from emcpost.sessions.vna.previous import File, read_previous, reflection_drift
from emcpost.sessions.vna.prompts import OnPrompt
from emcpost.sessions.vna.result import Characterisation

_NOTES = {
    "antenna": "an antenna's reflection changes with its height and polarisation; this file is of one position",
    "amn-output": "an AMN's output reflection changes with the product; `emcpost amn` gives the largest it can be",
    "receiver": "a receiver's reflection holds only for the attenuation, preamplifier and preselector band it was in",
}
_UNCONNECTED = 0.95


def check_part(part: str) -> None:
    if part not in _NOTES:
        raise InputError(f"{part!r} is not a part whose reflection a set-up takes", cure=suggest(part, _NOTES))


def measure_reflection(
    vna: Vna,
    part: str,
    start_hz: float,
    stop_hz: float,
    options: Options | None = None,
    *,
    on_prompt: OnPrompt | None = None,
    previous: File | None = None,
) -> Characterisation:
    check_part(part)
    check_range(start_hz, stop_hz)
    earlier = () if previous is None else (read_previous(previous, 1, (start_hz, stop_hz)),)
    measured = acquire(vna, part, 1, (start_hz, stop_hz), options or Options(), on_prompt)
    checks = common_checks(measured)
    checks += [
        reflection_drift(each, measured.frequency_hz, measured.s, measured.uncertainty.reflection) for each in earlier
    ]
    notes = [_NOTES[part]]
    if abs(measured.s).min() > _UNCONNECTED:
        notes.append("nearly everything is reflected at every frequency; check that the part is connected")
    return Characterisation(part, measured, tuple(checks), earlier, notes=tuple(notes))
