"""The reflection of an antenna, of an AMN's output or of a receiver's input."""

from emcpost.drivers.vna import Vna
from emcpost.errors import InputError, suggest
from emcpost.findings import caution, note
from emcpost.sessions.vna.acquire import acquire
from emcpost.sessions.vna.checks import passive_part_checks
from emcpost.sessions.vna.options import File, Options
from emcpost.sessions.vna.previous import read_previous, reflection_drift
from emcpost.sessions.vna.prompts import OnPrompt
from emcpost.sessions.vna.result import Characterisation

_CONDITIONS = {
    "antenna": "an antenna's reflection changes with its height and polarisation; this file is of one position",
    "amn-output": "an AMN's output reflection changes with the product; `emcpost amn` gives the largest it can be",
    "receiver": "a receiver's reflection holds only for the attenuation, preamplifier and preselector band it was in",
}
_UNCONNECTED = 0.95


def check_part(part: str) -> None:
    if part not in _CONDITIONS:
        raise InputError(f"{part!r} is not a part whose reflection a set-up takes", cure=suggest(part, _CONDITIONS))


def measure_reflection(
    vna: Vna | File,
    part: str,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    options: Options | None = None,
    *,
    on_prompt: OnPrompt | None = None,
    previous: File | None = None,
) -> Characterisation:
    """Measures the reflection of an "antenna", an "amn-output" or a "receiver" on port 1, from `start_hz` to `stop_hz`.

    Unplug an AMN from the mains first, and keep the source power below a receiver's input limit. The other
    arguments are as for `measure_cable`. The result's `network` holds the linear, complex reflection at 50 ohm.

    >>> from emcpost.drivers.vna import open_vna
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-ena", connected="receiver") as simulator, open_vna(simulator.address) as vna:
    ...     result = measure_reflection(vna, "receiver", 30e6, 100e6)  # 55 ohm
    >>> f"{abs(result.network.s[0, 0, 0]):.2f}"
    '0.05'
    """
    check_part(part)
    earlier = () if previous is None else (read_previous(previous, 1, start_hz, stop_hz),)
    measured = acquire(vna, part, 1, start_hz, stop_hz, options or Options(), on_prompt)
    checks = passive_part_checks(measured)
    checks += [
        reflection_drift(each, measured.frequency_hz, measured.s, measured.uncertainty.magnitude) for each in earlier
    ]
    findings = [note("reflection-conditions", _CONDITIONS[part])]
    if abs(measured.s).min() > _UNCONNECTED:
        text = "nearly everything is reflected at every frequency"
        findings.append(caution("reflection-total", text, "Check that the part is connected."))
    return Characterisation(part, measured, tuple(checks), earlier, part_findings=tuple(findings))
