"""Touchstone 1 and 2, as analysers write them.

The text is parsed here and scikit-rf is handed only arrays: given a path, it would first try to unpickle the file.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.cells import MAX_ROWS
from emcpost.formats.data import NetworkFile
from emcpost.formats.numerals import CUT_IN_LAST_ROW, last_number_is_cut, parse_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.port_impedances import port_impedances_ohm, wave_definition
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import File, decode_text
from emcpost.units import FREQUENCY_UNITS, FloatArray, find_frequency_unit, format_frequency

_EXTENSION = lazy_pattern(r"\.(?:[syz](\d{1,2})p|ts)$", re.IGNORECASE)
_OPENING = lazy_pattern(r"\[version\]|#(?=.*\b[syz]\b)(?:\s*\b(?:[kmg]?hz|[syz]|db|ma|ri|r\s*[\d.,e+]+))+\s*$", re.I)
_STATED = lazy_pattern(r"\s*emcpost\s+(\w+)\s*=\s*(.*?)\s*$")
_POINTS = lazy_pattern(r"\s*(?:number of )?points\s*[:=]\s*(\d{1,9})\s*$", re.IGNORECASE)
_UNCALIBRATED = lazy_pattern(
    r"\bun-?(?:cal\b|calibrated|corrected)|\b(?:correction|cal\w*)\s*[:=]?\s*(?:off|none)", re.I
)
_UNCALIBRATED_TERM = lazy_pattern(r"\b(S\d\d)\s*[:(]\s*(?:NONE|OFF|\w+\(OFF\))", re.IGNORECASE)
_PLACEHOLDER_MAGNITUDE = 1.01e-10  # -200 dB

_Rows = list[tuple[int, list[float]]]


@dataclass
class _Contents:
    name: str
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    rows: _Rows = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None, cure: str = "") -> InputError:
        return InputError(cause, cure=cure, file=self.name, line=line)

    def count(self, keyword: str) -> int | None:
        text = self.keywords.get(keyword)
        if text is not None and not re.fullmatch(r"0*[1-9][0-9]{0,8}", text):
            raise self.error(f"[{keyword.title()}] is {text!r}, not a count")
        return None if text is None else int(text)


def is_touchstone(file: File) -> bool:
    """By its extension, or else by its first line that is not a comment."""
    source = load_file(file)
    if _EXTENSION.search(source.name):
        return True
    try:
        head = decode_text(InputFile(source.name, source.data[:65536]))
    except InputError:
        return False
    lines = (line.partition("!")[0].strip() for line in head.split("\n"))
    return _OPENING.match(next(filter(None, lines), "")[:200]) is not None


def read_network(file: File) -> NetworkFile:
    import skrf

    source = load_file(file)
    contents = _parse(source)
    scale, parameter, form, option_ohm = _options(contents)
    ports, lines, table = _records(contents)
    _check_count(contents, len(table))
    reference_ohm = _references(contents, ports, option_ohm)
    with np.errstate(all="ignore"):
        frequency_hz = np.round(table[:, 0] * scale, 4)
        matrices = _to_s(contents, _matrices(contents, _complex(table[:, 1:], form), ports), parameter, reference_ohm)
    bad = ~np.isfinite(matrices).all(axis=(1, 2)) | ~np.isfinite(frequency_hz) | (frequency_hz < 0)
    if bad.any():
        raise contents.error("the row has a negative frequency or an impossible value", lines[bad.argmax()])
    if form == "ma" and (table[:, 1::2] < 0).any():
        line = lines[(table[:, 1::2] < 0).any(axis=1).argmax()]
        raise contents.error("a magnitude is negative", line, "If the values are in dB or RI, say so on the # line.")
    keep = _rising(contents, frequency_hz, table, lines)
    _note_unmeasured(contents, matrices)
    states_reference = "r" in (contents.options or ()) or "reference" in contents.keywords
    solver_ohm = port_impedances_ohm(
        contents.comments, len(table), ports, source.name, states_reference=states_reference
    )
    if solver_ohm is not None and parameter != "s":
        solver_ohm = None  # Y and Z need no reference, and were turned into S at that of the option line
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(frequency_hz[keep], unit="Hz"),
        s=matrices[keep],
        z0=np.tile(reference_ohm, (keep.size, 1)) if solver_ohm is None else solver_ohm[keep],
        s_def="power" if solver_ohm is None else wave_definition(contents.comments),
        name=re.split(r"[\\/]", source.name)[-1].rsplit(".", 1)[0],
        comments="\n".join(contents.comments),
    )
    stated = {match[1]: match[2] for comment in contents.comments if (match := _STATED.match(comment[:2000]))}
    return NetworkFile(source.name, network, stated, tuple(contents.notes))


def _parse(source: InputFile) -> _Contents:
    text = decode_text(source)
    contents = _Contents(source.name)
    if text.count("\n") > MAX_ROWS:
        raise contents.error(f"has more than {MAX_ROWS // 10**6} million rows")
    keyword = ""
    for line, whole in enumerate(text.split("\n"), 1):
        row, mark, comment = whole.partition("!")
        row = row.strip()
        if mark:
            contents.comments.append(comment.rstrip())
        if row.startswith("["):
            name, _, value = row[1:].partition("]")
            name = " ".join(name.lower().split())
            if keyword != "begin information" or name == "end information":
                keyword = name
                contents.keywords[keyword] = value.strip()
        elif not row or keyword in ("begin information", "noise data"):
            continue
        elif row.startswith("#"):
            options = re.sub(r"\br(?=\d)", "r ", row[1:].lower()).split()
            if contents.options not in (None, options):
                raise contents.error("a second option line disagrees with the first", line, "Keep one of them.")
            contents.options = options
        elif keyword == "reference":
            contents.keywords[keyword] += " " + row
        elif contents.options is None:
            cure = "A Touchstone file has a line such as '# MHz S DB R 50' before its data."
            raise contents.error(f"{row[:40]!r} comes before any option line", line, cure)
        else:
            contents.rows.append((line, _numbers(contents, row, line)))
    if not contents.rows:
        raise contents.error("holds no network data")
    if last_number_is_cut(text):
        raise contents.error("is cut short in its last number", contents.rows[-1][0], CUT_IN_LAST_ROW)
    if "mixed-mode order" in contents.keywords:
        raise contents.error("holds mixed-mode parameters", cure="Save single-ended S-parameters.")
    return contents


def _numbers(contents: _Contents, row: str, line: int) -> list[float]:
    # Commas separate the numbers if points or blanks show that they cannot be decimal marks.
    commas_separate = "." in row or ", " in row or len(row.replace(";", " ").split()) == 1
    cells = row.replace(";", " ").replace(",", " " if commas_separate else ".").split()
    if "." in row and re.search(r"\d,\d", row) and re.search(r"\d\s+[-+\d]", row):
        raise contents.error("the row mixes decimal points and commas", line)
    numbers = []
    for cell in cells:
        number = -math.inf if cell.lower() == "-inf" else parse_number(cell)  # the dB of an exact zero
        if number is None:
            raise contents.error(f"{cell[:40]!r} is not a number", line)
        numbers.append(number)
    if not numbers:
        raise contents.error("the row has no numbers", line)
    return numbers


def _options(contents: _Contents) -> tuple[float, str, str, float]:
    unit, parameter, form, reference_ohm = None, "s", "ma", 50.0
    words = iter(contents.options or ())
    for word in words:
        if find_frequency_unit(word):
            unit = find_frequency_unit(word)
        elif word in ("s", "y", "z"):
            parameter = word
        elif word in ("db", "ma", "ri"):
            form = word
        elif word == "r":
            reference_ohm = _ohms(contents, next(words, "50"))
        elif word not in ("ohm", "ohms"):
            cure = "It takes a frequency unit; S, Y or Z; DB, MA or RI; and R with the reference impedance."
            raise contents.error(f"the option line has {word[:40].upper()!r}", cure=cure)
    if unit is None:
        text = "the option line gives no frequency unit, so it is Touchstone's default, GHz"
        contents.notes.append(caution("frequency-unit-inferred", text))
    return FREQUENCY_UNITS[unit or "GHz"], parameter, form, reference_ohm


def _ohms(contents: _Contents, text: str) -> float:
    ohms = parse_number(text.replace(",", "."))
    if ohms is None or ohms <= 0:
        raise contents.error(f"the reference impedance {text[:40]!r} is not a positive number")
    return ohms


def _references(contents: _Contents, ports: int, option_ohm: float) -> FloatArray:
    given = [_ohms(contents, word) for word in contents.keywords.get("reference", "").split()]
    if given and len(given) != ports:
        raise contents.error(f"[Reference] gives {len(given)} impedances for {ports} ports")
    return np.array(given or [option_ohm] * ports)


def _records(contents: _Contents) -> tuple[int, list[int], FloatArray]:
    """The number of ports, and for each frequency its line and its numbers."""
    ports = contents.count("number of ports")
    if ports is not None:
        full = contents.keywords.get("matrix format", "full").lower() == "full"
        width = 1 + (2 * ports**2 if full else ports * (ports + 1))
        records = _join(contents.rows, lambda record, _: len(record) < width)
    else:
        records = contents.rows
        if len(records) > 1 and len(records[0][1]) % 2 and not len(records[1][1]) % 2:
            records = _join(records, lambda _, numbers: not len(numbers) % 2)  # pairs with no frequency before them
        ports = _ports(contents, *records[0])
        width = 1 + 2 * ports**2
    if ports == 2:
        records = _without_noise(records)
    expected = width if "number of ports" in contents.keywords else len(records[0][1])
    for line, numbers in records:
        if len(numbers) != expected:
            cure = "The file is cut short or damaged. Copy or save it again."
            raise contents.error(f"the row has {len(numbers)} numbers where {expected} are expected", line, cure)
    return ports, [line for line, _ in records], np.array([numbers[:width] for _, numbers in records])


def _join(rows: _Rows, continues: Callable[[list[float], list[float]], bool]) -> _Rows:
    records: _Rows = []
    for line, numbers in rows:
        if records and continues(records[-1][1], numbers):
            records[-1][1].extend(numbers)
        else:
            records.append((line, list(numbers)))
    return records


def _ports(contents: _Contents, line: int, numbers: list[float]) -> int:
    extension = _EXTENSION.search(contents.name)
    named = int(extension[1]) if extension and extension[1] else None
    ports = math.isqrt((len(numbers) - 1) // 2)
    extra = len(numbers) - 1 - 2 * ports**2
    if not ports or (extra and ports != named):
        cure = "A one-port has 3 numbers a frequency and a two-port has 9."
        raise contents.error(f"the row has {len(numbers)} numbers, which fits no {named or 'n'}-port", line, cure)
    if extra:
        text = f"each row has {extra} numbers more than a {ports}-port needs; they were left out"
        contents.notes.append(caution("network-ports", text))
    elif named not in (None, ports):
        text = f"the extension says {named} ports but the rows are of a {ports}-port, and were read so"
        contents.notes.append(caution("network-ports", text))
    return ports


def _without_noise(records: _Rows) -> _Rows:
    """Noise rows have five numbers and start where the frequency falls back. Full rows that fall back are data."""
    end = len(records)
    while end > 1 and len(records[end - 1][1]) == 5:
        end -= 1
    return records[:end] if end < len(records) and records[end][1][0] <= records[end - 1][1][0] else records


def _check_count(contents: _Contents, found: int) -> None:
    stated = contents.count("number of frequencies")
    if stated is None:
        commented = [int(match[1]) for comment in contents.comments if (match := _POINTS.match(comment[:100]))]
        stated = max([found, *commented])
    if stated != found:
        cure = "Copy or save it again. If rows were removed on purpose, correct the count."
        raise contents.error(f"states {stated} frequencies but holds {found}", cure=cure)


def _complex(pairs: FloatArray, form: str) -> Any:
    first, second = pairs[:, ::2], pairs[:, 1::2]
    if form == "ri":
        return first + 1j * second
    return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def _matrices(contents: _Contents, values: Any, ports: int) -> Any:
    layout = contents.keywords.get("matrix format", "full").lower()
    order = contents.keywords.get("two-port data order", "21_12")
    if layout not in ("full", "lower", "upper") or order not in ("21_12", "12_21"):
        raise contents.error("has an unknown [Matrix Format] or [Two-Port Data Order]")
    if layout == "full" or values.shape[1] == ports**2:
        matrices = values.reshape(-1, ports, ports)
        return matrices.transpose(0, 2, 1) if ports == 2 and order == "21_12" else matrices
    rows, columns = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
    matrices = np.empty((len(values), ports, ports), dtype=complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = values
    return matrices


def _to_s(contents: _Contents, matrices: Any, parameter: str, reference_ohm: FloatArray) -> Any:
    if parameter == "s":
        return matrices
    if "version" in contents.keywords:  # version 1 values are already normalised
        root = np.sqrt(np.outer(reference_ohm, reference_ohm))
        matrices = matrices / root if parameter == "z" else matrices * root
    identity = np.eye(reference_ohm.size)
    try:
        reflected = np.linalg.solve(matrices + identity, matrices - identity)
    except np.linalg.LinAlgError:
        raise contents.error(f"its {parameter.upper()}-parameters have no S-parameters") from None
    return reflected if parameter == "z" else -reflected


def _rising(contents: _Contents, frequency_hz: FloatArray, table: FloatArray, lines: list[int]) -> Any:
    """The rows in order of frequency, each frequency once."""
    _, keep, inverse = np.unique(frequency_hz, return_index=True, return_inverse=True)
    differs = (table[:, 1:] != table[keep[inverse], 1:]).any(axis=1)
    if differs.any():
        row = differs.argmax()
        cause = f"{format_frequency(frequency_hz[row])} is also on line {lines[keep[inverse[row]]]}, with other values"
        raise contents.error(cause, lines[row], "Keep one of the two rows.")
    if (np.diff(frequency_hz) < 0).any():
        contents.notes.append(note("rows-sorted", "the frequencies are not in rising order; they were sorted"))
    return keep


def _note_unmeasured(contents: _Contents, matrices: Any) -> None:
    comments = "\n".join(comment[:500] for comment in contents.comments)
    if terms := sorted({term.upper() for term in _UNCALIBRATED_TERM.findall(comments)}):
        contents.notes.append(
            caution("network-uncalibrated", f"the analyser marked {', '.join(terms)} as not calibrated")
        )
    elif mark := _UNCALIBRATED.search(comments):
        text = f"a comment says that the data are not calibrated: {mark[0]!r}"
        contents.notes.append(caution("network-uncalibrated", text))
    for row, column in np.argwhere((np.abs(matrices) < _PLACEHOLDER_MAGNITUDE).all(axis=0)):
        if row != column and matrices.shape[1] == 2:
            text = f"S{row + 1}{column + 1} is zero throughout: a placeholder, not a measurement"
            contents.notes.append(caution("network-placeholder", text))
