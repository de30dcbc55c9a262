"""The chamber's field, and the controllers as a client with a bare socket sees them."""

import socket
from contextlib import closing

import numpy as np
import pytest

from emcpost.simulators import Simulator, load_scene
from emcpost.simulators.scenes.chamber import Chamber, Dipoles


@pytest.mark.parametrize(
    ("distance_m", "polarisation", "frequency_mhz", "nsa_db"),
    [(3, "H", 30, 15.8), (3, "V", 300, -10.5), (10, "H", 1000, -13.8), (10, "V", 100, 6.4)],
)
def test_one_dipole_gives_the_theoretical_site_attenuation(distance_m, polarisation, frequency_mhz, nsa_db):
    zero, one = np.zeros(1), np.ones(1)
    dipole = Dipoles(Chamber(distance_m), zero, zero, one, zero, one)
    power = dipole.power(frequency_mhz * 1e6, polarisation, 0.0, np.linspace(1, 4, 601))
    found_db = 48.92 - 20 * np.log10(frequency_mhz) - 10 * np.log10(49.2 * power.max())
    assert found_db == pytest.approx(nsa_db, abs=0.06)


def test_the_true_level_is_the_maximum_over_all_places():
    scene = load_scene("chamber-fail")
    places = np.random.default_rng(0).uniform((0, 1), (360, 4), (300, 2))
    levels = np.array([scene.seen_from(*place).true_level(666.67e6, "peak", "V") for place in places])
    _, *best = scene.chamber.maximum(666.67e6, 666.67e6, "V")
    assert scene.true_level(666.67e6) == pytest.approx(scene.seen_from(*best).true_level(666.67e6)) == 49.0
    assert levels.max() < 49.01
    assert np.mean(levels > 47.0) < 0.1  # so one place, or a few, would pass it


def talk(model, *messages, **options):
    with Simulator(model, **options) as served:
        port = int(served.address.split("::")[2])
        with closing(socket.create_connection(("127.0.0.1", port))) as client:
            client.sendall(b"".join(messages))
            client.shutdown(socket.SHUT_WR)
            return b"".join(iter(lambda: client.recv(4096), b"")), served.mechanics


def test_cp_with_a_number_renames_the_position_and_moves_nothing():
    replies, mechanics = talk("ets-emcenter", b"1B:CP 250\r", b"1BCP?\n", b"1A:SK 400\n", b"1B:P?\n")
    assert (replies, mechanics.height_m) == (b"OK\n250.0 CM\nERROR 2\n1\n", 1.0)


def test_no_motion_until_the_fault_is_read():
    replies, mechanics = talk("ets-2090", b"PV\nSK 200\n*OPC?\nERR?\nSK 200.9\n", lowest_vertical_m=1.2)
    assert (replies, mechanics.mast.end, mechanics.is_moving) == (b"1\n64\n", 200, True)


def test_a_null_move_is_busy_and_a_maturo_pads_its_replies():
    replies, _ = talk("maturo-ncd", b"LD 0 DV\0LD 100 CM NP GO\0BU\0CP\0P?\0")
    assert replies == b"    1\0  100\0    0\0"


def test_in_real_time_a_maturo_loses_a_command_that_comes_too_soon():
    assert talk("maturo-ncd", b"P?\0CP\0", time_scale=100)[0] == b"    0\0"
