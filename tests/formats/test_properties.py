"""Tables written in random dialects read back the same, and damaged files give only our own errors."""

import csv
import io
import random
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emcpost.errors import InputError
from emcpost.formats.cells import read_rows
from emcpost.formats.factors import read_factor_table
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile
from emcpost.formats.toml import read_toml
from emcpost.sessions.inspect import inspect_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POINTS = st.dictionaries(st.integers(9, 6_000_000), st.integers(-9999, 9999), min_size=2, max_size=8)


@st.composite
def written_tables(draw):
    """A file, and the hertz and levels that were put in it."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    points = draw(POINTS)
    unit, scale = one_of(("Hz", 1), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9))
    delimiter, decimal, case = one_of(*",;\t| "), one_of(*".,"), one_of(str, str.upper, str.lower)
    level_unit, place = one_of("dBuV", "dBµV", "dB(µV)"), one_of("heading", "row", "glued", "beside")
    form = one_of("{:.10g}", "{:.6f}", "{:+.9E}")
    rows = [
        [form.format(value).replace(".", decimal) for value in (khz * 1e3 / scale, level / 100)]
        for khz, level in points.items()
    ]
    names, units = ["Frequency", "Peak"], [case(unit), case(level_unit)]
    heads = [[f"{case(name)}[{unit}]" for name, unit in zip(names, units, strict=True)]] if place == "heading" else []
    heads = heads or [[*map(case, names)], *([units] if place == "row" else [])]
    if place == "glued":
        rows = [[cell + unit for cell, unit in zip(row, units, strict=True)] for row in rows]
    if draw(st.booleans()):
        heads, rows, units = [row[::-1] for row in heads], [row[::-1] for row in rows], units[::-1]
    if place == "beside":
        heads, rows = [[heads[0][0], "", heads[0][1], ""]], [[a, units[0], b, units[1]] for a, b in rows]
    if delimiter != " " and draw(st.booleans()):
        heads, rows = [["", *row] for row in heads], [[str(n), *row] for n, row in enumerate(rows, 1)]
    table = [*one_of([], [["Kettle 2"], ["Operator", "A"], []]), *heads, *rows, *one_of([], [[], ["End of data"]])]
    stream = io.StringIO()
    if delimiter == " ":
        stream.writelines("   ".join(filter(None, row)) + "\n" for row in table)
    else:
        stream.write(one_of("", f"sep={delimiter}\n"))
        quoting, tail = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), one_of([], [""])
        csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(r + tail for r in table)
    text = stream.getvalue().replace("\n", one_of("\n", "\r\n", "\r"))
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", *([] if "Μ" in text else ["cp1252"]))
    return InputFile("table.txt", text.encode(encoding)), {khz * 1e3: level / 100 for khz, level in points.items()}


@settings(max_examples=80)
@given(written_tables())
def test_a_table_reads_back_from_any_dialect(written):
    file, points = written
    try:
        (trace,) = read_scan(file)
    except InputError as error:
        assert "decimal mark or group thousands" in error.cause
        assert re.search(rb"\d[.,]\d\d\d", file.data.replace(b"\0", b""))
        return
    assert (trace.frequency_hz.tolist(), trace.level.tolist()) == ([*points], [*points.values()])
    assert (trace.unit, trace.detector) == ("dBuV", "peak")
    factors, limit = read_factor_table(file), read_limit_table(file)
    assert dict(zip(factors.frequency_hz, factors.value_db, strict=True)) == points
    assert [(segment.start_hz, segment.start_level) for segment in limit.segments] == sorted(points.items())[:-1]


SPLINTERS = [
    *',;\t \n"#.-0[]:',
    "",
    "\0",
    "\r",
    "---",
    "1e999",
    "1e308",
    "9" * 30,
    "nan",
    "MHz",
    "dBm",
    "V",
    "²",
    "0,0\n",
    *("(", ")", "/", "Ω", "dB/", "#N/A", "#####", "3 m", "Marker", "Limit", "S21", "Phase", "=", "Distance"),
]


def damaged(text, dice):
    for _ in range(dice.randint(1, 3)):
        pieces = text.splitlines(keepends=True) if dice.random() < 0.4 else re.split(r"([,;\t \n])", text)
        at = dice.randrange(len(pieces) or 1)
        pieces[at : at + dice.choice([0, 1, 1, 2, 999])] = [dice.choice(dice.choice([SPLINTERS, pieces or [""]]))]
        text = "".join(pieces)
    return InputFile("damaged", text.encode())


def test_damaged_files_give_only_our_own_errors(any_layout):
    dice = random.Random(any_layout)
    # inspect_file runs the reader that fits the file; the others take turns.
    for other in (read_scan, read_factor_table, read_limit_table, read_rows, read_toml) * 3:
        file = damaged(any_layout, dice)
        for reader in (inspect_file, other):
            with suppress(InputError):
                assert reader(file) is not None
