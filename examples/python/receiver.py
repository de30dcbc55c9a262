"""A sweep and a final reading through a driver."""

from emcpost.drivers import FinalRequest, SweepRequest, open_receiver
from emcpost.simulators import Simulator

with Simulator("rs-esr") as simulator, open_receiver(simulator.address) as receiver:
    (peak,) = receiver.sweep(SweepRequest(150e3, 30e6, 9e3, dwell_s=0.02))
    highest_hz = peak.frequency_hz[peak.level.argmax()]
    quasi_peak, average = receiver.final(FinalRequest(highest_hz, 9e3, ("quasi-peak", "average")))

assert (peak.unit, peak.bandwidth_hz, peak.overload) == ("dBuV", 9e3, False)
assert peak.level.max() > quasi_peak.level[0] > average.level[0]
