"""A driver for a made-up network analyser."""

from emcpost.drivers import Scpi, Setting
from emcpost.drivers.vna import Correction, Reading, Vna, register_vna


@register_vna
class Acme(Vna):
    max_points = 501

    @classmethod
    def matches(cls, identity):
        return identity.maker == "ACME"

    def take_sweep(self, segment, parameters):
        scpi = Scpi(self.transport)
        scpi.resynchronise()
        scpi.apply(Setting("STAR", segment.start_hz), Setting("STOP", segment.stop_hz), Setting("POIN", segment.points))
        scpi.run_blocking("SWEEP", 30)
        values = [scpi.query_numbers(f"DATA? {name}").view(complex) for name in parameters]
        return Reading(scpi.query_numbers("FREQ?"), values, Correction(None, "it does not tell"))
