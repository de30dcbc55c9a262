"""A callback moves the simulator's plugs, and measuring narrows U_lab from 3.43 dB to about 2.7 dB."""

import emcpost
from emcpost.drivers.vna import open_vna
from emcpost.sessions.vna import measure_amn
from emcpost.simulators import Simulator

with Simulator("keysight-ena") as simulator, open_vna(simulator.address) as vna:
    result = measure_amn(vna, 150e3, 30e6, on_prompt=lambda prompt: simulator.bench.connect(prompt.part, prompt.port))
result.write("measured-amn.s1p")

amn = {"kind": "amn", "factor": "measured-amn.csv", "impedance": "measured-amn.s1p"}
setup = emcpost.load_setup({"measurement": {"method": "amn", "limit": "cispr32-b-mains"}, "chain": [amn]})
assert 2.6 < setup.budget_at(1e6).u_lab_db < 2.8
