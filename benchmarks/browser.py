"""Headless Chromium, for the tests, the workbench's benchmark and the README's picture."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

LAPTOP = {"width": 1366, "height": 768}
PATIENCE_MS = 120_000
NO_BROWSER = "there is no Chromium on PATH, and EMCPOST_BROWSER names none"
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-sync --disable-background-networking "
    "--disable-component-update"
)


def find_chromium() -> str | None:
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    return os.environ.get("EMCPOST_BROWSER") or next(filter(None, found), None)


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (path := find_chromium()):
        raise SystemExit(NO_BROWSER)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=_QUIET.split(), timeout=PATIENCE_MS)
        yield launched
        launched.close()
