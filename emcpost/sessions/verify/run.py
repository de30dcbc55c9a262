"""Takes the system check, step by step, and adds it to the log."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from emcpost.drivers.receiver import Receiver
from emcpost.errors import InputError, suggest
from emcpost.evaluation.checks.checked_bench import BenchInUse, chain_serials
from emcpost.evaluation.checks.system_check import standing_failures
from emcpost.findings import Finding, caution, name_some, note
from emcpost.formats.output import check_writable
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.system_checks import LoggedCheck, read_system_checks, write_system_checks
from emcpost.positions import position_key
from emcpost.sessions.live.plan import Step, plan_steps
from emcpost.sessions.verify.measure import detectors_for, measure_line
from emcpost.sessions.verify.result import Verification
from emcpost.sessions.verify.source import KnownSource, assumed, checked_hz, coverage_findings
from emcpost.setup.loaded import Setup
from emcpost.setup.schema import validate
from emcpost.setup.verify import RIVAL_KEYS, VerifySection
from emcpost.units import format_band, format_frequency

_MAINS = "DANGER: unplug the AMN from the mains first, unless the source is made to stand mains voltage."

# Gets what to do, and the frequency in hertz if that is to tune a generator. It returns once that is done.
OnPrompt = Callable[[str, float | None], object]


def verify(
    setup: Setup,
    receiver: Receiver,
    *,
    position: str | None = None,
    new_baseline: bool = False,
    on_prompt: OnPrompt | None = None,
    on_progress: Callable[[str], object] | None = None,
    **keys: Any,
) -> Verification:
    """Measures a known source through the set-up's chain, at both ends of each band and with each detector.

    `keys` are those of ``[verify]``, and replace the set-up's. A level passes within the rows of the budget that a
    sine wave feels, together with the source's `uncertainty` in dB (k = 2). With a `log`, the check is added to that
    file and held against its baseline. `position` is the line or polarisation; the default is the set-up's first.

    >>> import emcpost
    >>> from emcpost.drivers import open_receiver
    >>> from emcpost.simulators import Simulator
    >>> setup = emcpost.load_setup({
    ...     "measurement": {"method": "amn", "limit": "cispr32-b-mains"}, "chain": [{"kind": "amn", "factor": 10.0}]
    ... })
    >>> with Simulator("rs-esr", scene="comb-conducted") as esr, open_receiver(esr.address) as receiver:
    ...     verify(setup, receiver, comb="200 kHz", level="70 dBuV").status
    'pass'
    """
    section, reference, log = _settled(setup, keys)
    steps = _steps_at(position, setup)
    position = steps[0].position
    source = KnownSource(section, reference, setup, position)
    lines = {stretch: source.lines_in(stretch) for step in steps for stretch in step.stretches}
    line_count = sum(map(len, lines.values()))
    if not line_count:
        raise InputError(f"the source has no line within {format_band(*setup.measurement.range_hz)}")
    if on_prompt is None and (len(steps) > 1 or (source.is_generator and line_count > 1)):
        job = "change parts of the chain" if len(steps) > 1 else "tune the generator"
        cure = "Run it in a terminal; or use a comb generator, or one --frequency, on one chain."
        raise InputError(f"someone must {job}, and there is no terminal to ask at", cure=cure)
    if log is not None:
        _read_log(log)
        check_writable(log.parent)
    uncertainty_db = assumed("source_uncertainty_db") if section.uncertainty is None else section.uncertainty

    is_switched = _prepare(receiver, setup, position)
    readings, findings = [], list(source.findings)
    for step in steps:
        if on_prompt:
            on_prompt(_connection(step, source, setup, is_switched=is_switched), None)
        for stretch in step.stretches:
            findings += coverage_findings(stretch, lines[stretch])
            findings += _unchecked_detectors(detectors_for(stretch, setup), receiver, setup)
            for line in lines[stretch]:
                at = format_frequency(line.frequency_hz)
                if on_prompt and source.is_generator:
                    on_prompt(f"Tune the generator to {at}, with its modulation off.", line.frequency_hz)
                if on_progress:
                    on_progress(f"band {stretch.band}: {at}")
                readings.append(measure_line(receiver, setup, position, stretch, source, line, uncertainty_db))

    checks = () if log is None else _read_log(log)  # again, since another bench may share it
    radiates = setup.measurement.distance_m is not None and not source.at_cable
    ends_hz = [end for stretch, own in lines.items() if own for end in checked_hz(stretch, own)]
    result = Verification(
        at=datetime.now().astimezone(),
        source=source.text,
        at_cable=source.at_cable,
        position=position,
        instrument=receiver.identity.text,
        serials=chain_serials(setup, position, source.at_cable),
        simulated=receiver.identity.simulated,
        range_hz=(min(ends_hz), max(ends_hz)),
        unit=source.unit,
        readings=tuple(readings),
        earlier=() if new_baseline else _since_baseline(checks, source.text, position, receiver.identity.simulated),
        starts_anew=new_baseline,
        max_drift_db=section.max_drift or assumed("max_drift_radiated_db" if radiates else "max_drift_db"),
        other_findings=(*findings, *_scope_findings(source, section, receiver)),
    )
    cited = log_path(setup, None)
    if log is not None:
        result = _with_standing_failures(result, checks, setup)
        write_system_checks(log, [*checks, result.logged])
    if log is not None and cited is not None and log.resolve() == cited.resolve():
        name = str(setup.sections.verify.log)  # a scan with this very set-up is to cite it
        setup.files.used[name] = InputFile(name, log.read_bytes())
    elif cited is not None or result.status == "fail":
        result = replace(result, other_findings=(*result.other_findings, _not_cited(setup)))
    return result


def _not_cited(setup: Setup) -> Finding:
    text = "scans with this set-up will not see this check, so it neither stops nor clears them"
    if (name := setup.sections.verify.log) is None:
        return caution("verify-not-cited", text, "Name a `log` under [verify], and check again.")
    return caution("verify-not-cited", text, f"They read {name}. Check again without --log.")


def log_path(setup: Setup, given: str | PathLike[str] | None) -> Path | None:
    """A path that is given starts from the working folder, and the set-up's own from the set-up's."""
    if given is not None:
        return Path(given)
    return None if setup.sections.verify.log is None else setup.files.path(setup.sections.verify.log)


def _settled(setup: Setup, keys: Mapping[str, Any]) -> tuple[VerifySection, InputFile | None, Path | None]:
    """The keys in force, the reference file and the log. A given key replaces the set-up's, and its rivals."""
    given = {
        key: str(value) if isinstance(value, PathLike) else value for key, value in keys.items() if value is not None
    }
    checked = validate(VerifySection, given, "", "")
    replaced = {each for key in checked.model_fields_set for each in (key, *RIVAL_KEYS.get(key, ()))}
    section = setup.sections.verify.model_copy(update={key: getattr(checked, key) for key in replaced})
    reference = None
    if section.reference is not None:
        reference = load_file(section.reference if "reference" in given else setup.files.path(section.reference))
    return section, reference, log_path(setup, checked.log)


def _steps_at(position: str | None, setup: Setup) -> list[Step]:
    steps = [step for step in plan_steps(setup) if not step.ambient]
    if steps[0].position is None:
        return [Step(position, step.stretches, step.parts) for step in steps]
    wanted = position_key(position or steps[0].position)
    if own := [step for step in steps if position_key(step.position) == wanted]:
        return own
    known = [str(step.position) for step in steps]
    raise InputError(f"the set-up has no position {position!r}", cure=suggest(str(position), known))


def _prepare(receiver: Receiver, setup: Setup, position: str | None) -> bool:
    """Sets the receiver as a scan does. Says whether it has switched the AMN to the line."""
    live, line = setup.sections.live, (position or "").upper()
    if live.input is not None:
        receiver.select_input(live.input)
    can_switch = setup.measurement.method == "amn" and line in receiver.capabilities.lines
    if is_switched := can_switch and live.switch_lines is not False:
        receiver.select_line(line)
    return is_switched


def _connection(step: Step, source: KnownSource, setup: Setup, *, is_switched: bool) -> str:
    if source.at_cable:
        text = "Take the cable off the transducer, and connect the source to that end."
    elif setup.measurement.distance_m is not None:
        text = "Put the source in the product's place, as it stood when its levels were taken."
    else:
        text = "Connect the source in the product's place."
        text = f"{_MAINS}\n{text}" if setup.measurement.method == "amn" else text
    if step.parts:
        text += f" Set the chain up for {format_band(*step.range_hz)}, with the {', the '.join(step.parts)}."
    if step.position and not is_switched:
        text += f" Select the line or position {step.position}."
    return f"{text} Switch the source on: {source.text}."


def _read_log(log: Path) -> tuple[LoggedCheck, ...]:
    return read_system_checks(load_file(log)) if log.exists() else ()


def _with_standing_failures(result: Verification, checks: Sequence[LoggedCheck], setup: Setup) -> Verification:
    """Whoever sees this check pass must know if the next scan still cannot."""
    if result.status != "pass":
        return result
    alike = [check for check in checks if check.simulated == result.simulated]
    failures = standing_failures([*alike, result.logged], BenchInUse(setup, result.instrument))
    standing = (caution("verify-failure-stands", each.text, each.cure) for each in failures)
    return replace(result, other_findings=(*result.other_findings, *standing))


def _since_baseline(
    checks: Sequence[LoggedCheck], source: str, position: str | None, simulated: bool
) -> tuple[LoggedCheck, ...]:
    """The baseline, and the checks that have passed since."""
    sound: list[LoggedCheck] = []
    for check in checks:
        if (check.source, position_key(check.position), check.simulated) != (source, position_key(position), simulated):
            continue
        if check.is_baseline:
            sound = [check]
        elif sound and check.status == "pass":
            sound.append(check)
    return tuple(sound)


def _unchecked_detectors(wanted: Sequence[str], receiver: Receiver, setup: Setup) -> list[Finding]:
    lacking = [each for each in wanted if each in setup.limit.detectors and each not in receiver.capabilities.detectors]
    text = f"the {receiver.identity.model} has no {name_some(lacking, between=' or ')} detector to check"
    return [caution("verify-detector-missing", text)] if lacking else []


def _scope_findings(source: KnownSource, section: VerifySection, receiver: Receiver) -> list[Finding]:
    findings = [note("verify-sine-only", "a steady source does not check how the detectors weigh pulses")]
    if section.level is None and section.reference is None:
        findings.append(caution("verify-drift-only", "the source's level is not known, so only its drift is checked"))
    elif section.uncertainty is None:
        text = f"the source's uncertainty is taken as {assumed('source_uncertainty_db'):g} dB"
        findings.append(note("verify-source-assumed", text, "Give its own with --uncertainty."))
    if source.at_cable:
        findings.append(
            caution("verify-without-transducer", "the source is on the cable, so the transducer is not checked")
        )
    if receiver.identity.simulated:
        findings.append(caution("simulated", "the receiver is a simulator"))
    return findings
