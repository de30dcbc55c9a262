"""TOML as people type it on Windows."""

import re
import tomllib
from typing import Any

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import File, decode_text, is_unicode

_MAX_BYTES = 10**6

# Comments and the other kinds of string are matched too, so that a quote inside one starts nothing.
_TOKEN = lazy_pattern(
    r"""\#[^\n]*|"{3}.*?"{3,5}|'{3}.*?'{3,5}|'[^'\n]*'"""
    r"""|"(?P<basic>(?:[^"\\\n]|\\[^\n])*+)"|[“„”](?P<curly>[^“”"\n]*+)[“”"]|[‘’](?P<single>[^‘’\n]*+)[‘’]"""
    r"|(?P<space>[\xa0\u202f\u2009])|(?P<minus>[−–])",
    re.DOTALL,
)
_ESCAPE = lazy_pattern(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_PATH = lazy_pattern(r"^[A-Za-z]:\\|\.[A-Za-z]\w{0,4}$")
_CURES = (
    (re.compile(r"=\s*[-+]?\d+,\d"), "Write numbers with a decimal point."),
    (re.compile(r"=\s*[-+]?\.\d"), "Write a 0 before the decimal point."),
    (re.compile(r"=\s*(true|false)\b", re.IGNORECASE), "Write true and false in lower case."),
    (re.compile(r"=\s*\d+[./]\d+[./]\d+"), "Write a date as 2025-12-31."),
    (re.compile(r"""=\s*\[?\s*(?:[^\W\d]|[\d.]+\s*[^\W\d])"""), 'Put text and quantities in quotes, such as "3 m".'),
)


def toml_text(file: File) -> str:
    """Backslashes in a path are taken as typed, and so are a word processor's quotes."""
    source = load_file(file)
    if len(source.data) > _MAX_BYTES:
        raise InputError("is larger than 1 MB, so it is no set-up file", file=source.name)
    return _TOKEN.sub(_mend, decode_text(source))


def read_toml(file: File) -> dict[str, Any]:
    source = load_file(file)
    text = toml_text(source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is not valid TOML: it is nested too deeply", file=source.name) from None
    except ValueError as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        line = int(place[1]) if place and place[1] else text.rstrip("\n").count("\n") + 1
        typed = text.split("\n")[line - 1].strip()
        cause = str(error)[: place.start() if place else None]
        cure = next((cure for pattern, cure in _CURES if pattern.search(typed)), "")
        if cause.startswith("Cannot"):
            cure = "A key or a [section] may be given only once. Each part of the bench starts with [[chain]]."
        raise InputError(f"{typed[:80]!r} is not valid TOML: {cause}", cure=cure, file=source.name, line=line) from None


def code_page_findings(source: InputFile) -> list[Finding]:
    """Names from a set-up go into the report, where a wrong guess at the code page would garble them."""
    if is_unicode(source):
        return []
    texts = (token[0] for token in _TOKEN.finditer(decode_text(source)) if not token[0].startswith("#"))
    doubtful = [text for text in texts if re.search(r"[^\0-\x7f]", text.strip("“„”‘’−–\xa0").replace("µ", ""))]
    if not doubtful:
        return []
    text = f"it is saved in a code page that it does not name, so {doubtful[0][:60]} may have the wrong letters"
    return [caution("code-page", text, "Save the set-up as UTF-8.").about(source.name)]


def _mend(token: re.Match[str]) -> str:
    kind = token.lastgroup
    if kind is None:
        return token[0]
    if kind in ("space", "minus"):
        return " " if kind == "space" else "-"
    body = token[kind]
    lone = _ESCAPE.sub("", body)
    # "cal\new.csv" is valid TOML, with a line end in it. Nobody means that.
    if "\\" in lone and (_PATH.search(body) or re.search(r"\\[^btnfr]", lone)):
        body = body.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{body}"'
