"""Clients that were written for the real instruments."""

import subprocess
import sys

import numpy as np
import pytest
from RsInstrument import BinFloatFormat, RsInstrument, StatusException


@pytest.mark.parametrize(("link", "visa"), [("socket", "socketio"), ("socket", "pyvisa-py"), ("vxi11", "pyvisa-py")])
def test_rsinstrument_scans_with_the_esr(simulator, tone, link, visa):
    running = simulator("rs-esr", link=link, scene=tone(1.15e6, 60.0), time_scale=0.01)
    esr = RsInstrument(running.address, id_query=True, reset=True, options=f"SelectVisa={visa}")
    try:
        assert (esr.full_instrument_model_name, esr.instrument_options) == ("ESR-7", ["K53"])
        esr.bin_float_numbers_format = BinFloatFormat.Single_4bytes
        esr.write("FREQ:STOP 30 MHz")
        esr.write_with_opc("INIT2")
        level = esr.query_bin_or_ascii_float_list("FORM REAL,32;:TRAC? TRACE1")
        assert (len(level), np.argmax(level), max(level)) == (7464, 250, pytest.approx(60, abs=0.01))
        with pytest.raises(StatusException, match="-113"):
            esr.write("NONSENSE")
    finally:
        esr.close()


def test_pymeasure_reads_the_fsw(simulator, tone):
    try:
        from pymeasure.instruments.rohdeschwarz.fsseries import FSW
    except AttributeError as error:
        if "CM_MapCrToWin32Err" not in str(error):
            raise
        pytest.skip("PyMeasure imports pyserial's list of ports, which needs CM_MapCrToWin32Err; Wine lacks it")
    running = simulator("rs-fsw", scene=tone(100e6, 60.0))
    fsw = FSW(running.address, visa_library="@py", read_termination="\n", timeout=20_000)
    try:
        fsw.continuous_sweep_enabled = False
        fsw.freq_center, fsw.freq_span, fsw.res_bandwidth, fsw.sweep_time = "100 MHz", 10e6, 100e3, "AUTO"
        fsw.single_sweep()
        frequency_hz, level = fsw.read_trace()
    finally:
        fsw.adapter.close()
    assert (frequency_hz[level.argmax()], level.max()) == pytest.approx((100e6, 60 - 106.99), abs=0.05)
    assert running.refused == []


def test_a_laboratory_loads_the_fixtures_as_a_plugin(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # the others take seconds to import
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["emcpost.simulators.fixtures"]')
    (tmp_path / "test_lab.py").write_text(
        "import time\n"
        "def test(simulator, simulated_receiver, short_sleeps):\n"
        "    time.sleep(1000)\n"
        "    assert simulator('rs-fsw').address != simulated_receiver.address\n"
    )
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, timeout=100)
    assert b"1 passed" in done.stdout


def test_qcodes_reads_the_keysight(simulator, tone):
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight", reason="qcodes is in the extra 'clients'")
    running = simulator("keysight-xseries", link="vxi11", scene=tone(100e6, 60.0))
    pxa = keysight.KeysightN9030B("pxa", running.address, visalib="@py", timeout=20)
    try:
        pxa.sa.setup_swept_sa_sweep(95e6, 105e6, 1001)
        frequency_hz, level = pxa.sa.freq_axis(), pxa.sa.trace()
        for name in ("sweep_type", "auto_sweep_type_enabled", "average_type", "preamp"):
            pxa.sa.parameters[name]()
    finally:
        pxa.close()
    assert (frequency_hz[level.argmax()], level.max()) == pytest.approx((100e6, 60 - 106.99), abs=0.05)
    assert running.refused == []


@pytest.mark.parametrize(("model", "driver"), [("keysight-mxe", "n9038b_mxe.yaml"), ("rs-esw", "esw.yaml")])
def test_pyemi_reads_a_trace(simulator, tone, monkeypatch, model, driver):
    pyemi = pytest.importorskip("pyemi", reason="pyemi is in the extra 'clients'")
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    running = simulator(model, link="vxi11", scene=tone(100e6, 60.0))
    analyser = pyemi.SpectrumAnalyzer(tcpip=running.address.split("::")[1], driver=driver)
    try:
        analyser.resource.timeout = 20_000
        analyser.start_frequency, analyser.stop_frequency = (90, "MHz"), (110, "MHz")
        analyser.rbw, analyser.vbw, analyser.amplitude_units = (120, "kHz"), (1, "MHz"), "DBUV"
        analyser.Trace(1).detector = "POS"
        if model == "rs-esw":
            analyser.rf_input = 1
            analyser.resource.write(analyser.commands["scan"]["start"])
        else:
            analyser.resource.write("FORM:BORD SWAP")  # pyemi takes every block for little-endian
        frequency_hz, level = analyser.Trace(1).dataframe().to_numpy().T
    finally:
        analyser.resource.close()
    assert (frequency_hz[level.argmax()], level.max()) == pytest.approx((100e6, 60), abs=0.05)
    assert running.refused == []
