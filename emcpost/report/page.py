"""A document as one HTML file that asks for nothing else."""

import base64
import hashlib
import json
import re
import subprocess
import sys
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.text import decode_text
from emcpost.report.document import END, SIMULATED, Document, plain
from emcpost.report.own_files import sealed_page
from emcpost.report.png import SIGNATURE

TEMPLATE_TIME_S = 10.0
# The content security policy does not govern these: they can send the reader elsewhere, or look up a host.
_UNGOVERNED = re.compile(r"<(?:meta|link|iframe)\b", re.IGNORECASE)


def html_page(
    document: Document, template: InputFile | None = None, variables: Mapping[str, Any] | None = None
) -> bytes:
    """A laboratory's `template` lays out the body. The policy, the script, the verdict and the marks stay ours."""
    from markupsafe import Markup

    macros: Any = _template("blocks.html").module
    chapters = {"header": macros.header(document), **{each.name: macros.chapter(each) for each in document.chapters}}
    body = Markup("\n").join(chapters.values())
    if template:
        body = Markup(_UNGOVERNED.sub("<wbr", plain(_filled(template, variables or {}, chapters))))
    script = _resource("plot.js")
    page = _template("frame.html").render(
        document=document,
        body=body,
        style=Markup(_resource("report.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        running_line=Markup("".join(f"\\{ord(character):06x}" for character in plain(document.running_line))),
        simulated=SIMULATED,
        end=END,
        own_template=bool(template),
    )
    return sealed_page(page.encode(errors="replace"))


def _filled(template: InputFile, variables: Mapping[str, Any], sections: Mapping[str, str]) -> str:
    job = json.dumps({"source": decode_text(template), "variables": variables, "sections": sections})
    # -P keeps the script's own folder off the path, where numbers.py would hide the standard module.
    command = [sys.executable, "-P", str(Path(__file__).with_name("fill_template.py"))]
    try:
        done = subprocess.run(command, input=job.encode(), capture_output=True, timeout=TEMPLATE_TIME_S, check=True)
        answer = json.loads(done.stdout)
    except subprocess.TimeoutExpired:
        answer = {"error": f"it was still running after {TEMPLATE_TIME_S:g} s"}
    except subprocess.CalledProcessError:
        answer = {"error": "the process that ran it was ended, for want of memory perhaps"}
    if "error" in answer:
        raise InputError(
            f"the template cannot be filled in: {answer['error']}",
            cure="It has the variables sections, report and result, and cannot include other files.",
            file=template.name,
            line=answer.get("line"),
        )
    return str(answer["body"])


@cache
def _template(name: str) -> Any:
    from jinja2 import Environment, StrictUndefined

    def printable(value: Any) -> Any:
        return plain(value) if type(value) is str else value

    environment = Environment(
        optimized=False,
        autoescape=True,
        undefined=StrictUndefined,
        finalize=printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["data_uri"] = _data_uri
    environment.policies["json.dumps_function"] = lambda data, **_: to_json(data, inf_nan_mode="null").decode()
    return environment.from_string(_resource(name))


def _data_uri(image: bytes) -> str:
    kind = "png" if image.startswith(SIGNATURE) else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _resource(name: str) -> str:
    return files(__package__).joinpath("data", name).read_text(encoding="utf-8")
