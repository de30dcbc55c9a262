"""Every driver against its simulated controller. What the motors truly did is read from the simulator's mechanics."""

import re
from contextlib import ExitStack

import pytest

from emcpost.drivers.positioner import Axis, Controller, Place, open_positioner, register_positioner
from emcpost.drivers.positioner.registry import POSITIONERS, split_addresses
from emcpost.errors import InputError, InstrumentError
from emcpost.sessions.doctor import diagnose
from emcpost.simulators.fixtures import simulator  # noqa: F401

MODELS = ["ets-emcenter", "ets-2090", "innco-co3000", "maturo-ncd"]
each_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture
def connect(simulator):  # noqa: F811
    with ExitStack() as opened:

        def make(model, allowed=True, timeout_s=20, **options):
            served = simulator(model, **options)
            positioner = opened.enter_context(open_positioner(served.address, timeout_s=timeout_s))
            if allowed:
                positioner.allow_motion()
            return served, positioner

        yield make


def truly(served):
    mechanics = served.mechanics
    return pytest.approx((mechanics.azimuth_deg, mechanics.height_m)), mechanics.polarisation, mechanics.is_moving


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, {}) for model in MODELS),
        ("ets-emcenter", {"answers": False}),
        ("ets-emcenter", {"link": "vxi11"}),
        ("ets-2090", {"answers": True}),
        ("maturo-ncd", {"answers": True}),
    ],
)
def test_it_goes_where_it_is_sent_and_never_swaps_the_polarisations(connect, model, options):
    served, positioner = connect(model, faults=["late-start,always"], **options)
    for polarisation, place in (("V", Place(90, 2.5)), ("H", Place(352, 1.0)), ("H", Place(0, 3.99))):
        positioner.polarise(polarisation)
        assert positioner.move(place) == place
        assert truly(served) == ((place.azimuth_deg, place.height_m), polarisation, False)
    # No position is renamed, and no limit is written.
    assert not [each for each in served.commands if re.search(r"(CP|[LUCW]L) *-?\d|\d.* [LUCW]L", each)]


@each_model
def test_the_position_is_the_one_read_back(connect, model):
    _, positioner = connect(model, faults=["stops-short,always"])
    assert positioner.move(Place(azimuth_deg=90)).azimuth_deg == (89 if model == "maturo-ncd" else 89.4)


def test_a_step_within_the_tolerance_is_still_waited_for(connect):
    served, positioner = connect("innco-co3000", faults=["late-start"])
    assert (positioner.move(Place(azimuth_deg=0.8)).azimuth_deg, served.mechanics.is_moving) == (0.8, False)


@each_model
def test_nothing_moves_unasked_or_outside_either_limits(connect, model):
    served, positioner = connect(model, allowed=False, height_limits_m=(1.0, 3.0), azimuth_limits_deg=(-180, 180))
    for action in (lambda: positioner.move(Place(90)), lambda: positioner.polarise("V")):
        with pytest.raises(InputError, match="may not move"):
            action()
    positioner.allow_motion()
    positioner.own_limits = {"mast": (0.5, 4.0), "table": (-90, 400)}
    assert (positioner.limits("mast"), positioner.limits("table")) == ((1.0, 3.0), (-90, 180))
    for place in (Place(height_m=3.1), Place(-91), Place(181), Place(10, 0.9), Place(float("nan"))):
        with pytest.raises(InputError, match="must stay"):
            positioner.move(place)
    assert truly(served) == ((0, 1), "H", False)


@each_model
def test_the_antenna_is_raised_before_it_is_turned(connect, model):
    served, positioner = connect(model, lowest_vertical_m=1.3)
    assert positioner.limits("mast") == (1.0, 4.0)
    positioner.polarise("V")
    assert (served.mechanics.polarisation, positioner.limits("mast")) == ("V", (1.3, 4.0))


@each_model
@pytest.mark.parametrize(
    "fault", ["stall", "wrong-way", "refused-target", "ignored-setting", "power-lost", "dropped-connection"]
)
def test_a_fault_stops_both_motors_and_nothing_resumes(connect, model, fault):
    served, positioner = connect(model)
    positioner.move(Place(180, 2.5))
    served.inject(fault)
    with pytest.raises(InstrumentError):
        positioner.move(Place(270, 3.5))
    assert (served.faults_struck, served.mechanics.is_moving) == ([fault], False)
    with pytest.raises(InputError, match="may not move"):
        positioner.move(Place(180))


def test_a_late_reply_cannot_answer_the_next_query(connect):
    served, positioner = connect("innco-co3000")
    served.inject("late-reply")
    positioner.controllers[0].transport.timeout_s = 0.5
    with pytest.raises(InstrumentError, match="no reply"):
        positioner.move(Place(270))
    assert not served.mechanics.is_moving
    assert positioner.place().azimuth_deg == pytest.approx(served.mechanics.azimuth_deg, abs=0.1)


@each_model
def test_an_antenna_that_does_not_turn_is_an_error(connect, model):
    _, positioner = connect(model, faults=["antenna-stuck"])
    with pytest.raises(InstrumentError, match="did not turn"):
        positioner.polarise("V")


def test_so_is_one_that_somebody_turns_back(connect):
    served, positioner = connect("ets-emcenter")
    positioner.polarise("V")
    served.mechanics.polarise("H")
    with pytest.raises(InstrumentError, match="no longer vertical"):
        positioner.move(Place(90))


@each_model
def test_ctrl_c_stops_the_motors_on_their_way(connect, model):
    served, positioner = connect(model)

    def interrupt():
        if served.mechanics.azimuth_deg > 0:
            assert served.mechanics.is_moving
            raise KeyboardInterrupt

    positioner.while_moving = interrupt
    with pytest.raises(KeyboardInterrupt):
        positioner.move(Place(270, 4.0))
    assert not served.mechanics.is_moving
    assert served.mechanics.azimuth_deg < 270


def test_a_motor_that_cannot_be_reached_calls_for_the_emergency_switch(simulator):  # noqa: F811
    served = simulator("innco-co3000")
    with pytest.raises(InstrumentError, match="EMERGENCY"), open_positioner(served.address) as positioner:
        positioner.allow_motion()
        positioner.while_moving = served.stop
        positioner.move(Place(270))
    assert served.mechanics.is_moving  # losing the link stops no motor


@each_model
def test_a_fault_from_earlier_is_told_once(simulator, model):  # noqa: F811
    served = simulator(model, faults=["power-lost"])
    with pytest.raises(InstrumentError, match="lost"):
        open_positioner(served.address)
    open_positioner(served.address).close()


@each_model
@pytest.mark.parametrize("kind", ["mast", "table"])
def test_one_axis_alone(connect, model, kind):
    _, positioner = connect(model, axes=[kind])
    place = Place(height_m=2.0) if kind == "mast" else Place(45.0)
    assert (positioner.move(place), positioner.polarisation()) == (place, "H" if kind == "mast" else None)


def test_a_continuous_table_never_takes_the_short_way_round(connect):
    served, positioner = connect("ets-emcenter", continuous=True)
    positioner.move(Place(345))
    assert served.mechanics.azimuth_deg == 345


def test_in_real_time_a_maturo_gets_its_pause_between_commands(simulator, monkeypatch):  # noqa: F811
    waits_s = []
    monkeypatch.setattr("emcpost.drivers.positioner.register.time_scale", lambda identity: 1.0)
    with open_positioner(simulator("maturo-ncd").address) as positioner:
        monkeypatch.setattr("time.sleep", waits_s.append)
        monkeypatch.setattr("time.monotonic", lambda: positioner.controllers[0].link._sent_at)
        positioner.place()
        monkeypatch.undo()
    assert waits_s == pytest.approx([0.1] * 4)


@pytest.mark.parametrize(("model", "line_end"), [("maturo-ncd", b"\0"), ("ets-emcenter", b"\r")])
def test_a_controller_that_knows_only_its_own_line_end(simulator, model, line_end):  # noqa: F811
    served = simulator(model)
    served.instrument.message_end = served.instrument.reply_end = line_end
    with open_positioner(served.address, timeout_s=0.7) as positioner:
        assert positioner.place() == Place(0, 1)


def test_a_laboratory_registers_its_own(connect, monkeypatch):
    class Table(Axis):
        kind, angle = "table", 0.0
        read_limits = lambda self: (0, 360)  # noqa: E731
        read_position = lambda self: self.angle  # noqa: E731
        is_moving = stop = lambda self: False

        def start(self, target):
            self.angle = target

    monkeypatch.setattr(POSITIONERS, "registered", [])

    @register_positioner
    class Own(Controller):
        matches = classmethod(lambda cls, identity: "CO3000" in identity.text)
        find_axes = lambda self: [Table()]  # noqa: E731

    assert connect("innco-co3000")[1].move(Place(12.0)) == Place(12.0)


def test_addresses_with_commas():
    gateway = "TCPIP::gateway::gpib0,8::INSTR"
    assert split_addresses([f"{gateway},{gateway}", "COM3"]) == [gateway, gateway, "COM3"]


@pytest.mark.parametrize("model", ["ets-emcenter", "ets-2090", "innco-co3000"])
def test_the_doctor_reads_them_and_moves_nothing(simulator, model):  # noqa: F811
    served = simulator(model)
    diagnosis = diagnose(split_addresses(served.address)[0], timeout_s=1.5)
    assert diagnosis.ok
    assert "horizontal" in next(step.detail for step in diagnosis.steps if step.name == "read the mast")
    assert truly(served) == ((0, 1), "H", False)
