"""Makes docs/report.png, the plot of a simulated radiated test: python docs/make_picture.py"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import emcpost
from emcpost.report.outputs import write_outputs

SETUP = {
    "measurement": {"method": "sac", "edition": "2003", "limit": "cispr32-b-3m", "positions": ["H", "V"]},
    "chain": [{"kind": "antenna", "factor": 12.0}, {"kind": "cable", "loss": 1.0}],
}
CORRECTION_DB = 13.0
FREQUENCY_HZ = np.arange(30e6, 1e9 + 1, 50e3)
# The peak levels of a clock's harmonics, by frequency in MHz.
TONES = {
    "H": {96: 29.0, 144: 36.5, 192: 41.2, 240: 39.5, 288: 43.0, 384: 48.3, 480: 40.0, 576: 37.5, 768: 38.5},
    "V": {48: 37.0, 96: 41.4, 144: 33.0, 192: 35.0, 336: 36.0, 432: 39.0, 672: 35.5},
}
# Broadband noise of a converter: its frequency in MHz, its level, and its width in decades.
HUMPS = {"H": (125, 25.0, 0.09), "V": (62, 30.0, 0.07)}
FINALS = {"H": {192: 38.6, 384: 44.9, 288: 40.1}, "V": {48: 34.2, 96: 38.9}}


def traces(position: str, random: np.random.Generator) -> list[emcpost.Trace]:
    centre_mhz, top, width = HUMPS[position]
    decades = np.log10(FREQUENCY_HZ / 1e6)
    floor = 13 + 11 * (decades - 1.95) ** 2 + (1.5 if position == "H" else 0)
    hump = top - 4.3 * ((decades - np.log10(centre_mhz)) / width) ** 2
    power = (10 ** (floor / 10) + 10 ** (hump / 10)) * 10 ** (random.normal(0, 0.55, decades.size) / 10)
    for mhz, level in TONES[position].items():
        power += 10 ** (level / 10) * np.exp(-(((FREQUENCY_HZ - mhz * 1e6) / 70e3) ** 2))
    known = {
        "position": position,
        "bandwidth_hz": 120e3,
        "overload": False,
        "factors_applied": False,
        "simulated": True,
    }
    finals_mhz, finals = np.array(list(FINALS[position].items())).T
    return [
        emcpost.Trace(FREQUENCY_HZ, 10 * np.log10(power) - CORRECTION_DB, "dBuV", "peak", **known),
        emcpost.Trace(finals_mhz * 1e6, finals - CORRECTION_DB, "dBuV", "quasi-peak", final=True, **known),
    ]


def main(target: Path) -> None:
    random = np.random.default_rng(1)
    result = emcpost.evaluate([*traces("H", random), *traces("V", random)], emcpost.load_setup(SETUP))
    with tempfile.TemporaryDirectory() as folder:
        write_outputs(result, Path(folder))
        picture = Image.open(io.BytesIO(Path(folder, "plot.png").read_bytes()))
    picture.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(target, optimize=True)
    print(f"{target}: {result.verdict}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("report.png"))
