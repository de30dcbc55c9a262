"""An AMN whose impedance is 4 % high, measured with an analyser good to 0.01."""

import numpy as np
import skrf

import emcpost

frequency_hz = np.geomspace(150e3, 30e6, 201)
inductor_ohm = 2j * np.pi * frequency_hz * 50e-6
measured_ohm = 1.04 * 50 * inductor_ohm / (50 + inductor_ohm)
eut_port = skrf.Network(f=frequency_hz, f_unit="Hz", s=(measured_ohm - 50) / (measured_ohm + 50))
setup = emcpost.load_setup(
    {
        "measurement": {"method": "amn", "limit": "cispr32-b-mains"},
        "chain": [{"kind": "amn", "factor": 10.0, "impedance": eut_port}, {"kind": "cable", "loss": 0.3}],
        "mismatch": {"uncertainty_reflection": 0.01},
    }
)
scan = emcpost.Trace(frequency_hz, np.full(201, 20.0), unit="dBuV", detector="peak")
assert round(emcpost.evaluate([scan], setup).u_lab_max_db, 2) == 2.72  # 3.43 for the standard's worst case
