"""The section ``[report]``: what ISO/IEC 17025, 7.8, asks a test report to state, and the laboratory's own look."""

import io
from datetime import date

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.text import decode_text
from emcpost.setup.section import Section, SetupFiles, Text

_TRUETYPE_MARKS = (b"\x00\x01\x00\x00", b"true", b"ttcf")


class Photo(Section):
    file: str
    caption: Text = ""


class ReportSection(Section):
    title: Text = ""
    number: Text = ""
    replaces: Text = ""
    laboratory: Text = ""
    place: Text = ""
    customer: Text = ""
    item: Text = ""
    item_condition: Text = ""
    sampling: Text = ""
    operating_mode: Text = ""
    conditions: Text = ""
    deviations: Text = ""
    external: Text = ""
    remarks: Text = ""
    received: date | None = None
    issued: date | None = None
    tested_by: Text = ""
    authorised_by: Text = ""
    logo: str = ""
    template: str = ""
    font: str = ""
    photos: tuple[Photo, ...] = ()

    def read_files(self, files: SetupFiles) -> None:
        """Reads every file that the section names, so that a record keeps it and a fault shows before a long scan."""
        for name, check in ((self.logo, check_picture), (self.template, _check_template), (self.font, _check_font)):
            if name:
                check(files.read(name))
        for photo in self.photos:
            check_picture(files.read(photo.file))

    @property
    def texts(self) -> dict[str, str]:
        """The texts and dates by key, empty where not given."""
        return {key: str(value or "") for key, value in self if key not in ("logo", "template", "font", "photos")}

    def own_font(self, files: SetupFiles) -> InputFile | None:
        return files.read(self.font) if self.font else None


def check_picture(file: InputFile) -> None:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(file.data), formats=("PNG", "JPEG")) as image:
            image.draft(None, (1, 1))  # a photograph is checked in a fraction of the time
            image.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            "is not a PNG or JPEG picture that can be read", cure="Save it as PNG or JPEG.", file=file.name
        ) from None


def _check_template(file: InputFile) -> None:
    from jinja2 import Environment, TemplateSyntaxError

    try:
        # Compiling would work out its constant expressions, and a record's template may be anybody's.
        Environment().parse(decode_text(file))
    except TemplateSyntaxError as error:
        raise InputError(f"is not a Jinja template: {error.message}", file=file.name, line=error.lineno) from None


def _check_font(file: InputFile) -> None:
    if not file.data.startswith(_TRUETYPE_MARKS):
        raise InputError(
            "is not a font with TrueType outlines", cure="Choose a .ttf or .ttc file, not an .otf.", file=file.name
        )
