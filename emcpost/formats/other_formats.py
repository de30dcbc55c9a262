"""Formats that are known and cannot be used, each refused by its name."""

import re

from emcpost.errors import InputError

_EXPORT = "Export the trace or table as ASCII or CSV."
# How each starts, what it is, and the cure.
_BINARY = (
    (rb"PK\x03\x04", "a workbook or a ZIP archive", "Unpack it, or save it as text."),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Office file", "Save it as text."),
    (rb"%PDF", "a PDF document", "Copy its table into a CSV file."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "compressed", "Unpack it first."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*", "a picture", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle, which emcpost never opens", _EXPORT),
    (rb"SQLite format 3\0", "a database, such as a record of emcpost's", "Open a record with `emcpost replay`."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"RIFF.{4}WAVE", "a recording of samples in time (WAV)", "Export a spectrum, as ASCII or CSV."),
)
_TEXT = (
    (
        r"\d{4}-\d\d-\d\d, *\d\d:\d\d:[\d.]+, *\d{5,}, *\d{5,}, *[\d.]+, *\d+, *[-\dn]",
        "a sweep log of rtl_power or hackrf_sweep, whose levels are not calibrated",
        "Measure with a calibrated receiver or analyser.",
    ),
    (r"(?i)<!doctype html|<html", "a web page (HTML)", "Open it in a spreadsheet, and save it as .xlsx or CSV."),
    (r"(?s)<\?xml.{0,400}Excel\.WorkbookSheet", "an Excel 2003 XML workbook", "Save it as .xlsx or CSV."),
    (r"<\?xml|<DataFile\b", "an XML file", _EXPORT),
    (r"\{\\rtf", "a word processor's document (RTF)", "Copy its table into a CSV file."),
    (r"""(?:\[\s*)?\{\s*"[^"\n]*"\s*:""", "a JSON file", _EXPORT),
    (r"(?:[!#].*\n)*CITIFILE ", "a CITIfile", "Save the network as Touchstone, and give it as `network`."),
)


def refuse_binary(data: bytes, file: str) -> None:
    for signature, what, cure in _BINARY:
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"is {what}", cure=cure, file=file)


def refuse_other_text(text: str, file: str) -> None:
    """For a file that should hold a table."""
    for signature, what, cure in _TEXT:
        if re.match(signature, text[:2000].lstrip()):
            raise InputError(f"is {what}", cure=cure, file=file)
