"""From a connected analyser to the mean of repeated, corrected sweeps, with its uncertainty."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.networks import MAX_REFLECTION_STEP_DEG, MAX_S21_STEP_DEG
from emcpost.drivers.vna import Correction, Segment, Vna
from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.sessions.vna import plan
from emcpost.sessions.vna.calibration import both_ways, calibrate, load_kit
from emcpost.sessions.vna.options import Options, given_or_assumed
from emcpost.sessions.vna.prompts import OnPrompt, hazard, prompt_for
from emcpost.sessions.vna.uncertainty import Expanded, combined, residual, scatter
from emcpost.units import FloatArray

_NOTHING_PASSES = 10 ** (-70 / 20)
_NO_PHASE = 0.01  # a reflection whose phase is mostly the analyser's own
_LEADS_S = 10e-9  # by which raw data may understate a delay, since the analyser's reference path has one too
_FIGURES = ("uncertainty_reflection", "uncertainty_s21_db", "uncertainty_s21_deg")
# The findings that a file keeps, in its own short words, so that a set-up can tell of them years later.
_CAVEATS = {
    "vna-errors-assumed": "the analyser's residual errors are emcpost's assumption",
    "vna-calibration-kind-unread": "a response calibration would have passed for a full one",
    "vna-calibration-interpolated": "the calibration was interpolated",
    "vna-standards-ideal": "the standards were taken as ideal",
    "vna-port-match-uncorrected": "the mismatch of the analyser's ports is left in the data",
}


@dataclass(frozen=True, eq=False)
class Measured:
    frequency_hz: FloatArray
    s: ComplexArray  # S12 and S22 are zeros if it was measured one way only
    scatter: Expanded
    uncertainty: Expanded  # with the scatter; meaningless unless `calibrated`
    calibrated: bool  # or may be
    stated: dict[str, str]  # for the files' comments
    findings: tuple[Finding, ...]

    @property
    def one_way(self) -> bool:
        return self.s.shape[1] == 2 and not self.s[:, :, 1].any()


def acquire(
    vna: Vna, part: str, ports: int, range_hz: tuple[float, float], options: Options, on_prompt: OnPrompt | None
) -> Measured:
    """`on_prompt` is None where nobody can be asked, and `part` must be connected already."""
    plan.check_range(*range_hz)
    if options.calibrate and on_prompt is None:
        raise InputError(
            "a prompted calibration needs someone to connect the standards",
            cure="Run it in a terminal, or calibrate the analyser itself and leave --calibrate out.",
        )
    kit = load_kit(options.kit, ports, range_hz)
    session = _Session(vna, options, on_prompt, (1, 2)[:ports])
    correct: Callable[[ComplexArray], ComplexArray] = np.asarray
    with vna.uncorrected() if options.calibrate else nullcontext():
        segments = session.plan(part, range_hz)
        if options.calibrate:
            frequency_hz = vna.sweep(segments, (1,)).f
            measure = partial(session.standard, segments)
            correct = calibrate(frequency_hz, measure, kit, ports, one_path=vna.one_path)
        frequency_hz, raw = session.part(part, segments)
    repeats = np.array([correct(each) for each in raw])
    s = repeats.mean(axis=0)
    if ports == 2:
        _check_passes(s[:, 1, 0], part)
    return _measured(session, part, frequency_hz, repeats, ideal_kit=options.calibrate and not kit.files)


class _Session:
    def __init__(self, vna: Vna, options: Options, on_prompt: OnPrompt | None, ports: tuple[int, ...]) -> None:
        self.vna, self.options, self.on_prompt, self.ports = vna, options, on_prompt, ports
        self.corrections: list[Correction] = []
        self._connected: tuple[str, int] | None = None
        self._last_standard: tuple[str, ComplexArray] | None = None

    def plan(self, part: str, range_hz: tuple[float, float]) -> list[Segment]:
        if part == "amn":  # it holds no line to speak of
            return plan.plan_segments(*range_hz, self.options.points)
        self._connect(part)
        frequency_hz, (s,) = self._sweeps([plan.probe_segment(*range_hz)], self.ports, 1)
        values = s[:, -1, 0]
        if len(self.ports) == 2:
            _check_passes(values, part)
        elif np.abs(values).mean() < _NO_PHASE:
            return plan.plan_segments(*range_hz, self.options.points)
        delay_s = abs(plan.probed_delay_s(frequency_hz, values)) + _LEADS_S * self.options.calibrate
        limit_deg = MAX_S21_STEP_DEG if len(self.ports) == 2 else MAX_REFLECTION_STEP_DEG
        return plan.plan_segments(*range_hz, self.options.points, delay_s, limit_deg)

    def standard(self, segments: list[Segment], standard: str, port: int) -> ComplexArray:
        self._connect(standard, port)
        raw = self._sweeps(segments, (1, 2) if standard == "through" else (port,))[1].mean(axis=0)
        self._last_standard = standard, raw
        return raw

    def part(self, part: str, segments: list[Segment]) -> tuple[FloatArray, ComplexArray]:
        self._connect(part)
        frequency_hz, raw = self._sweeps(segments, self.ports)
        if self._last_standard:
            # It would pass every check, as a cable with no loss or an antenna with no reflection.
            standard, known = self._last_standard
            if np.abs(raw.mean(axis=0) - known).mean() < 3 * raw.std(axis=0, ddof=1).mean():
                raise InputError(f"the {standard} is still connected", cure="Start again, and follow each prompt.")
        if self.vna.one_path and len(self.ports) == 2 and self.on_prompt:
            self._connect(part, 2)
            raw = both_ways(raw, self._sweeps(segments, self.ports)[1])
        return frequency_hz, raw

    def _connect(self, part: str, port: int = 1) -> None:
        if self.on_prompt and self._connected != (part, port):
            self.on_prompt(prompt_for(part, port, self.vna.power_dbm))
        self._connected = part, port

    def _sweeps(
        self, segments: list[Segment], ports: tuple[int, ...], count: int | None = None
    ) -> tuple[FloatArray, ComplexArray]:
        sweeps = []
        for _ in range(count or self.options.repeats):
            network = self.vna.sweep(segments, ports)
            sweeps.append(network.s)
            self.corrections.append(state := self.vna.correction)
            if state.calibrated is False and not (self.options.calibrate or self.options.allow_uncalibrated):
                raise self.vna.error(
                    f"is not calibrated for this sweep: {state.detail}",
                    "Calibrate it over the whole range, with interpolation on; or give --calibrate to be prompted for "
                    "the standards. --allow-uncalibrated measures regardless.",
                )
        return network.f, np.array(sweeps)


def _check_passes(s21: ComplexArray, part: str) -> None:
    if not np.median(np.abs(s21)) > _NOTHING_PASSES:
        raise InputError(
            "next to nothing passes from port 1 to port 2",
            cure=f"Check that the {part.replace('amn', 'AMN')} is connected to both. If it is, it is broken.",
        )


def _measured(
    session: _Session, part: str, frequency_hz: FloatArray, repeats: ComplexArray, *, ideal_kit: bool
) -> Measured:
    vna, options, s = session.vna, session.options, repeats.mean(axis=0)
    two_port, state = s.shape[1] == 2, Correction.worst(session.corrections)
    reflection, s21_db, s21_deg = (
        given_or_assumed(name, getattr(options, name), low_cost=vna.low_cost) for name in _FIGURES
    )
    type_a = scatter(repeats, prompted=options.calibrate)
    ports_uncorrected = two_port and vna.one_path and not options.calibrate
    left = residual(
        frequency_hz, s, (reflection, s21_db, s21_deg), ideal_kit=ideal_kit, ports_uncorrected=ports_uncorrected
    )
    calibration, findings = _calibration(vna, state, options.calibrate, ideal_kit)
    calibrated = calibration != "uncalibrated"

    texts = [f"{reflection:g} of a reflection", f"{s21_db:g} dB of S21", f"{s21_deg:g} degrees"][: 3 if two_port else 1]
    assumed = [text for text, name in zip(texts, _FIGURES, strict=False) if getattr(options, name) is None]
    if assumed and calibrated:
        text = f"the errors that the calibration leaves are emcpost's assumption ({', '.join(assumed)})"
        findings.append(caution("vna-errors-assumed", text, "Give this analyser's own with the --uncertainty options."))
    if calibration.startswith("analyser") and not vna.tells_calibration_kind:
        text = f"the kind of the {vna.identity.model}'s calibration is not read, and the uncertainty needs a full one"
        findings.append(note("vna-calibration-kind-unread", text))
    if two_port and vna.one_path:
        findings += _one_path_findings(s, type_a, ports_uncorrected)
    if session.on_prompt is None and (warning := hazard(part, vna.power_dbm)):
        findings.append(caution("vna-hazard", "nobody could be prompted, so note for next time", warning))
    if vna.identity.simulated:
        findings.append(caution("simulated", "the analyser is a simulator"))

    codes = {finding.code for finding in findings}
    caveats = [*(each.text for each in vna.notes), *(text for code, text in _CAVEATS.items() if code in codes)]
    stated = {
        "part": part,
        "name": options.name,
        "instrument": vna.identity.text,
        "date": date.today().isoformat(),
        "simulated": "yes" if vna.identity.simulated else "no",
        "calibration": calibration,
        "repeats": str(options.repeats),
        "power_dbm": None if vna.power_dbm is None else f"{vna.power_dbm:g}",
        "bandwidth_hz": None if vna.bandwidth_hz is None else f"{vna.bandwidth_hz:g}",
        "residual_errors": calibrated and ", ".join(f"{t} ({'assumed' if t in assumed else 'given'})" for t in texts),
        "caveats": " | ".join(caveats),
    }
    given = {key: value for key, value in stated.items() if value}
    return Measured(frequency_hz, s, type_a, combined(type_a, left), calibrated, given, (*vna.notes, *findings))


def _calibration(vna: Vna, state: Correction, prompted: bool, ideal_kit: bool) -> tuple[str, list[Finding]]:
    """What the files say of it, and what the engineer should know."""
    model = vna.identity.model
    if prompted and ideal_kit:
        text = "the standards were taken as ideal, and the uncertainty allows for their delay"
        return "prompted, ideal standards", [note("vna-standards-ideal", text, "--kit defines them.")]
    if prompted:
        return "prompted, defined standards", []
    if state.calibrated is None:
        text = f"it is unknown whether the {model} is calibrated: {state.detail}"
        return "unknown", [caution("vna-calibration-unknown", text, "The uncertainty holds only if it is.")]
    if not state.calibrated:
        text = f"the {model} is not calibrated ({state.detail}), so no uncertainty is stated"
        return "uncalibrated", [caution("vna-uncalibrated", text)]
    if state.interpolated:
        text = f"the {model} interpolated its calibration, which needs enough points in it for the test leads"
        return "analyser, interpolated", [note("vna-calibration-interpolated", text)]
    return "analyser", []


def _one_path_findings(s: ComplexArray, type_a: Expanded, ports_uncorrected: bool) -> Iterator[Finding]:
    if not s[:, 1, 1].any():
        yield caution(
            "vna-one-way",
            "this analyser measures one way, and nobody could be asked to turn the part round, so S12 and S22 are "
            "not measured and stand as zeros",
            "Run it in a terminal for all four.",
        )
    elif np.median(np.abs(s[:, 0, 0] - s[:, 1, 1])) < math.sqrt(2) * np.median(type_a.reflection):
        text = "both ends reflect alike to within the noise"
        yield caution("vna-part-not-turned", text, "Check that the part was turned round.")
    if ports_uncorrected:
        yield note(
            "vna-port-match-uncorrected",
            "a one-path analyser's own calibration leaves the mismatch of its ports in the data, and the uncertainty "
            "allows for that",
            "--calibrate removes it.",
        )
