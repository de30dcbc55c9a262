"""Loads a set-up and every file that it names, and checks that the parts belong together."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from emcpost.compliance.limits import Limit, at_distance, built_in_limit_file, shipped_limit
from emcpost.compliance.rules import Rule
from emcpost.errors import InputError
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.setup.budget.build import build_budget
from emcpost.setup.chain.build import build_chain
from emcpost.setup.limits import (
    any_unconfirmed,
    is_for_another_method,
    is_limit_id,
    limit_in_file,
    segments_within,
)
from emcpost.setup.loaded import Setup
from emcpost.setup.measurement import Measurement, MeasurementSection
from emcpost.setup.schema import Sections, key_error, validate
from emcpost.setup.section import KeyRefused, SetupFiles
from emcpost.uncertainty.methods import Method, get_method
from emcpost.units import format_band


def load_setup(setup: str | PathLike[str] | Mapping[str, Any]) -> Setup:
    """From a TOML file, or from a dictionary of the same keys, whose paths are relative to the working folder."""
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
    with faults_of("budget"):
        budget = build_budget(sections.budget, measurement, files, chain)
    with faults_of("report"):
        sections.report.read_files(files)
    warnings = (
        *_limit_warnings(limit, measurement),
        *_unused_parts(sections, measurement),
        *chain.warnings,
        *budget.warnings,
    )
    return Setup(name, measurement, limit, rule, chain, budget, sections, source, files, warnings)


def _load_limit(section: MeasurementSection, files: SetupFiles) -> Limit:
    keys = section.limit
    if is_limit_id(keys.file):
        if keys.model_fields_set != {"file"}:
            raise InputError("a built-in limit is used whole", cure=f'Write limit = "{keys.file}".')
        return shipped_limit(files.read(keys.file, lambda: built_in_limit_file(keys.file)))
    return limit_in_file(files.read(keys.file), range_hz=section.range, **keys.model_dump(exclude={"file"}))


def _fit_limit(limit: Limit, section: MeasurementSection, method: Method) -> Limit:
    if limit.unit not in method.units:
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
        raise KeyRefused(
            "distance",
            f"the antenna is at {section.distance:g} m, but {limit.name} is for {limit.distance_m:g} m",
            cure="Use the standard's limit for your distance; or `emcpost limits convert`; or set scale_limit = true.",
        )
    return limit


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


def _limit_warnings(limit: Limit, measurement: Measurement) -> Iterator[str]:
    start_hz, stop_hz = measurement.range_hz
    yield from limit.notes
    if any_unconfirmed(segments_within(limit, measurement.range_hz)):
        yield f"the figures of {limit.name} are unconfirmed in this range: check them against the standard"
    if limit.stated.get("derivation"):
        yield f"{limit.name} is a derived limit; a limit that the product standard itself gives takes precedence"
        for line in limit.stated["derivation"].splitlines():
            if line.startswith("Warning: ") and "takes precedence" not in line:
                yield f"{limit.name}: {line.removeprefix('Warning: ')}"
    if measurement.range_hz != limit.range_hz:
        yield f"the verdict covers {format_band(start_hz, stop_hz)} only, of {format_band(*limit.range_hz)}"
    if limit.spans_hz(measurement.range_hz) != [measurement.range_hz]:
        yield f"{limit.name} has gaps; nothing is judged between its bands"
    if is_for_another_method(limit, measurement.method):
        yield (
            f"{limit.name} is written for {limit.stated['port']}, not for the method {measurement.method}: limits of "
            "different methods differ by several dB or more, so the verdict may be wrong; use this method's own limit"
        )


def _unused_parts(sections: Sections, measurement: Measurement) -> Iterator[str]:
    start_hz, stop_hz = measurement.range_hz
    for part in sections.chain:
        if part.range and (part.range[0] >= stop_hz or part.range[1] <= start_hz):
            yield f"the {part.kind} for {format_band(*part.range)} is outside the range, so nothing of it is applied"
