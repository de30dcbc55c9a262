"""Times the workbench against one `emcpost evaluate`, on a million points: python benchmarks/workbench_speed.py

It needs Chromium. "Drawn" runs from handing the file to the page until the canvas shows it, with the workbench open.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from browser import LAPTOP, PATIENCE_MS, chromium

POINTS = 1_000_000
ROUNDS = 5
PEAKS_HZ = np.geomspace(33e6, 950e6, 40)  # each one point wide, and all equally high
SETUP = '[measurement]\nmethod = "sac"\nlimit = "cispr32-b-3m"\n[[chain]]\nkind = "antenna"\nfactor = 10\n'

REVISION = "document.querySelector('.spectrum')?.dataset.revision"
# For each share of the axis, how far below the top of the axes the trace's blue begins, in pixels.
TOPS = """shares => {
    const canvas = document.querySelector("canvas");
    const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = document.querySelector(".u-over");
    return shares.map((share) => {
        const left = Math.round(offsetLeft + share * offsetWidth) - 2;
        const { data } = canvas.getContext("2d").getImageData(left, offsetTop, 5, offsetHeight);
        let at = 0;
        while (at < data.length && !(data[at + 3] > 100 && data[at + 2] > data[at] + 100)) at += 4;
        return Math.floor(at / 20);
    });
}"""


def write_scan(path: Path, seed: int) -> None:
    frequency_hz = np.linspace(30e6, 1e9, POINTS)
    level = np.random.default_rng(seed).normal(8, 0.7, POINTS)
    level[frequency_hz.searchsorted(PEAKS_HZ)] = 24.0
    rows = np.column_stack([frequency_hz, level])
    np.savetxt(path, rows, "%.0f,%.2f", header="Frequency (Hz),Peak (dBuV)", comments="")


def seconds(job: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    job()
    return time.perf_counter() - start_s


def until_drawn(page: Any, action: Callable[[], object]) -> None:
    before = page.evaluate(REVISION)
    action()
    page.locator(f".spectrum[data-revision]:not([data-revision='{before}']) canvas").wait_for()
    page.evaluate("new Promise(requestAnimationFrame)")


def peaks_seen(page: Any) -> int:
    """Those that are as high on the canvas as the highest, and clear of the noise between them."""
    shares = np.log(PEAKS_HZ / 30e6) / np.log(1e9 / 30e6)
    peaks, noise = (np.array(page.evaluate(TOPS, each.tolist())) for each in (shares, shares + 0.01))
    return int(np.sum((peaks <= peaks.min() + 2) & (peaks < noise.min() - 50)))


def main(folder: Path) -> None:
    emcpost = [sys.executable, "-m", "emcpost"]
    (folder / "work").mkdir()
    (folder / "work" / "bench.toml").write_text(SETUP)
    times_s: dict[str, list[float]] = {"emcpost evaluate": [], "drawn": [], "redrawn": []}
    seen = []
    serve = [*emcpost, "ui", str(folder / "work"), "--no-browser"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server, chromium() as browser:
        try:
            page = browser.new_page(viewport=LAPTOP)
            page.set_default_timeout(PATIENCE_MS)
            page.goto(server.stdout.readline())
            factor = page.get_by_role("group", name="Antenna").get_by_label("Factor")
            factor.wait_for()
            for number in range(ROUNDS):
                scan = folder / f"scan-{number}.csv"  # a new one each time, so that nothing is remembered
                write_scan(scan, number)
                command = [*emcpost, "evaluate", str(scan), "--setup", str(folder / "work" / "bench.toml")]
                times_s["emcpost evaluate"].append(seconds(partial(subprocess.run, command, capture_output=True)))
                drop = partial(page.get_by_label("Add files").set_input_files, scan)
                times_s["drawn"].append(seconds(partial(until_drawn, page, drop)))
                seen.append(peaks_seen(page))
                factor.fill(str(9 - number))
                times_s["redrawn"].append(seconds(partial(until_drawn, page, partial(factor.press, "Enter"))))
                seen.append(peaks_seen(page))
                page.get_by_role("button", name=f"Remove {scan.name}").click()
                page.locator(".steps").wait_for()
        finally:
            server.terminate()
    best_s = min(times_s["emcpost evaluate"])
    for name, each_s in times_s.items():
        print(f"{name:18}{min(each_s):6.2f} s{min(each_s) / best_s:7.2f} x    first time {each_s[0]:.2f} s")
    print(f"Peaks on the canvas, in the worst of {len(seen)} drawings: {min(seen)} of {PEAKS_HZ.size}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
