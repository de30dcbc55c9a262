import io
import math

import pypdf
import pytest

from benchmarks.browser import PATIENCE_MS


@pytest.fixture
def visit(browser):
    """Opens a report. No test may leave a console message, an error or a request behind."""
    faults, pages = [], []

    def call(written, **options):
        address = (written.folder / "report.html").as_uri()
        page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True, **options)
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda it: it.url == address or it.url.startswith("data:") or faults.append(it.url))
        page.goto(address)
        pages.append(page)
        return page

    yield call
    for page in pages:
        page.close()
    assert faults == []


def view_hz(page):
    return [float(page.locator("canvas").first.get_attribute(f"data-{end}-hz")) for end in ("start", "stop")]


def point_at(page, frequency_hz):
    """Moves the mouse to the top of the plot at a frequency."""
    box, (start_hz, stop_hz) = page.locator("canvas").first.bounding_box(), view_hz(page)
    share = math.log(frequency_hz / start_hz) / math.log(stop_hz / start_hz)
    page.mouse.move(box["x"] + 58 + share * (box["width"] - 88), box["y"] + 15)
    return page.locator("output").first.inner_text()


def test_the_plot_zooms_and_reads_out(visit, failed):
    page = visit(failed)
    page.locator(".viewer").first.scroll_into_view_if_needed()
    assert page.locator(".verdict").inner_text() == "FAIL"
    assert view_hz(page) == pytest.approx([30e6, 1e9])
    point_at(page, 250e6)
    page.mouse.down()
    point_at(page, 350e6)
    page.mouse.up()
    assert view_hz(page) == pytest.approx([250e6, 350e6], rel=0.01)
    told = point_at(page, 300e6)
    assert all(words in told for words in ("300 MHz", "49.50 dBµV/m", "limit 47.00", "-2.50 dB, inconclusive"))
    page.get_by_role("button", name="Reset").first.click()
    assert view_hz(page) == pytest.approx([30e6, 1e9])
    page.get_by_role("button", name="Peak").first.click()
    assert "margin -0.003 dB, fail" in point_at(page, 100e6)


def test_an_excluded_band_is_shaded_in_the_plot_that_zooms(visit, write, radiated, coarse):
    setup = radiated(exclude=[{"range": ["400 MHz", "500 MHz"], "reason": "the product's own radio"}])
    page = visit(write([coarse(position="H")], setup))
    assert "Not judged" in page.locator(".legend").first.inner_text()
    is_painted = """(canvas, shares) => {
        const { data } = canvas.getContext("2d").getImageData(0, 14, canvas.width, 1);
        return shares.map((share) => data[4 * Math.round(58 + share * (canvas.width - 88)) + 3] > 0);
    }"""
    shares = [math.log(frequency_hz / 30e6) / math.log(1e9 / 30e6) for frequency_hz in (350e6, 450e6)]
    assert page.locator("canvas").first.evaluate(is_painted, shares) == [False, True]


def test_every_printed_page_is_marked(visit, failed):
    pages = [" ".join(each.extract_text().split()) for each in pypdf.PdfReader(io.BytesIO(visit(failed).pdf())).pages]
    assert len(pages) > 2
    assert all("SIMULATED" in text and "R-17" in text for text in pages)


def test_without_scripts_the_picture_stands_in(visit, failed):
    page = visit(failed, java_script_enabled=False)
    assert page.locator("#emissions img").first.is_visible()
    assert page.locator("canvas").count() == 0
