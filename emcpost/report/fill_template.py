"""Fills a laboratory's page template. It runs as a program of its own, so that it can be stopped.

Standard input has JSON with `source`, `variables` and `sections`; the answer has `body`, or `error` and `line`.
"""

import json
import sys
import traceback
from typing import Any

from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup


def fill(source: str, variables: dict[str, Any], sections: dict[str, str]) -> dict[str, Any]:
    sandbox = ImmutableSandboxedEnvironment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    ready = {name: Markup(html) for name, html in sections.items()}
    try:
        return {"body": sandbox.from_string(source).render(variables, sections=ready)}
    except Exception as error:  # whatever an expression in it can raise
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"]
        return {"error": str(error) or type(error).__name__, "line": lines[-1] if lines else None}


if __name__ == "__main__":
    json.dump(fill(**json.load(sys.stdin)), sys.stdout)
