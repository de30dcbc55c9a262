"""Every driver against its simulator, through real pyvisa-py."""

import os
from types import SimpleNamespace

import numpy as np
import pytest

from emcpost.drivers.identity import parse_idn
from emcpost.drivers.vna import Correction, Reading, Segment, Vna, open_vna, register_vna, registry
from emcpost.errors import InputError, InstrumentError

MODELS = ["keysight-pna", "keysight-ena", "copper-mountain", "rs-znb", "rs-znl", "rs-zvl", "librevna", "nanovna"]
FAMILIES = [model for model in MODELS if model not in ("rs-znl", "rs-zvl")]
SWEEP = Segment(30e6, 1e9, 51)


def assert_is_the_cable(network, served):
    truth = served.bench.truth("cable", network.f)
    if served.model == "nanovna":
        assert network.s[:, :, 0] == pytest.approx(truth[:, :, 0], abs=0.07)
        assert not network.s[:, :, 1].any()
    else:
        assert network.s == pytest.approx(truth, abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_a_sweep_is_the_simulated_cable_and_the_power_is_left_alone(simulator, model):
    served = simulator(model)
    with open_vna(served.address) as vna:
        network = vna.sweep(SWEEP)
        assert vna.identity.simulated
        assert vna.correction.calibrated is True
    assert network.f == pytest.approx(np.linspace(30e6, 1e9, 51))
    assert_is_the_cable(network, served)
    assert not served.refused
    assert not [text for text in served.commands if any(word in text for word in ("POW ", "LVL ", "*RST", "PRES"))]


@pytest.mark.parametrize("model", ["keysight-pna", "keysight-ena", "rs-znb"])
def test_over_vxi11_with_the_ports_the_right_way_round(simulator, model):
    served = simulator(model, link="vxi11", connected="amn")
    with open_vna(served.address) as vna:
        both, second = (vna.sweep(Segment(150e3, 1e6, 11), ports) for ports in ((1, 2), (2,)))
    truth = served.bench.truth("amn", both.f)
    assert both.s == pytest.approx(truth, abs=0.01)
    assert second.s[:, 0, 0] == pytest.approx(truth[:, 1, 1], abs=0.01)


def test_the_simulated_nanovna_where_there_is_no_pty(simulator):
    served = simulator("nanovna", link="socket", faults=["dropped-connection"])
    with open_vna(served.address) as vna:
        assert_is_the_cable(vna.sweep(SWEEP), served)


@pytest.mark.parametrize("model", FAMILIES)
def test_s21_is_not_taken_for_s12(simulator, model):
    served = simulator(model)
    served.bench.parts["cable"] = SimpleNamespace(s=lambda hz: np.tile([[0, 0.1], [0.8 + 0j, 0]], (hz.size, 1, 1)))
    with open_vna(served.address) as vna:
        assert np.abs(vna.sweep(SWEEP).s[:, 1, 0]) == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(("model", "points"), [("keysight-ena", 2001), ("nanovna", 203)])
def test_more_points_than_one_sweep_has(simulator, model, points):
    served = simulator(model)
    with open_vna(served.address) as vna:
        network = vna.sweep(Segment(30e6, 1e9, points))
    assert network.f == pytest.approx(np.linspace(30e6, 1e9, points), abs=1)
    assert_is_the_cable(network, served)


@pytest.mark.parametrize("model", FAMILIES)
def test_the_wait_follows_the_sweep(simulator, model):
    served = simulator(model, time_scale=1)
    with open_vna(served.address) as vna:
        assert_is_the_cable(vna.sweep(SWEEP), served)
    assert (
        len(
            [
                text
                for text in served.commands
                if any(word in text for word in ("MODE SING", "TRIG:SING", "SINGLE TRUE", "IMM;*", "scan"))
            ]
        )
        == 1
    )


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("fault", ["late-reply", "dropped-connection", "cut-block", "no-terminator", "ignored-setting"])
def test_one_fault_is_survived(simulator, model, fault):
    served = simulator(model)
    with open_vna(served.address) as vna:
        vna.transport.timeout_s = 0.25
        served.inject(fault)
        vna.configure(bandwidth_hz=500)
        assert_is_the_cable(vna.sweep(Segment(30e6, 1e9, 11)), served)
    assert served.faults_struck == [fault]


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("fault", ["dropped-connection", "ignored-setting"])
def test_a_lasting_fault_is_an_error(simulator, model, fault):
    served = simulator(model, faults=[f"{fault},always"])
    with open_vna(served.address, timeout_s=0.5) as vna, pytest.raises(InstrumentError):
        vna.configure(bandwidth_hz=100)
        vna.sweep(Segment(30e6, 1e9, 11))


def test_blocks_with_line_feeds_and_a_byte_order_left_by_another_program(simulator):
    served = simulator("keysight-ena", faults=["lf-in-block,always"])
    served.instrument["format"], served.instrument["order"] = "REAL32", "NORM"
    with open_vna(served.address) as vna:
        assert_is_the_cable(vna.sweep(SWEEP), served)


@pytest.mark.parametrize(
    ("model", "command", "message"),
    [
        ("keysight-pna", "SENS1:SWE:MODE", "last trace again"),
        ("keysight-ena", "TRIG:SING", "last trace again"),
        ("rs-znb", "INIT1:IMM", "last trace again"),
        ("librevna", "VNA:ACQ:SINGLE", "last trace again"),
        ("keysight-pna", "CALC1:PAR:SEL", "reads back"),
        ("keysight-ena", "CALC1:PAR1:SEL", "reads back"),
    ],
)
def test_an_old_trace_is_never_taken_for_a_new_one(simulator, model, command, message):
    served = simulator(model)
    with open_vna(served.address) as vna:
        vna.sweep(SWEEP)
        served.inject("ignored-setting", on=command, always=True)
        with pytest.raises(InstrumentError, match=message):
            vna.sweep(SWEEP)


@pytest.mark.parametrize("model", FAMILIES)
def test_a_range_that_the_analyser_lacks_is_refused(simulator, model):
    with open_vna(simulator(model).address) as vna, pytest.raises(InstrumentError, match="refused|reads back|outside"):
        vna.sweep(Segment(30e6, 40e9, 11))


@pytest.mark.parametrize(
    ("model", "options", "state", "ports", "calibrated"),
    [
        *((model, {"calibrated": False}, {}, (1, 2), False) for model in FAMILIES),
        ("keysight-pna", {"calibrated_hz": (30e6, 500e6)}, {}, (1, 2), False),
        ("keysight-pna", {"confirmed_only": True}, {}, (1, 2), True),
        ("keysight-ena", {"confirmed_only": True}, {}, (1, 2), None),
        ("rs-znl", {"confirmed_only": True}, {}, (1, 2), None),
        ("rs-znb", {}, {"label": "Ca?"}, (1, 2), None),
        ("keysight-ena", {}, {"correction type": "RESPT,2,1,0,0"}, (1, 2), False),
        ("keysight-ena", {}, {"correction type": "SOLT1,1,0,0,0"}, (1, 2), False),
        ("keysight-pna", {}, {"partial": True}, (1, 2), False),
        ("rs-znb", {"calibrated_hz": (30e6, 500e6)}, {}, (1, 2), False),
        ("librevna", {"calibrated_hz": (30e6, 500e6)}, {}, (1, 2), None),
        ("nanovna", {"original_firmware": True}, {}, (1, 2), None),
        ("librevna", {}, {"calibration": "OSL_1"}, (1, 2), False),
        ("librevna", {}, {"calibration": "OSL_1"}, (1,), True),
        ("librevna", {}, {"calibration": "ThroughNormalization_12"}, (1, 2), False),
    ],
)
def test_the_calibration_is_yes_no_or_unknown(simulator, model, options, state, ports, calibrated):
    served = simulator(model, **options)
    for key, value in state.items():
        served.instrument[key] = value
    with open_vna(served.address) as vna:
        vna.sweep(SWEEP, ports)
        assert vna.correction.calibrated is calibrated


def test_a_nanovna_with_no_through_is_calibrated_for_reflection_only(simulator):
    served = simulator("nanovna")
    served.instrument.flags = "load Es Er cal'ed "
    with open_vna(served.address) as vna:
        assert [(vna.sweep(SWEEP, ports), vna.correction.calibrated)[1] for ports in ((1,), (1, 2))] == [True, False]


@pytest.mark.parametrize(
    ("model", "state", "message"),
    [
        ("keysight-pna", {"extension": True}, "port extensions"),
        ("keysight-ena", {"fixture": True}, "fixture simulator"),
        ("copper-mountain", {"ohm": 75.0}, "50 ohm"),
        ("keysight-pna", {"unlevelled": True}, "unlevelled"),
        ("librevna", {"paused": "TRUE"}, "PAUSED"),
        ("librevna", {"unlocked": "TRUE"}, "locked"),
        ("keysight-pna", {"class": "Noise Figure Cold Source"}, "class"),
        ("rs-znb", {"output": False}, "RF output"),
    ],
)
def test_what_would_alter_the_figures_unseen_is_refused(simulator, model, state, message):
    served = simulator(model)
    for key, value in state.items():
        served.instrument[key] = value
    with pytest.raises(InstrumentError, match=message), open_vna(served.address) as vna:
        vna.sweep(SWEEP)


def test_an_overload_is_an_error(simulator):
    with open_vna(simulator("librevna", faults=["overload"]).address) as vna:
        with pytest.raises(InstrumentError, match="overload"):
            vna.sweep(SWEEP)
        vna.configure(power_dbm=-20)
        assert vna.power_dbm == -20
        with pytest.raises(InstrumentError, match="reads back 0"):
            vna.configure(power_dbm=10)


def test_the_analysers_own_correction_comes_back_after_an_interrupt(simulator):
    served = simulator("keysight-pna")
    with open_vna(served.address) as vna, pytest.raises(KeyboardInterrupt), vna.uncorrected():
        assert not served.instrument.corrected
        raise KeyboardInterrupt
    assert served.instrument.corrected


@pytest.mark.parametrize("model", ["rs-esr", *(["tinysa"] if os.name == "posix" else [])])
def test_a_receiver_is_not_a_network_analyser(simulator, model):
    with pytest.raises(InstrumentError, match="no network analyser driver"):
        open_vna(simulator(model).address)


@pytest.mark.parametrize(
    ("text", "driver"),
    [
        ("Keysight Technologies,N5242A,MY1,A.09.85", "KeysightPna"),
        ("Agilent Technologies,E5061B,MY1,A.02", "KeysightEna"),
        ("CMT, M5180, 1, 25.3.1/2", "CopperMountain"),
        ("Rohde-Schwarz,ZNBT8-16Port,1,2.70", "RsVna"),
        ("Keysight Technologies,E5080B,MY1,A.15", "KeysightPna"),
        ("Keysight Technologies,P5004A,MY1,A.15", "KeysightPna"),
        ("Rohde&Schwarz,ZVA24-4Port,1,3.60", "RsVna"),
        ("Rohde-Schwarz,ZND-2Port,1,2.70", "RsVna"),
        ("Keysight Technologies,N9918A,MY1,A.1", None),
        ("Keysight Technologies,N9030B,MY1,A.1", None),
    ],
)
def test_the_driver_is_chosen_from_the_identity(text, driver):
    assert getattr(registry.VNAS.find(parse_idn(text)), "__name__", None) == driver


def test_a_laboratorys_own_driver_comes_first(simulator, monkeypatch):
    class Own(Vna):
        @classmethod
        def matches(cls, identity):
            return identity.model == "E5071C"

        def take_sweep(self, segment, parameters):
            return Reading(segment.frequency_hz, [np.full(segment.points, 0.25j)], Correction(None, "it does not tell"))

    monkeypatch.setattr(registry.VNAS, "registered", [])
    address = simulator("keysight-ena").address
    entry = SimpleNamespace(name="own", value="lab:Own", load=lambda: Own)
    with monkeypatch.context() as patch:
        patch.setattr("emcpost.drivers.catalogue._installed", lambda group: [entry] * (group == "emcpost.vnas"))
        with open_vna(address) as vna:
            assert isinstance(vna, Own)
        entry.load = lambda: int
        with pytest.raises(InstrumentError, match="'own'.*cannot be loaded"):
            open_vna(address)
    register_vna(Own)
    with open_vna(address) as vna:
        assert vna.sweep(SWEEP, (1,)).s == pytest.approx(0.25j)
    with pytest.raises(InputError, match="lacks matches, take_sweep"):
        register_vna(Vna)
