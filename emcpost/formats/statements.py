"""What a file says of the test, rather than of the instrument: the product, its supply, the limit and the outcome."""

import re
from collections.abc import Mapping
from typing import Any

from emcpost.formats.languages import in_english

FAILED = re.compile(r"\W*(?:fail(?:ed|s)?|ng|not passed|non-?compliant)\W*", re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r"\W*([^\W\d][^:=,;\t]{0,40})[:=,;\t]+[\s\"]*([^,;\t\"]+)")
_KEYS = {
    "product": re.compile(r"(?:eut|dut|product|test item|(?:equipment|device) under test)(?: (?:name|model|type))?"),
    "supply": re.compile(r"(?:test |input |mains |supply |eut )?(?:voltage|supply|mains|power(?: supply| source)?)"),
    "limit name": re.compile(r"(?:test )?(?:limits?(?: line| name)?|standard|spec(?:ification)?)"),
    "outcome": re.compile(r"(?:test |overall |final )?(?:result|verdict|judge?ment)|limit (?:test|check)"),
}
_VOLTS = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?v(?:olts?|ac|dc)?\b", re.IGNORECASE)
_NO_NAME = re.compile(r"\W*(?:on|off|n/?a|none|)\W*", re.IGNORECASE)


def statements_in(text: str) -> dict[str, str]:
    """Of one row above a table."""
    if (pair := _KEY_AND_VALUE.match(text)) is None:
        return {}
    key = " ".join(in_english(pair[1]).lower().split())
    return {name: pair[2].strip() for name, keys in _KEYS.items() if keys.fullmatch(key)}


def statement_fields(stated: Mapping[str, str]) -> dict[str, Any]:
    """Under their names in `Trace`."""
    product, volts = stated.get("product", ""), _VOLTS.findall(stated.get("supply", ""))
    return {
        "product": None if _NO_NAME.fullmatch(product) else product,
        "supply_v": float(volts[0]) if len(volts) == 1 else None,
        "own_limit_name": stated.get("limit name"),
        "own_failed": True if FAILED.fullmatch(stated.get("outcome", "")) else None,
    }
