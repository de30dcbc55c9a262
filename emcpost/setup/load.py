"""Loads a set-up and every file that it names, and checks that the parts belong together."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

from emcpost.compliance.limit_names import as_in_ids
from emcpost.compliance.limits import Limit, at_distance, built_in_limit_file, shipped_limit
from emcpost.compliance.rules import Rule
from emcpost.correction.kinds import MAGNETIC_FIELD
from emcpost.errors import InputError
from emcpost.findings import Finding, blocks, caution
from emcpost.formats.choices import Wording, choices_worded
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.statements import ABSORBERS_FROM_HZ
from emcpost.formats.text import decode_text
from emcpost.formats.titles import distance_in
from emcpost.formats.toml import code_page_findings, read_toml
from emcpost.setup.budget.build import build_budget
from emcpost.setup.budget.stated import refuse_budget_beside, stated_budget
from emcpost.setup.chain.build import build_chain
from emcpost.setup.exclusions import without_bands
from emcpost.setup.limits import (
    against_shipped,
    as_asked_for,
    derivation_findings,
    is_for_another_method,
    is_limit_id,
    is_of_the_fcc,
    limit_in_file,
    unconfirmed_findings,
)
from emcpost.setup.loaded import Setup
from emcpost.setup.measurement import Measurement, MeasurementSection
from emcpost.setup.schema import Sections, key_error, validate
from emcpost.setup.section import KeyRefused, SetupFiles
from emcpost.uncertainty.methods import Method, get_method
from emcpost.units import format_band


def load_setup(setup: str | PathLike[str] | Mapping[str, Any]) -> Setup:
    """Reads a set-up and every file that it names, to give to `evaluate` as often as needed.

    `setup` is a TOML file, or a dictionary of the same keys. Paths are relative to the file's folder, or for a
    dictionary to the working folder. A bare frequency is in hertz and a bare distance in metres; factors, losses and
    gains are in dB. `method` chooses the model equation and the budget of CISPR 16-4-2, clauses 5 to 9.
    Raises `InputError`, with the key and its line, if something is missing or does not fit.

    >>> import emcpost
    >>> chain = [{"kind": "amn", "factor": 10.0}, {"kind": "cable", "loss": 0.5}]
    >>> setup = load_setup({"measurement": {"method": "amn", "limit": "cispr32-b-mains"}, "chain": chain})
    >>> reading = emcpost.Trace([1e6], [50.0], "dBuV", "quasi-peak", final=True)
    >>> emcpost.evaluate([reading], setup).verdict  # 60.5 dBuV against a limit of 56
    'fail'
    """
    if isinstance(setup, Mapping):
        return _build(setup, None, SetupFiles(Path.cwd()))
    return load_setup_file(load_file(setup), SetupFiles(Path(setup).parent))


def load_setup_file(source: InputFile, files: SetupFiles) -> Setup:
    return _build(read_toml(source), source, files)


def _build(table: Mapping[str, Any], source: InputFile | None, files: SetupFiles) -> Setup:
    name, text = (source.name, decode_text(source)) if source else ("the set-up", "")

    @contextmanager
    def faults_of(*path: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            key = (*path, error.key) if isinstance(error, KeyRefused) else path
            raise key_error(key, error.cause, error.cure, name, text) from None

    sections = validate(Sections, table, name, text)
    section = sections.measurement
    with faults_of("measurement", "method"):
        method = get_method(section.method, section.edition)
    with faults_of("measurement", "limit"):
        limit = _load_limit(section, files)
    with faults_of("measurement"):
        limit = _fit_limit(limit, section, method)
        rule = _rule(section)
        range_hz = _range_hz(section, limit)
    distance_m = (section.distance or limit.distance_m) if method.radiated else None
    measurement = Measurement(method.id, section.edition, range_hz, limit.unit, distance_m, section.positions)
    with faults_of():
        chain = build_chain(sections.chain, sections.receiver, sections.mismatch, measurement, files)
    if isinstance(section.u_lab, str):
        with faults_of("budget"):
            conforms = sections.receiver.certificate == "conformity"
            budget = build_budget(sections.budget, measurement, files, chain, receiver_only_conforms=conforms)
    else:
        with faults_of("budget"):
            refuse_budget_beside(sections.budget)
        with faults_of("measurement", "u_lab"):
            budget = stated_budget(section.u_lab, measurement, files)
    if not budget.spans and rule.name != "simple":
        cause = (
            f'no budget covers the method {method.id} from {format_band(*range_hz)}, which the rule "{rule.name}" needs'
        )
        cure = 'Set rule = "simple"; or state u_lab under [measurement], and set rule = "guarded".'
        raise key_error(("measurement", "rule"), cause, cure, name, text)
    with faults_of("report"):
        sections.report.read_files(files)
    sections.verify.logged_checks(files)  # read now, so that a record keeps it
    findings = (
        *(code_page_findings(source) if source else ()),
        *_limit_findings(limit, measurement),
        *_unused_parts(sections, measurement),
        *chain.findings,
        *budget.findings,
    )
    with faults_of("exclude"):
        judged = without_bands(limit, sections.exclude, range_hz)
    return Setup(name, measurement, judged, rule, chain, budget, sections, source, files, findings, limit)


def _load_limit(section: MeasurementSection, files: SetupFiles) -> Limit:
    keys = section.limit
    if is_limit_id(keys.file):
        if keys.model_fields_set != {"file"}:
            raise InputError("a built-in limit is used whole", cure=f'Write limit = "{keys.file}".')
        # A record keeps the figures under the name that the set-up gives, which may be an EN number.
        file = files.read(keys.file, lambda: built_in_limit_file(keys.file))
        return as_asked_for(shipped_limit(InputFile(as_in_ids(file.name), file.data)), keys.file)
    with choices_worded(Wording('In limit = { file = "..." } of the set-up, add')):
        return limit_in_file(files.read(keys.file), range_hz=section.range, **keys.model_dump(exclude={"file"}))


def _fit_limit(limit: Limit, section: MeasurementSection, method: Method) -> Limit:
    if limit.unit not in method.units and not (method.radiated and limit.unit == MAGNETIC_FIELD):
        cause = f"{limit.name} is in {limit.unit}, but the method {method.id} measures {' or '.join(method.units)}"
        raise KeyRefused("limit", cause, cure="Choose the limit and the method that belong together.")
    if not method.radiated:
        if section.distance is not None:
            raise KeyRefused("distance", f"the method {method.id} has no distance", cure="Leave the key out.")
        return limit
    if limit.distance_m is None and section.distance is None:
        raise KeyRefused("distance", "neither the set-up nor the limit states it", cure='Add distance = "3 m", say.')
    if section.distance is None:
        return limit
    if section.scale_limit:
        return at_distance(limit, section.distance)
    if limit.distance_m is not None and not math.isclose(limit.distance_m, section.distance):
        cause = f"the antenna is at {section.distance:g} m, but {limit.name} is for {limit.distance_m:g} m"
        raise KeyRefused("distance", cause, cure=_cure_for_distance(limit, section.distance))
    return limit


def _cure_for_distance(limit: Limit, distance_m: float) -> str:
    """`scale_limit` is offered only where it is allowed."""
    try:
        at_distance(limit, distance_m)
    except InputError as refusal:
        return refusal.cure
    return "Use the standard's limit for your distance; or `emcpost limits convert`; or set scale_limit = true."


def _rule(section: MeasurementSection) -> Rule:
    band_maximum = section.u_lab == "band-maximum"
    if section.coverage_factor is None:
        return Rule(section.rule, band_maximum=band_maximum)
    if section.rule != "guarded":
        raise KeyRefused("coverage_factor", 'sizes a guard band, so it needs rule = "guarded"')
    return Rule(section.rule, section.coverage_factor, band_maximum)


def _range_hz(section: MeasurementSection, limit: Limit) -> tuple[float, float]:
    if section.range is None:
        return limit.range_hz
    if (
        section.range[0] < limit.range_hz[0]
        or section.range[1] > limit.range_hz[1]
        or not limit.spans_hz(section.range)
    ):
        raise KeyRefused(
            "range",
            f"{limit.name} sets no limit over part of {format_band(*section.range)}, and no limit is not a pass",
            cure=f"Keep the range within {format_band(*limit.range_hz)}, and judge the rest with a set-up of its own.",
        )
    return section.range


def _limit_findings(limit: Limit, measurement: Measurement) -> Iterator[Finding]:
    yield from limit.notes
    yield from unconfirmed_findings(limit, measurement.range_hz)
    yield from derivation_findings(limit)
    yield from against_shipped(limit, measurement.method, measurement.range_hz, measurement.distance_m)
    if measurement.range_hz != limit.range_hz:
        text = f"the verdict covers {format_band(*measurement.range_hz)} only, of {format_band(*limit.range_hz)}"
        yield caution("range-narrowed", text)
    if limit.spans_hz(measurement.range_hz) != [measurement.range_hz]:
        yield caution("limit-has-gaps", f"{limit.name} has gaps; nothing is judged between its bands")
    if measurement.distance_m and limit.distance_m is None:
        text = f"{limit.name} states no distance, and is taken to be for {measurement.distance_m:g} m"
        cure = "Give its file a line such as `# distance_m: 3`."
        yield caution("limit-distance-assumed", text, cure)
        named_m = distance_in(PureWindowsPath(limit.name).stem.replace("_", " "))
        if named_m and named_m < measurement.distance_m:
            yield blocks("distance-differs", f"the name of {limit.name} says {named_m:g} m", cure)
    if is_for_another_method(limit, measurement.method):
        text = (
            f"{limit.name} is written for {limit.stated['port']}, not for the method {measurement.method}, and limits "
            "of different methods differ by several dB or more"
        )
        yield caution("limit-for-other-method", text, "Use this method's own limit.")
    if is_of_the_fcc(limit) and measurement.method == "far" and measurement.range_hz[0] < ABSORBERS_FROM_HZ:
        text = f"under 1 GHz, {limit.name} is for a site with a ground plane, and a fully anechoic room reads lower"
        yield caution("limit-for-other-method", text, "Use the method oats to 1 GHz, and far above.")


def _unused_parts(sections: Sections, measurement: Measurement) -> Iterator[Finding]:
    start_hz, stop_hz = measurement.range_hz
    for part in sections.chain:
        if part.range and (part.range[0] >= stop_hz or part.range[1] <= start_hz):
            text = f"the {part.kind} for {format_band(*part.range)} is outside the range, so nothing of it is applied"
            yield caution("part-unused", text)
