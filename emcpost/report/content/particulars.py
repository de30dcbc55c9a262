"""What ISO/IEC 17025, 7.8, asks a report to state beside its results, and the photographs."""

import hashlib
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from emcpost.report.document import Cell, Chapter, Column, Facts, Photos, Picture, Signatures, Table, Text
from emcpost.setup.report import Photo, ReportSection
from emcpost.setup.section import SetupFiles

NOT_STATED = "not stated"
_LOGO_PIXELS = (1000, 400)
_PHOTO_PIXELS = (1400, 1400)
_MOST_PRINTED_INPUTS = 200


def digest(summary: Mapping[str, Any]) -> str:
    """Tells one result from another where the laboratory gives no number."""
    return hashlib.sha256(json.dumps(summary, sort_keys=True).encode()).hexdigest()[:12]


def identifier(texts: Mapping[str, str], summary: Mapping[str, Any]) -> str:
    return f"Report {texts['number']}" if texts["number"] else f"Result {digest(summary)}"


def particulars_chapter(texts: Mapping[str, str], days_of_test: str) -> Chapter:
    """`texts` are by the keys of ``[report]``."""
    pairs = [
        ("Report number", texts["number"]),
        ("Replaces", texts["replaces"]),
        ("Laboratory", texts["laboratory"] or NOT_STATED),
        ("Place of test", texts["place"]),
        ("Customer", texts["customer"] or NOT_STATED),
        ("Item", texts["item"] or NOT_STATED),
        ("Condition of the item", texts["item_condition"]),
        ("Sampling", texts["sampling"]),
        ("Operating mode", texts["operating_mode"]),
        ("Test conditions", texts["conditions"]),
        ("Date of receipt", texts["received"]),
        ("Date of test", days_of_test or NOT_STATED),
        ("Date of issue", texts["issued"]),
        ("Deviations from the method", texts["deviations"]),
        ("Results from outside providers", texts["external"]),
        ("Remarks", texts["remarks"]),
    ]
    return Chapter("particulars", "Particulars", [Facts(pairs)])


def authorisation_chapter(texts: Mapping[str, str]) -> Chapter:
    scope = (
        "The results relate only to the item that was tested. "
        "This report may be reproduced only in full, unless the laboratory approves otherwise."
    )
    names = [("Tested by", texts["tested_by"]), ("Authorised by", texts["authorised_by"])]
    return Chapter("authorisation", "Authorisation", [Text(scope), Signatures(names)])


def inputs_chapter(summary: Mapping[str, Any], inputs: Iterable[Mapping[str, str]]) -> Chapter:
    rows = [[Cell(file["name"]), Cell(file["sha256"])] for file in inputs]
    software = Facts([("Evaluated with", f"emcpost {summary['version']}"), ("Result", digest(summary))])
    table = Table([Column("File"), Column("SHA-256")], rows, _MOST_PRINTED_INPUTS)
    return Chapter("inputs", "Inputs and software", [software, table if rows else Text("No file was read.")])


def photos_chapter(pictures: Sequence[Picture], heading: str = "Photographs of the set-up") -> Chapter | None:
    return Chapter("photos", heading, [Photos(pictures)]) if pictures else None


def photo_pictures(photos: Iterable[Photo], files: SetupFiles) -> list[Picture]:
    return [
        Picture(_fitted(files.read(photo.file).data, _PHOTO_PIXELS, "JPEG"), photo.caption, caption=photo.caption)
        for photo in photos
    ]


def logo_png(keys: ReportSection, files: SetupFiles) -> bytes:
    return _fitted(files.read(keys.logo).data, _LOGO_PIXELS, "PNG") if keys.logo else b""


def _fitted(data: bytes, most_pixels: tuple[int, int], kind: str) -> bytes:
    """Upright, no larger than a page needs, and without what a camera notes, such as where it was."""
    from PIL import Image, ImageOps

    with Image.open(io.BytesIO(data)) as opened:
        opened.draft(None, most_pixels)
        image = ImageOps.exif_transpose(opened).convert("RGBA")
    image.thumbnail(most_pixels)
    image.info.clear()
    if kind == "JPEG":
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    stream = io.BytesIO()
    image.save(stream, kind, quality=85)
    return stream.getvalue()
