"""A driver for a made-up receiver."""

import numpy as np

from emcpost.drivers import Capabilities, Receiver, Scpi, Setting, register_receiver


@register_receiver
class Acme(Receiver):
    @classmethod
    def matches(cls, identity):
        return identity.maker == "ACME"

    def prepare(self):
        self.scpi = Scpi(self.transport)
        self.scpi.apply(Setting("UNIT", "DBUV"), Setting("DET", "POS"))
        return Capabilities(("peak",), max_points=501)

    def take_sweep(self, request):
        return [self.measure(request, request.start_hz, request.stop_hz, 501, request.dwell_s)]

    def take_final(self, request):
        return [self.measure(request, request.frequency_hz, request.frequency_hz, 1, request.dwell_s)]

    def measure(self, request, start_hz, stop_hz, points, dwell_s):
        values = {"STAR": start_hz, "STOP": stop_hz, "POIN": points, "BAND": request.bandwidth_hz, "TIME": dwell_s}
        self.scpi.apply(*(Setting(header, value) for header, value in values.items()))
        level = self.scpi.query_numbers("READ?", timeout_s=5 + 3 * points * dwell_s)
        frequency_hz = np.linspace(start_hz, stop_hz, points)
        return self.make_trace(frequency_hz, level, "dBuV", "peak", bandwidth_hz=request.bandwidth_hz)
