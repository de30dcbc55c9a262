"""The test plan: which tests are due for a product."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from emcpost.errors import InputError
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.setup.report import Photo, ReportSection, check_picture
from emcpost.setup.schema import validate
from emcpost.setup.section import Band, Section, SetupFiles, Text


def _not_empty(name: str) -> str:
    if not name.strip():
        raise InputError("is empty")
    return name


class DueTest(Section):
    """Records answer it if each agrees with the keys that are given, and together they leave nothing out."""

    name: Annotated[Text, AfterValidator(_not_empty)]
    record: str = ""
    limit: str = ""
    method: str = ""
    range: Band | None = None
    mode: Text = ""
    modes: tuple[Text, ...] = ()
    positions: tuple[Text, ...] = ()
    photos: tuple[Photo, ...] = ()

    def in_each_mode(self) -> list["DueTest"]:
        modes = dict.fromkeys(filter(None, [self.mode, *self.modes]))
        return [self.model_copy(update={"mode": mode, "modes": ()}) for mode in modes] or [self]


class PlanSections(Section):
    report: ReportSection = Field(default_factory=ReportSection)
    test: tuple[DueTest, ...] = ()


@dataclass(frozen=True)
class Plan:
    report: ReportSection
    tests: tuple[DueTest, ...]  # each in one mode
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
    tests = tuple(each for test in sections.test for each in test.in_each_mode())
    return Plan(sections.report, tests, files, source)
