"""Makes the manual's pictures: python -m docs.make_picture [guide | workbench]

The README's picture of the workbench needs Chromium, and takes about a minute.
"""

import io
import shlex
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from benchmarks.browser import LAPTOP, PATIENCE_MS, chromium
from emcpost.cli.main import run
from emcpost.simulators import Simulator
from emcpost.ui.server import Server

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"
GUIDE_WIDTH_PX = 900
SCANS = {
    "conducted": "L=line.csv N=neutral.csv L=line-finals.csv N=neutral-finals.csv",
    "radiated": "H=horizontal.csv V=vertical.csv H=horizontal-finals.csv V=vertical-finals.csv",
}


def save_small(picture: Image.Image, name: str) -> None:
    picture = picture.convert("RGB")
    picture.thumbnail((GUIDE_WIDTH_PX, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / f"{name}.png", optimize=True)


def guide() -> None:
    """The plots that the guide's commands write. Of a result's plot, only the first position's half is kept."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, scans in SCANS.items():
            with chdir(EXAMPLES / name):
                run(["evaluate", *shlex.split(scans), "--setup", "bench.toml", "--out", f"{scratch}/{name}"])
            with Image.open(f"{scratch}/{name}/plot.png") as plot:
                save_small(plot.crop((0, 0, plot.width, plot.height // 2)), name)
        with Simulator("keysight-pna") as vna:
            run(
                ["cable", "--vna", vna.address, "--start", "30 MHz", "--stop", "1 GHz", "--out", f"{scratch}/cable.s2p"]
            )
        with Image.open(f"{scratch}/cable.png") as plot:
            save_small(plot, "cable")


def workbench() -> None:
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
    picture.convert("RGB").save(DOCS / "workbench.png", optimize=True)


if __name__ == "__main__":
    for which in sys.argv[1:] or ("guide", "workbench"):
        {"guide": guide, "workbench": workbench}[which]()
