"""The test plan: which tests are due for a product, and which record answers each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Annotated

from pydantic import AfterValidator, Field

from emcpost.compliance.limit_names import as_in_ids
from emcpost.errors import InputError
from emcpost.evaluation.result import Result
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.positions import is_within, split_positions
from emcpost.setup.report import Photo, ReportSection, check_picture
from emcpost.setup.schema import validate
from emcpost.setup.section import Band, Section, SetupFiles, Text
from emcpost.uncertainty.methods import get_method


def _not_empty(name: str) -> str:
    if not name.strip():
        raise InputError("is empty")
    return name


class DueTest(Section):
    """A record answers it if it agrees with every key that is given."""

    name: Annotated[Text, AfterValidator(_not_empty)]
    record: str = ""
    limit: str = ""
    method: str = ""
    range: Band | None = None
    mode: Text = ""
    positions: tuple[Text, ...] = ()
    photos: tuple[Photo, ...] = ()


class PlanSections(Section):
    report: ReportSection = Field(default_factory=ReportSection)
    test: tuple[DueTest, ...] = ()


@dataclass(frozen=True)
class Plan:
    report: ReportSection
    tests: tuple[DueTest, ...]
    files: SetupFiles
    source: InputFile | None = None


def load_plan(path: Path | None) -> Plan:
    """Without a path, a plan that asks for nothing."""
    if path is None:
        return Plan(ReportSection(), (), SetupFiles(None))
    source = load_file(path)
    sections = validate(PlanSections, read_toml(source), source.name, decode_text(source))
    if not sections.model_fields_set:
        raise InputError("names no test", cure="Write a [[test]] for each that is due.", file=source.name)
    if sections.report.template:
        raise InputError("report.template is for one test's page", cure="Give --word-template.", file=source.name)
    files = SetupFiles(path.parent)
    sections.report.read_files(files)
    for test in sections.test:
        for photo in test.photos:
            check_picture(files.read(photo.file))
    return Plan(sections.report, sections.test, files, source)


def modes_of(result: Result) -> dict[str, str]:
    """The operating modes of its sweeps: each as it is understood, and as the user wrote it."""
    sweeps = (series for series in result.series if series.is_sweep and series.place.mode)
    return {series.place.mode: series.traces[0].mode or series.place.mode for series in sweeps}


def assign(due: Sequence[DueTest], records: Sequence[tuple[Path, Result]]) -> dict[int, int]:
    """For as many due tests as can be, the index of the record that answers it.

    A record answers one test for each of its modes, so that one scan cannot stand for two.
    """
    taken: dict[tuple[int, str], int] = {}

    def offers(test: DueTest) -> Iterator[tuple[int, str]]:
        for index, (path, result) in enumerate(records):
            for mode in modes_of(result) or [""]:
                if not unmet(test, path, result, mode):
                    yield index, mode

    def place(number: int, tried: set[tuple[int, str]]) -> bool:
        """Takes a free record, or one whose test can move to another."""
        for offer in offers(due[number]):
            if offer not in tried:
                tried.add(offer)
                if offer not in taken or place(taken[offer], tried):
                    taken[offer] = number
                    return True
        return False

    for number in range(len(due)):
        place(number, set())
    return {number: index for (index, _), number in taken.items()}


def unmet(test: DueTest, path: Path, result: Result, mode: str) -> list[str]:
    """The keys of a due test that a record, in one of its modes, does not meet."""
    setup = result.setup
    measurement = setup.measurement
    # A test that is only a name can be known by nothing but the name of its record.
    named = test.record or ("" if test.limit or test.method or test.range or test.mode else test.name)
    stated_mode = mode or setup.sections.report.operating_mode
    # Without a range, the whole of a limit is due.
    start_hz, stop_hz = test.range or (setup.limit.range_hz if test.limit else measurement.range_hz)
    positions = [series.place.key for series in result.series if series.is_sweep and series.place.mode == mode]
    due_positions = [each for label in test.positions for each in split_positions(label)]
    met = {
        "record": not named or _file_key(named).removesuffix(".emc") == _file_key(path.stem),
        "limit": not test.limit or as_in_ids(_file_key(test.limit)) == as_in_ids(_file_key(setup.limit.name)),
        "method": not test.method or _is_method(test.method, result),
        "range": measurement.range_hz[0] <= start_hz and stop_hz <= measurement.range_hz[1],
        # The plan may declare the mode of a record that it names, if the record states none.
        "mode": not test.mode or (_words(stated_mode) == _words(test.mode) if stated_mode else bool(test.record)),
        "positions": all(any(is_within(each, wanted) for each in positions) for wanted in due_positions),
    }
    return [key for key, is_met in met.items() if not is_met]


def _is_method(name: str, result: Result) -> bool:
    try:
        return get_method(name, result.setup.measurement.edition).id == result.setup.measurement.method
    except InputError:  # that edition has no such method
        return False


def _file_key(name: str) -> str:
    return PureWindowsPath(name).name.casefold()


def _words(text: str) -> list[str]:
    return text.casefold().split()
