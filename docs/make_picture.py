"""Makes the README's picture, the workbench after a simulated chamber test: python -m docs.make_picture

It needs Chromium, and takes about a minute.
"""

import io
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from benchmarks.browser import LAPTOP, PATIENCE_MS, chromium
from emcpost.ui.server import Server

TARGET = Path(__file__).with_name("workbench.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Server(Path()) as server, chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(3 * PATIENCE_MS)
        page.goto(server.address)
        page.get_by_role("tab", name="Live").click()
        page.get_by_role("tab", name="A simulated one").click()
        page.get_by_label("Scene", exact=True).select_option("chamber-fail")
        page.get_by_label("Pace").select_option("0")
        page.get_by_label("Let me review").uncheck()
        page.get_by_role("button", name="Start the scan").click()
        page.get_by_role("button", name="The chamber is empty").click()
        page.get_by_role("tab", name="Emissions").click()
        page.locator(".start button:enabled").wait_for()
        page.locator(".folder").evaluate("name => name.remove()")  # a scratch folder's
        page.mouse.move(0, 0)
        picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").save(TARGET, optimize=True)
    print(TARGET)


if __name__ == "__main__":
    main()
