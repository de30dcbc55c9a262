"""Changes keys in the text of a set-up. Its comments and its layout stay."""

from collections.abc import Iterable, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.toml import read_toml, toml_text

# Where a value is: ("measurement", "limit"), or ("chain", 0, "factor") for a key of the first part.
KeyPath = Sequence[str | int]
Change = tuple[KeyPath, Any]


def edited(setup: InputFile, changes: Iterable[Change]) -> InputFile:
    """A value of None removes the key or the part. An index past the last part adds a part.

    >>> before = InputFile("bench.toml", b"[scan]\\nUnit = 1  # as exported\\n")
    >>> print(edited(before, [(("scan", "unit"), "dBuV")]).data.decode().strip())
    [scan]
    Unit = "dBuV"  # as exported
    """
    read_toml(setup)  # for its messages, which are better
    document = tomlkit.parse(toml_text(setup))
    for path, value in changes:
        try:
            _change(document, path, value)
        except (TOMLKitError, AttributeError, IndexError, KeyError, TypeError, ValueError):
            cause = f"{'.'.join(map(str, path))} cannot be set here"
            raise InputError(cause, cure="Edit the text of the set-up.", file=setup.name) from None
    return InputFile(setup.name, tomlkit.dumps(document).encode())


def _change(holder: Any, path: KeyPath, value: Any) -> None:
    key, rest = path[0], path[1:]
    if isinstance(key, int):
        exists = key < len(holder)
    else:
        key = next((own for own in holder if own.lower() == key.lower()), key)
        exists = key in holder
    if not exists and value is None:
        return
    if rest:
        if not exists and isinstance(rest[0], int):
            _end_with_blank_line(holder)
            holder[key] = tomlkit.aot()
        elif not exists:
            holder[key] = tomlkit.table()
        _change(holder[key], rest, value)
    elif value is None:
        del holder[key]
    elif isinstance(key, int) and not exists:
        if isinstance(holder, AoT) and holder:
            _end_with_blank_line(holder[-1])
        holder.append(value)
    elif isinstance(key, str) and isinstance(value, dict):
        holder[key] = _inline(value)
    else:
        holder[key] = value


def _end_with_blank_line(table: Any) -> None:
    if not table.as_string().replace("\r", "").endswith("\n\n"):
        table.add(tomlkit.nl())


def _inline(keys: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(keys)
    return table
