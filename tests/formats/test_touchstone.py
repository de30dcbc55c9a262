import pickle

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from emcpost.errors import InputError
from emcpost.formats.source import InputFile
from emcpost.formats.touchstone import is_touchstone, read_network

ROWS = "1 0.1 0 0.8 0 0.7 0 0.2 0\n2 0.1 0 0.8 0 0.7 0 0.2 0\n"
VERSION_2 = "[Version] 2.0\n# MHz S RI R 50\n[Number of Ports] 2\n"


@pytest.mark.parametrize("ports", [1, 2, 3, 4])
@pytest.mark.parametrize("form", ["db", "ma", "ri"])
def test_agrees_with_what_scikit_rf_writes(saved, ports, form):
    random = np.random.default_rng(ports)
    s = random.uniform(-0.5, 0.5, (3, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(1, 3, 3, "MHz"), s=s, z0=75, name="n")
    read = read_network(saved(network.write_touchstone(return_string=True, form=form), f"n.s{ports}p")).network
    assert_allclose(read.s, s, atol=1e-9)
    assert (read.f.tolist(), read.z0[0, 0]) == ([1e6, 2e6, 3e6], 75)


@pytest.mark.parametrize(
    "text",
    [
        "\n  \n  # mhz s ri r 50.0\n" + ROWS + "! late\n",
        "#MHZ RI S R50\n" + ROWS.replace("\n", " ! a remark\r"),
        "# MHz S RI R 50,0\n" + ROWS.replace(".", ",").replace(" ", "\t"),
        "# MHz S RI R 50\n" + ROWS.replace(" ", ","),
        "# MHz S RI R 50\n" + ROWS.replace("\n", " 5\n"),
        "# MHz S RI R 50\n" + ROWS.replace(" 0.7", "\n0.7"),
        "# MHz S RI R 50\n" + ROWS + "1 0.9 0.1 130 0.1\n2 0.9 0.1 130 0.1\n",
        "# MHz S RI R 50\n" + "".join(reversed(ROWS.splitlines(keepends=True))) + ROWS,
        "#\n" + ROWS.replace("1 0.1", "0.001 0.1").replace("2 0.1", "0.002 0.1"),
        VERSION_2 + "[Two-Port Data Order] 21_12\n[Network Data]\n" + ROWS + "[Noise Data]\n4 .7 .6 69 19\n[End]\n",
        VERSION_2 + "[Two-Port Data Order] 12_21\n[Network Data]\n" + ROWS.replace("0.8 0 0.7", "0.7 0\n0.8"),
    ],
)
def test_as_analysers_write_it(saved, text):
    network = read_network(saved(text, "a.s2p")).network
    assert network.f.tolist() == [1e6, 2e6]
    assert_allclose(network.s, [[[0.1, 0.7], [0.8, 0.2]]] * 2)


def test_half_a_matrix_and_a_reference_for_each_port(saved):
    text = VERSION_2 + "[Reference] 50\n49.5\n[Matrix Format] Lower\n[Network Data]\n1 0.1 0 0.8 0 0.2 0\n"
    network = read_network(saved(text)).network
    assert_allclose(network.s[0], [[0.1, 0.8], [0.8, 0.2]])
    assert network.z0[0].tolist() == [50, 49.5]


@pytest.mark.parametrize(
    "text",
    [
        "# MHz Z RI R 50\n1 3 0\n",
        "# MHz Y RI R 50\n1 0.3333333333 0\n",
        "[Version] 2.0\n# MHz Z RI R 50\n[Number of Ports] 1\n[Network Data]\n1 150 0\n",
    ],
)
def test_150_ohm_as_z_or_y_reflects_a_half(saved, text):
    assert_allclose(read_network(saved(text)).network.s, [[[0.5]]])


@pytest.mark.parametrize(("name", "rows", "ports"), [("a.s1p", ROWS, 2), ("a.S2P", "1 0.1 0\n2 0.1 0\n3 0.1 0\n", 1)])
def test_the_rows_outrank_the_extension(saved, name, rows, ports):
    file = read_network(saved("# MHz S RI R 50\n" + rows, name))
    assert file.network.nports == ports
    assert file.notes[0].code == "network-ports"


def test_comments_are_kept_and_doubts_noted(saved):
    head = "! emcpost uncertainty_s21_db = 0.05\n!Freq S11:SOLT2(ON) S21:NONE(--)\n# MHz S RI R 50\n"
    file = read_network(saved(head + ROWS.replace("0.7", "0")))
    assert file.stated == {"uncertainty_s21_db": "0.05"}
    assert "S11:SOLT2(ON)" in file.network.comments
    assert [note.code for note in file.notes] == ["network-uncalibrated", "network-placeholder"]


@pytest.mark.parametrize("protocol", [0, pickle.HIGHEST_PROTOCOL])
def test_a_pickle_is_refused_unopened(monkeypatch, protocol):
    file = InputFile("a.s2p", pickle.dumps({"s": [1, 2]}, protocol))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="pickle|before any option line"):
        read_network(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "line 1: .* before any option line"),
        ("# MHz S RI R 50\n", "no network data"),
        ("# MHz S RI R 50\n" + ROWS + "3 0.1 0 0.8 0\n", "line 4: the row has 5 numbers where 9"),
        ("# MHz S RI R 50\n1 0.1 0 0.8 0\n", "fits no 2-port"),
        ("# MHz S RI R 50\n" + ROWS + "2 0.1 0 0.5 0 0.7 0 0.2 0\n", "line 4: 2 MHz is also on line 3"),
        ("# MHz S RI R 50\n" + ROWS.replace("0.8", "nan"), "line 2: 'nan' is not a number"),
        ("# MHz S MA R 50\n" + ROWS.replace("0.8", "-3"), "magnitude is negative"),
        ("# MHz H RI R 50\n" + ROWS, "'H'"),
        ("# MHz S RI R 0\n" + ROWS, "not a positive number"),
        ("# MHz S RI R 50\n# GHz S RI R 50\n" + ROWS, "second option line"),
        ("! Points: 3\n# MHz S RI R 50\n" + ROWS, "states 3 frequencies but holds 2"),
        (VERSION_2 + "[Number of Frequencies] 3\n[Network Data]\n" + ROWS, "states 3 frequencies but holds 2"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_network(saved(text, "a.s2p"))


def test_recognised_by_content_or_extension(saved, layout):
    assert is_touchstone(layout("touchstone"))
    assert is_touchstone(layout("touchstone_2"))
    assert is_touchstone(saved("anything", "a.S2P"))
    assert not is_touchstone(saved("# MHz dB\n30 1.5\n"))
