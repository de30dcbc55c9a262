"""A carrier in an excluded band is not judged, but must not make the rest read low."""

import pytest

from emcpost.sessions.replay import replay
from emcpost.simulators.scenes.sources import Tone

EXCLUDE = '[[exclude]]\nrange = ["1.7 MHz", "1.9 MHz"]\nreason = "its transmitter"'
PREAMPLIFIER = '[[chain]]\nkind = "amn"\nfactor = 30.0\n[[chain]]\nkind = "preamplifier"\ngain = 20.0'


def carrier(dbm):
    """At the receiver's input, behind the rig's 10 dB."""
    return Tone(frequency_hz=1.8e6, level=dbm + 117.0)


@pytest.mark.parametrize("model", ["rs-fsw", "rigol-dsa800", "siglent-ssa3000x", "tinysa"])
def test_the_attenuation_rises_until_the_rest_reads_true(rig, model):
    bench = rig(Tone(frequency_hz=1.2e6, level=48.0), carrier(dbm=6), model=model, live=f"attenuation = 10\n{EXCLUDE}")
    result = bench.scan()
    assert result.verdict != "pass"
    assert result.worst["level"] == pytest.approx(48.0, abs=1.0)  # with 10 dB it reads 45, under the limit of 46
    assert bench.sweeps("prescan")[-1].attenuation_db == 20


def test_so_it_does_behind_the_analysers_own_preamplifier(rig):
    live = f"attenuation = 30\npreamplifier = true\nmax_attenuation = 30\n{EXCLUDE}"
    assert rig(carrier(dbm=10), model="rigol-dsa800", live=live).scan().verdict == "inconclusive"


@pytest.mark.parametrize(
    ("dbm", "verdict", "level"), [(-20, "pass", None), (-5, "pass", "caution"), (5, "inconclusive", "blocks")]
)
def test_a_preamplifier_in_the_chain_is_judged_by_its_output(rig, levels, dbm, verdict, level):
    bench = rig(carrier(dbm), chain=PREAMPLIFIER, live=EXCLUDE)
    result = bench.scan()
    assert (result.verdict, levels(result).get("preamplifier-driven-hard")) == (verdict, level)
    assert replay(bench.path).to_dict() == result.to_dict()


def test_a_receiver_with_an_overload_flag_needs_no_look(rig):
    bench = rig(carrier(dbm=-20), live=EXCLUDE)
    assert (bench.scan().verdict, bench.sweeps("excluded")) == ("pass", [])
