"""A prescan made in Python, and the final reading that it asks for."""

from dataclasses import replace

import numpy as np

import emcpost

setup = emcpost.load_setup(
    {
        "measurement": {"method": "oats", "limit": "cispr32-b-3m"},
        "chain": [{"kind": "antenna", "factor": 12.0}, {"kind": "cable", "loss": 1.0}],
    }
)
frequency_hz = np.arange(30e6, 1000.01e6, 50e3)
prescan = emcpost.Trace(frequency_hz, np.where(frequency_hz == 100e6, 30.0, 5.0), unit="dBuV", detector="peak")
prescan = replace(prescan, position="V")

(wanted,) = emcpost.evaluate([prescan], setup).remeasure
final = emcpost.Trace([wanted["frequency_hz"]], [24.0], "dBuV", wanted["detector"], position="V", final=True)
result = emcpost.evaluate([prescan, final], setup)
assert (result.verdict, result.worst["margin_db"]) == ("pass", 3.0)
