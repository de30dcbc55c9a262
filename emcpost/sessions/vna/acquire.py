"""From a connected analyser, or a saved file, to corrected S-parameters with their uncertainty."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from datetime import date, datetime
from functools import partial

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.networks import MAX_REFLECTION_STEP_DEG, MAX_S21_STEP_DEG
from emcpost.drivers.vna import Correction, Segment, Vna
from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.sessions.vna import kept, plan
from emcpost.sessions.vna.calibration import Calibration, both_ways, load_kit, measure_standards
from emcpost.sessions.vna.measured import Measured, ResidualErrors, caveats
from emcpost.sessions.vna.options import File, Options
from emcpost.sessions.vna.prompts import OnPrompt, hazard, prompt_for
from emcpost.sessions.vna.saved import read_saved
from emcpost.sessions.vna.uncertainty import Expanded, combined, residual, scatter
from emcpost.units import FloatArray

_NOTHING_PASSES = 10 ** (-70 / 20)
_NO_PHASE = 0.01  # a reflection whose phase is mostly the analyser's own
_LEADS_S = 10e-9  # by which raw data may understate a delay, since the analyser's reference path has one too


class PartSession:
    """One part on one analyser: its prompts, its calibration and its sweeps.

    `on_prompt` is None where nobody can be asked, and the part must be connected already. `on_sweep` is shown the
    S-parameters of each sweep as they come, and may raise. With `s21_only` the other three are given as zeros.
    """

    def __init__(
        self,
        vna: Vna,
        part: str,
        ports: int,
        options: Options,
        on_prompt: OnPrompt | None,
        *,
        on_sweep: Callable[[ComplexArray], object] | None = None,
        s21_only: bool = False,
    ) -> None:
        self.vna, self.part, self.options, self.on_prompt = vna, part, options, on_prompt
        self.ports = (1, 2)[:ports]
        self.prompted = options.calibrate or options.use_calibration is not None
        self._on_sweep, self._s21_only = on_sweep, s21_only
        self._corrections: list[Correction] = []
        self._connected: tuple[str, int] | None = None
        self._last_standard: tuple[str, ComplexArray] | None = None

    def measure(self, range_hz: tuple[float, float]) -> Measured:
        vna, options = self.vna, self.options
        turns_round = vna.one_path and len(self.ports) == 2 and not self._s21_only
        if self.on_prompt is None and (options.calibrate or (self.prompted and turns_round)):
            job = "connect the standards" if options.calibrate else "turn the part round"
            cure = "Run it in a terminal, or calibrate the analyser itself and leave that option out."
            raise InputError(f"a prompted calibration needs someone to {job}", cure=cure)
        calibration = None
        with vna.uncorrected() if self.prompted else nullcontext():
            if options.use_calibration is not None:
                calibration = self._kept_calibration(options.use_calibration, range_hz)
            elif options.calibrate:
                calibration = self._new_calibration(range_hz)
            segments = calibration.segments if calibration else self._plan(range_hz)
            frequency_hz, repeats = self._sweep_part(segments, turn_round=turns_round and self.on_prompt is not None)
        if calibration:
            if frequency_hz.shape != calibration.standards.frequency_hz.shape:
                raise InputError("holds other points than its segments have", file=str(options.use_calibration))
            repeats = calibration.standards.corrected(repeats)
        if self._s21_only:
            repeats = repeats * np.array([[0, 0], [1, 0]])
        if len(self.ports) == 2:
            _check_passes(repeats.mean(axis=0)[:, 1, 0], self.part)
        return self._measured(frequency_hz, repeats, calibration)

    def _plan(self, range_hz: tuple[float, float]) -> list[Segment]:
        return plan.plan_segments(*range_hz, self.options.points, self._delay_s(range_hz), self._step_deg)

    @property
    def _step_deg(self) -> float:
        return MAX_S21_STEP_DEG if len(self.ports) == 2 else MAX_REFLECTION_STEP_DEG

    def _delay_s(self, range_hz: tuple[float, float]) -> float:
        """Of the part, from a short first sweep."""
        if self.part == "amn":  # it holds no line to speak of
            return 0.0
        self._connect(self.part)
        frequency_hz, (s,) = self._sweeps([plan.probe_segment(*range_hz)], self.ports, 1)
        values = s[:, -1, 0]
        if len(self.ports) == 2:
            _check_passes(values, self.part)
        elif np.abs(values).mean() < _NO_PHASE:
            return 0.0
        return abs(plan.probed_delay_s(frequency_hz, values)) + _LEADS_S * self.prompted

    def _new_calibration(self, range_hz: tuple[float, float]) -> Calibration:
        vna, options = self.vna, self.options
        kit = load_kit(options.kit, len(self.ports), range_hz)
        segments = self._plan(range_hz)
        frequency_hz = vna.sweep(segments, (1,)).f
        measure = partial(self._sweep_standard, segments)
        calibration = Calibration(
            measure_standards(frequency_hz, measure, kit, len(self.ports), one_path=vna.one_path),
            tuple(segments),
            ideal_kit=not kit.files,
            instrument=vna.identity.text,
            power_dbm=vna.power_dbm,
            on_own_correction=self._is_own_correction_on,
            made_at=datetime.now().astimezone(),
        )
        if options.keep_calibration is not None:  # at once, so that a slip with the part does not lose it
            kept.write_calibration(options.keep_calibration, calibration)
        return calibration

    def _kept_calibration(self, file: File, range_hz: tuple[float, float]) -> Calibration:
        """Its points are used as they are: error terms that were interpolated would have errors of their own."""
        calibration = kept.read_calibration(file)
        kept.check_fits(calibration, str(file), self.vna, len(self.ports), range_hz)
        delay_s = self._delay_s(range_hz)
        if 360 * np.diff(calibration.standards.frequency_hz).max() * delay_s > self._step_deg:
            cure = "Calibrate again with this part connected, and keep that: it serves every shorter one too."
            raise InputError("has too few points to follow this part's phase", cure=cure, file=str(file))
        self._sweeps([plan.probe_segment(*range_hz)], self.ports, 1)
        if self._is_own_correction_on != calibration.on_own_correction:
            cause = f"was made with the analyser's own correction {'on' if calibration.on_own_correction else 'off'}"
            raise InputError(f"{cause}, and now it is not", cure="Calibrate again.", file=str(file))
        return calibration

    @property
    def _is_own_correction_on(self) -> bool:
        return self.vna.correction.calibrated is True

    def _sweep_standard(self, segments: Sequence[Segment], standard: str, port: int, fault: str) -> ComplexArray:
        self._connect(standard, port, fault)
        raw = self._sweeps(segments, (1, 2) if standard == "through" else (port,))[1].mean(axis=0)
        self._last_standard = standard, raw
        return raw

    def _sweep_part(self, segments: Sequence[Segment], *, turn_round: bool) -> tuple[FloatArray, ComplexArray]:
        self._connect(self.part)
        frequency_hz, raw = self._sweeps(segments, self.ports)
        if self._last_standard:
            # It would pass every check, as a cable with no loss or an antenna with no reflection.
            standard, known = self._last_standard
            if np.abs(raw.mean(axis=0) - known).mean() < 3 * raw.std(axis=0, ddof=1).mean():
                raise InputError(f"the {standard} is still connected", cure="Start again, and follow each prompt.")
        if turn_round:
            self._connect(self.part, 2)
            raw = both_ways(raw, self._sweeps(segments, self.ports)[1])
        return frequency_hz, raw

    def _connect(self, part: str, port: int = 1, fault: str = "") -> None:
        if self.on_prompt and (fault or self._connected != (part, port)):
            self.on_prompt(prompt_for(part, port, self.vna.power_dbm, fault))
        self._connected = part, port

    def _sweeps(
        self, segments: Sequence[Segment], ports: tuple[int, ...], count: int | None = None
    ) -> tuple[FloatArray, ComplexArray]:
        sweeps = []
        for _ in range(count or self.options.repeats):
            network = self.vna.sweep(segments, ports)
            sweeps.append(network.s)
            self._corrections.append(state := self.vna.correction)
            if self._on_sweep:
                self._on_sweep(network.s)
            if state.calibrated is False and not (self.prompted or self.options.allow_uncalibrated):
                raise self.vna.error(
                    f"is not calibrated for this sweep: {state.detail}",
                    "Calibrate it in a linear sweep over the whole range, with interpolation on; or give --calibrate "
                    "to be prompted for the standards. --allow-uncalibrated measures regardless.",
                )
        return network.f, np.array(sweeps)

    def _measured(self, frequency_hz: FloatArray, repeats: ComplexArray, calibration: Calibration | None) -> Measured:
        vna, options, s = self.vna, self.options, repeats.mean(axis=0)
        one_path = len(self.ports) == 2 and vna.one_path
        ideal_kit = calibration is not None and calibration.ideal_kit
        ports_uncorrected = one_path and not self.prompted
        errors = ResidualErrors(options, len(self.ports), low_cost=vna.low_cost)
        type_a = scatter(repeats, prompted=self.prompted, reciprocal=self.part != "preamplifier")
        left = residual(frequency_hz, s, errors.figures, ideal_kit=ideal_kit, ports_uncorrected=ports_uncorrected)

        kind, findings = _calibration_kind(vna, Correction.worst(self._corrections), calibration)
        calibrated = kind != "uncalibrated"
        if calibration and options.use_calibration is not None:
            findings += kept.kept_findings(calibration)
        if calibrated:
            findings += errors.findings()
        if one_path and not self._s21_only:
            findings += _one_path_findings(s, type_a, ports_uncorrected)
        if self.on_prompt is None and (warning := hazard(self.part, vna.power_dbm)):
            findings.append(caution("vna-hazard", "nobody could be prompted, so note for next time", warning))
        if vna.identity.simulated:
            findings.append(caution("simulated", "the analyser is a simulator"))
        stated = {
            "part": self.part,
            "name": options.name,
            "instrument": vna.identity.text,
            "date": date.today().isoformat(),
            "simulated": "yes" if vna.identity.simulated else "no",
            "calibration": kind,
            "repeats": str(options.repeats),
            "power_dbm": None if vna.power_dbm is None else f"{vna.power_dbm:g}",
            "bandwidth_hz": None if vna.bandwidth_hz is None else f"{vna.bandwidth_hz:g}",
            "residual_errors": errors.stated if calibrated else None,
            "caveats": caveats([each.text for each in vna.notes if each.code != "state-changed"], findings),
        }
        given = {key: value for key, value in stated.items() if value}
        return Measured(frequency_hz, s, type_a, combined(type_a, left), calibrated, given, (*vna.notes, *findings))


def acquire(
    source: Vna | File,
    part: str,
    ports: int,
    start_hz: float | None,
    stop_hz: float | None,
    options: Options,
    on_prompt: OnPrompt | None,
) -> Measured:
    """From an analyser, or from a saved file, which alone may do without the ends of the range."""
    if not isinstance(source, Vna):
        return read_saved(source, part, ports, start_hz, stop_hz, options)
    return PartSession(source, part, ports, options, on_prompt).measure(plan.checked_range(start_hz, stop_hz))


def _check_passes(s21: ComplexArray, part: str) -> None:
    if not np.median(np.abs(s21)) > _NOTHING_PASSES:
        raise InputError(
            "next to nothing passes from port 1 to port 2",
            cure=f"Check that the {part.replace('amn', 'AMN')} is connected to both. If it is, it is broken.",
        )


def _calibration_kind(vna: Vna, state: Correction, prompted: Calibration | None) -> tuple[str, list[Finding]]:
    """What the files say of it, and what the engineer should know."""
    model = vna.identity.model
    if prompted and prompted.ideal_kit:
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
    findings = []
    if not vna.tells_calibration_kind:
        text = f"the kind of the {model}'s calibration is not read, and the uncertainty needs a full one"
        findings.append(note("vna-calibration-kind-unread", text))
    if state.interpolated:
        text = f"the {model} interpolated its calibration, which needs enough points in it for the test leads"
        findings.append(note("vna-calibration-interpolated", text))
    return "analyser, interpolated" if state.interpolated else "analyser", findings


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
