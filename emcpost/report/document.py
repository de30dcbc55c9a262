"""What a report says, apart from how it looks. The page, the PDF and the workbook all print this and nothing else."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

SIMULATED = "SIMULATED DATA"
END = "End of report"

# Control codes, halves of a surrogate pair from a file name, and the marks that turn the order of a line round.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Users' text as every format can hold it."""
    return _UNPRINTABLE.sub("?", unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\t", " "))


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # the figure before rounding, for the workbook
    status: str = ""  # a key of colours.STATUS_COLOURS
    detail: str = ""  # in small print below the text


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    most_printed: int | None = None  # the workbook has every row

    @property
    def printed(self) -> Sequence[Sequence[Cell]]:
        return self.rows[: self.most_printed]

    @property
    def left_out(self) -> str:
        count = len(self.rows) - len(self.printed)
        return f"The other {count} rows are in report.xlsx." if count else ""


@dataclass(frozen=True)
class BudgetFigures:
    """What the workbook makes formulas of."""

    rows: Sequence[Mapping[str, Any]]  # from `describe_rows`
    correlations: Mapping[tuple[str, str], float]
    u_c_db: float
    u_lab_db: float
    u_cispr_db: float | None


@dataclass(frozen=True)
class Remark:
    """A finding as it is printed."""

    text: str
    cure: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.cure}".strip()


@dataclass(frozen=True)
class Banner:
    verdict: str
    headline: str
    reasons: Sequence[Remark]
    label: str = ""  # whose verdict it is, where there are two


@dataclass(frozen=True)
class Text:
    text: str
    tone: str = "plain"  # or "note", in small print


@dataclass(frozen=True)
class Remarks:
    items: Sequence[Remark]
    tone: str = "plain"  # or "caution", boxed


@dataclass(frozen=True)
class Facts:
    """Names and values. A pair without a value is left out."""

    pairs: Sequence[tuple[str, str]]
    across: bool = False  # side by side rather than one a line

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", [(name, value) for name, value in self.pairs if value])


@dataclass(frozen=True)
class Picture:
    png: bytes = field(repr=False)
    description: str
    viewer: Mapping[str, Any] | None = field(default=None, repr=False)  # what the page's script zooms into


@dataclass(frozen=True)
class Signatures:
    names: Sequence[tuple[str, str]]  # the role, and who has it if that is known


Block = Banner | Text | Remarks | Facts | Table | Picture | Signatures


@dataclass(frozen=True)
class Chapter:
    name: str  # the anchor in the page, and the key for a laboratory's template
    heading: str
    blocks: Sequence[Block]
    budget: BudgetFigures | None = None


@dataclass(frozen=True)
class Document:
    title: str
    identifier: str  # on every page
    verdict: str  # likewise, in words
    simulated: bool
    chapters: Sequence[Chapter]
    laboratory: str = ""
    logo: bytes = field(default=b"", repr=False)  # PNG

    @property
    def running_line(self) -> str:
        return " · ".join([self.identifier, self.verdict, *([SIMULATED] if self.simulated else [])])
