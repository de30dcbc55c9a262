"""A document as one HTML file that asks for nothing else."""

import base64
import hashlib
import re
import traceback
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.text import decode_text
from emcpost.report.document import END, SIMULATED, Document, plain

# The content security policy does not govern these: they can send the reader elsewhere, or look up a host.
_UNGOVERNED = re.compile(r"<(?:meta|link|iframe)\b", re.IGNORECASE)


def html_page(document: Document, template: InputFile | None = None, variables: Mapping[str, Any] | None = None) -> str:
    """A laboratory's `template` lays out the body. The policy, the script and the running marks stay ours."""
    from markupsafe import Markup

    macros: Any = _template("blocks.html").module
    chapters = {"header": macros.header(document), **{each.name: macros.chapter(each) for each in document.chapters}}
    body = Markup("\n").join(chapters.values())
    if template:
        body = Markup(_UNGOVERNED.sub("<wbr", _render_own(template, {**(variables or {}), "sections": chapters})))
    script = _resource("plot.js")
    return _template("frame.html").render(
        document=document,
        body=body,
        style=Markup(_resource("report.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        running_line=Markup("".join(f"\\{ord(character):06x}" for character in plain(document.running_line))),
        simulated=SIMULATED,
        end=END,
    )


def _render_own(template: InputFile, variables: Mapping[str, Any]) -> str:
    try:
        return str(_sandbox().from_string(decode_text(template)).render(variables))
    except Exception as error:  # whatever an expression in it can raise
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"]
        raise InputError(
            f"the template cannot be filled in: {error}",
            cure="It has the variables sections, report and result, and cannot include other files.",
            file=template.name,
            line=lines[-1] if lines else None,
        ) from None


def _sandbox() -> Any:
    from jinja2 import StrictUndefined
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    def printable(value: Any) -> Any:
        return plain(value) if type(value) is str else value

    return ImmutableSandboxedEnvironment(
        autoescape=True, undefined=StrictUndefined, finalize=printable, trim_blocks=True, lstrip_blocks=True
    )


@cache
def _template(name: str) -> Any:
    environment = _sandbox()
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["png_uri"] = lambda png: "data:image/png;base64," + base64.b64encode(png).decode()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_resource(name))


def _resource(name: str) -> str:
    return files(__package__).joinpath("data", name).read_text(encoding="utf-8")
