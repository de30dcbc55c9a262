"""What a report says, apart from how it looks. Every format prints this and nothing else."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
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
    value: float | None = field(default=None, compare=False)  # the figure before rounding, for the workbook
    status: str = ""  # a key of colours.STATUS_COLOURS
    detail: str = ""  # in small print below the text


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""
    numeric: bool = False
    group: str = ""  # a heading over the neighbouring columns that share it


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    most_printed: int | None = None  # the workbook has every row

    @property
    def printed(self) -> Sequence[Sequence[Cell]]:
        return self.rows[: self.most_printed]

    @property
    def heads(self) -> list[Cell]:
        return [Cell(column.heading, detail=column.unit) for column in self.columns]

    @property
    def indented(self) -> list[bool]:
        """Text that follows a figure would touch it, since the one is set to the left and the other to the right."""
        return [False, *(before.numeric and not column.numeric for before, column in pairwise(self.columns))]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The row above the headings, as texts and how many columns each spans. Empty if there is no such row."""
        spans = [(group, len(list(run))) for group, run in groupby(column.group for column in self.columns)]
        return spans if any(group for group, _ in spans) else []

    @property
    def left_out(self) -> str:
        count = len(self.rows) - len(self.printed)
        return f"The other {count} rows are in the workbook of this test." if count else ""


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
    image: bytes = field(repr=False)  # PNG, or JPEG for a photograph
    description: str  # for a reader who cannot see it
    viewer: Mapping[str, Any] | None = field(default=None, repr=False)  # what the page's script zooms into
    caption: str = ""


@dataclass(frozen=True)
class Photos:
    """Two abreast."""

    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # a chapter's own heading is of level 1


@dataclass(frozen=True)
class Contents:
    chapters: Sequence[tuple[str, str]]  # the name and the heading of each


@dataclass(frozen=True)
class Signatures:
    names: Sequence[tuple[str, str]]  # the role, and who has it if that is known


Block = Banner | Text | Remarks | Facts | Table | Picture | Photos | Heading | Contents | Signatures


@dataclass(frozen=True)
class Chapter:
    name: str  # the anchor in the page, and the key for a laboratory's template
    heading: str
    blocks: Sequence[Block]
    budget: BudgetFigures | None = None
    new_page: bool = False

    def as_section(self, heading: str = "") -> list[Block]:
        """Its blocks as a part of another chapter, under its own heading or another."""
        lower = [Heading(each.text, each.level + 1) if isinstance(each, Heading) else each for each in self.blocks]
        return [Heading(heading or self.heading), *lower]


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
    def has_cover(self) -> bool:
        return self.chapters[0].name == "cover"

    @property
    def laboratory_name(self) -> str:
        return self.laboratory.strip().partition("\n")[0]

    @property
    def laboratory_address(self) -> str:
        return self.laboratory.strip().partition("\n")[2]

    @property
    def running_line(self) -> str:
        return " · ".join([self.identifier, self.verdict, *([SIMULATED] if self.simulated else [])])
