"""The sections of a set-up, and faults in them told by key and line."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import Field, ValidationError

from emcpost.errors import EmcpostError, InputError
from emcpost.setup.budget.build import BudgetSection
from emcpost.setup.chain.build import MismatchSection, PartSection, ReceiverSection
from emcpost.setup.exclusions import ExcludeSection, Waivers
from emcpost.setup.live import LiveSection, PositionerSection
from emcpost.setup.measurement import MeasurementSection, ScanSection
from emcpost.setup.report import ReportSection
from emcpost.setup.section import UNKNOWN_KEY, KeyRefused, Section
from emcpost.setup.verify import VerifySection

Path = Sequence[str | int]
AnySection = TypeVar("AnySection", bound=Section)

_PLAIN_WORDS = {
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "float_type": "must be a number, without quotes",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false, without quotes",
    "tuple_type": "must be a list",
    "list_type": "must be a list",
}


class Sections(Section):
    measurement: MeasurementSection
    scan: ScanSection = Field(default_factory=ScanSection)
    exclude: tuple[ExcludeSection, ...] = ()
    waive: Waivers = Field(default_factory=dict)
    chain: tuple[PartSection, ...] = ()
    receiver: ReceiverSection = Field(default_factory=ReceiverSection)
    mismatch: MismatchSection = Field(default_factory=MismatchSection)
    budget: BudgetSection = Field(default_factory=BudgetSection)
    live: LiveSection = Field(default_factory=LiveSection)
    positioner: PositionerSection = Field(default_factory=PositionerSection)
    verify: VerifySection = Field(default_factory=VerifySection)
    report: ReportSection = Field(default_factory=ReportSection)


def validate(model: type[AnySection], table: Mapping[str, Any], name: str, text: str) -> AnySection:
    """`name` and `text` are the file's, for the message."""
    try:
        return model.model_validate(dict(table))
    except ValidationError as faults:
        # Our own messages say more than pydantic's, which also lists each member of a union that did not fit.
        fault = min(faults.errors(), key=lambda fault: not isinstance(fault.get("ctx", {}).get("error"), EmcpostError))
    path = _existing_part(table, fault["loc"])
    error = fault.get("ctx", {}).get("error")
    if isinstance(error, KeyRefused):
        path.append(error.key)
    if isinstance(error, EmcpostError):
        cause, cure = error.cause, error.cure
        if cause == UNKNOWN_KEY and (homes := _sections_with(model, str(path[-1]).lower())):
            cure = f"If it is meant for {' or '.join(homes)}, move it there. {cure}"
    elif fault["type"] == "missing":
        last = fault["loc"][-1]
        cause, cure = ("needs two values" if isinstance(last, int) else f"{last!r} is missing"), ""
    else:
        cause = _PLAIN_WORDS.get(fault["type"]) or re.sub("^(Input|Value error,) ", "", fault["msg"])
        cure = f"Write each as [[{path[0]}]], with two brackets." if path in (["chain"], ["exclude"]) else ""
    raise key_error(path, cause, cure, name, text)


def key_error(path: Path, cause: str, cure: str, name: str, text: str) -> InputError:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    return InputError(f"{key}: {cause}" if key else cause, cure=cure, file=name, line=_find_line(text, path))


def _sections_with(model: type[Section], key: str) -> list[str]:
    """A key that is added at the end of a file lands in the last section."""
    homes = []
    for name, info in model.model_fields.items():
        is_list = bool(get_args(info.annotation))
        section = get_args(info.annotation)[0] if is_list else info.annotation
        if key in getattr(section, "model_fields", ()):
            homes.append(f"[[{name}]]" if is_list else f"[{name}]")
    return homes


def _existing_part(table: Any, location: Path) -> list[str | int]:
    """Pydantic's location, less the names of types and validators that it puts in."""
    path: list[str | int] = []
    for part in location:
        if isinstance(table, Mapping):
            keys = [key for key in table if key == part] or [key for key in table if str(key).lower() == part]
            if not keys:
                continue
            part = keys[0]
        elif not (isinstance(table, list | tuple) and isinstance(part, int) and part < len(table)):
            continue
        path.append(part)
        table = table[part]
    return path


def _find_line(text: str, path: Path) -> int | None:
    """Follows the keys down the text. tomllib keeps no positions."""
    lines = [line.split("#")[0] for line in text.splitlines()]
    found = None
    for depth, part in enumerate(path):
        if isinstance(part, int):
            continue
        pattern = re.compile(rf"""(^|[\s\[.{{,"']){re.escape(part)}["']?\s*[\].=]""", re.IGNORECASE)
        hits = [number for number in range(found or 0, len(lines)) if pattern.search(lines[number])]
        item = path[depth + 1] if depth + 1 < len(path) else 0
        headers = [number for number in hits if lines[number].lstrip().startswith("[[")]
        if isinstance(item, int) and item < len(headers):
            found = headers[item]
        elif hits:
            found = hits[0]
    return None if found is None else found + 1
