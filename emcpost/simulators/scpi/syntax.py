"""SCPI messages and header patterns.

A pattern is written as manuals do: ``[SENSe:]SCAN<1-10>:BANDwidth|BWIDth[:RESolution]``. Capitals are the short form,
brackets hold optional nodes, ``<1-10>`` is a suffix that the handler gets, and ``<n>`` is one that nobody looks at.
"""

import re
from dataclasses import dataclass
from functools import cache

ERROR_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -141: "Invalid character data",
    -200: "Execution error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
    -256: "File name not found",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -410: "Query INTERRUPTED",
}

_NODE = re.compile(r"(\[)?:?([*\w|]+)(?:<(n|\d+-\d+)>)?:?\]?:?")
_UNIT = re.compile(r"(:?)(\*?[A-Za-z]\w*(?::[A-Za-z]\w*)*)(\??)(?:\s+(.*))?", re.ASCII | re.DOTALL)


class ScpiError(Exception):
    """Raised by a handler; the engine queues it and sends no reply."""

    def __init__(self, code: int) -> None:
        super().__init__(ERROR_TEXTS[code])
        self.code = code


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


@dataclass(frozen=True)
class HeaderPattern:
    regex: re.Pattern[str]
    suffix_ranges: tuple[range, ...]

    def match(self, header: str) -> tuple[int, ...] | None:
        """The suffixes of a header in capitals, 1 where left out; None if it is another header."""
        found = self.regex.fullmatch(header + ":")
        return None if found is None else tuple(int(digits or 1) for digits in found.groups())

    def allows(self, suffixes: tuple[int, ...]) -> bool:
        return all(suffix in allowed for suffix, allowed in zip(suffixes, self.suffix_ranges, strict=True))


@cache
def compile_header(pattern: str) -> HeaderPattern:
    regex, ranges = "", []
    for optional, keywords, suffix in _NODE.findall(pattern):
        forms = {form for keyword in keywords.split("|") for form in (keyword.upper(), short_form(keyword))}
        node = f"(?:{'|'.join(map(re.escape, sorted(forms)))})"
        if suffix == "n":
            node += r"\d?"
        elif suffix:
            first, last = map(int, suffix.split("-"))
            ranges.append(range(first, last + 1))
            node += r"(\d{1,6})?"
        regex += f"(?:{node}:)?" if optional else f"{node}:"
    return HeaderPattern(re.compile(regex), tuple(ranges))


def split_unquoted(text: str, separator: str) -> list[str]:
    pieces = [""]
    for token in re.findall(rf"""'[^']*'|"[^"]*"|[^'"{separator}]+|.""", text, re.DOTALL):
        if token == separator:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]


@dataclass(frozen=True)
class MessageUnit:
    header: str  # from the root, in capitals
    is_query: bool
    arguments: tuple[str, ...]
    branch: str  # where the next unit of the message starts


def parse_unit(text: str, branch: str = "") -> MessageUnit:
    found = _UNIT.fullmatch(text)
    if found is None:
        raise ScpiError(-102)
    from_root, header, question, arguments = found.groups()
    header = header.upper()
    if not header.startswith("*"):
        header = header if from_root else branch + header
        branch = header[: header.rfind(":") + 1]
    return MessageUnit(header, bool(question), tuple(split_unquoted(arguments, ",")) if arguments else (), branch)
