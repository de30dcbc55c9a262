"""Clients that we did not write read the simulated analysers."""

import numpy as np
import pytest
import skrf

from emcpost.simulators import Simulator


@pytest.mark.parametrize("link", ["vxi11", "socket"])
def test_scikit_rfs_pna_class_reads_the_pna(link):
    from skrf.vi.vna.keysight import PNA

    with Simulator("keysight-pna", link=link) as simulator:
        pna = PNA(simulator.address)
        try:
            # It starts with no timeout. On a raw socket its clear() also loops for ever once the server has gone, so
            # the client is closed first.
            pna.timeout = 10_000
            pna.ch1.frequency = skrf.Frequency(30, 1000, 101, unit="MHz")
            network = pna.ch1.get_snp_network(ports=(1, 2))
            s21 = pna.ch1.get_sdata(2, 1)
        finally:
            pna._resource.close()
        truth = simulator.bench.truth("cable", np.linspace(30e6, 1e9, 101))
        assert network.s == pytest.approx(truth, abs=0.01)
        assert s21.s[:, 0, 0] == pytest.approx(truth[:, 1, 0], abs=0.01)
        assert not simulator.refused


def test_rsinstrument_reads_the_znb():
    from RsInstrument import RsInstrument

    with Simulator("rs-znb") as simulator:
        client = RsInstrument(simulator.address, id_query=False, options="SelectVisa=socketio")
        try:
            client.write("SENS1:FREQ:STAR 30 MHz;STOP 1 GHz;:INIT1:CONT OFF")
            client.query("INIT1:IMM;*OPC?")
            numbers = np.array(client.query_bin_or_ascii_float_list("FORM REAL,32;:CALC1:DATA? SDAT"))
        finally:
            client.close()
        truth = simulator.bench.truth("cable", np.linspace(30e6, 1e9, 201))
        assert numbers.view(complex) == pytest.approx(truth[:, 1, 0], abs=0.01)
