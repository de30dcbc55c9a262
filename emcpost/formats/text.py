"""Bytes to text, however they were saved."""

import codecs
import re
from os import PathLike

import numpy as np

from emcpost.errors import InputError
from emcpost.formats.other_formats import refuse_binary
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile, load_file

File = InputFile | str | PathLike[str]

_PIECE = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = lazy_pattern(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
# The word for frequency shows the code page.
_FREQUENCY_IN = {"gb18030": "频率", "cp950": "頻率", "cp932": "周波数", "cp949": "주파수", "cp1251": "астота"}
_CYRILLIC_UNITS = re.compile("кГц|МГц|дБмк".encode("cp1251"))
# The micro sign of the DOS, Greek, Chinese, Korean and Japanese code pages.
_FOREIGN_MICRO = re.compile(rb"(dB ?\(?)(?:\xe6|\xec|\xa6\xcc|\xa5\xec|\xa3\x67|\x83\xca)(?=[VA])")
# Some analysers end every field with a NUL. A run of them, or one inside a number, is a piece of the file gone.
_HOLE = lazy_pattern(r"\0(?:\0{31}|(?<=[\d.]\0)\0*[\d.])")


def decode_text(file: File) -> str:
    """UTF-8, UTF-16, UTF-32 or a Windows code page, with every line end as LF and no mark or NUL."""
    source = load_file(file)
    text = _decode(source).lstrip("\ufeff").rstrip("\0\x1a")
    if len(_CONTROL.findall(text[:4096])) > 2 + len(text[:4096]) // 100:
        raise InputError("is not a text file", cure="Export the data as ASCII or CSV.", file=source.name)
    if "\r" in text:
        # CR CR LF is one line end: a program wrote CR LF to a file opened as text.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        if hole := _HOLE.search(text):
            line = text.count("\n", 0, hole.start()) + 1
            raise InputError("is damaged: NUL bytes replace data", cure="Copy it again.", file=source.name, line=line)
        text = text.replace("\0", "")
    return text


def is_unicode(source: InputFile) -> bool:
    """Whether the file itself shows which letters it holds. With a code page they are a guess."""
    try:
        source.data.decode(_wide_encoding(source.data) or "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _decode(source: InputFile) -> str:
    data = source.data
    refuse_binary(data, source.name)
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"is {encoding.upper()} text that is damaged or cut short", file=source.name) from None
    data = _without_returns(data)
    if _only_micro_signs(data):
        return data.decode("latin-1")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        for code_page, word in _FREQUENCY_IN.items():
            if word.encode(code_page) in data[:_PIECE]:
                return data.decode(code_page, errors="replace")
        if _CYRILLIC_UNITS.search(data, 0, _PIECE):
            return data.decode("cp1251", errors="replace")
        data = _FOREIGN_MICRO.sub(b"\\1\xb5", data.removeprefix(codecs.BOM_UTF8))
    # Numbers and units are ASCII in every code page, so a wrong guess can only spoil a name.
    return data.decode("cp1252", errors="replace")


def _only_micro_signs(data: bytes) -> bool:
    """The usual large export: ASCII but for Latin-1 micro signs in its header. That decodes far faster."""
    head, rest = data[:_PIECE], np.frombuffer(data, np.uint8)[_PIECE:]
    return b"\xb5" in head and head.replace(b"\xb5", b"").isascii() and bool(rest.max(initial=0) < 128)


def _without_returns(data: bytes) -> bytes:
    """Deleting every CR is several times faster than replacing CR LF, and is right if each comes before an LF."""
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    for start in range(0, codes.size, _PIECE):
        piece = codes[start : start + _PIECE + 1]
        if ((piece[:-1] == ord("\r")) & (piece[1:] != ord("\n"))).any():
            return data
    return data if data.endswith(b"\r") else data.replace(b"\r", b"")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
