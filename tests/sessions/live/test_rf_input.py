"""A whole scan on a receiver with two RF inputs."""

import pytest

from emcpost.errors import InstrumentError
from emcpost.sessions.live.scan import run_scan
from emcpost.sessions.record.reader import read_record
from emcpost.simulators import Simulator

SETUP = """[measurement]
method = "amn"
limit = "cispr32-b-mains"
range = ["600 kHz", "900 kHz"]
[[chain]]
kind = "amn"
factor = 10.0
[live]
"""


@pytest.mark.parametrize(
    ("on_input_2", "cable", "live", "verdict"),
    [
        (["", "SCAN1:", "SCAN2:"], 1, "", None),  # it hears only noise
        (["", "SCAN1:", "SCAN2:"], 2, "", None),
        (["", "SCAN1:", "SCAN2:"], 2, '[waive]\nrf-input-unnamed = "seen on the panel"', "fail"),
        (["", "SCAN1:", "SCAN2:"], 1, "input = 1", "fail"),
        (["SCAN1:"], 2, "input = 2", "fail"),
        (["SCAN1:"], 1, "", None),
    ],
)
def test_listening_to_the_wrong_input_never_passes(tmp_path, on_input_2, cable, live, verdict):
    (tmp_path / "setup.toml").write_text(SETUP + live, encoding="utf-8")
    with Simulator("rs-esr", scene="conducted-fail", rf_input=cable) as esr:
        with esr.instrument.lock:
            for place in on_input_2:
                esr.instrument.respond(f"{place}INP:TYPE INPUT2", "socket")
        if verdict is None:
            with pytest.raises(InstrumentError, match="RF input"):
                run_scan(tmp_path / "setup.toml", esr.address, tmp_path / "run.emc")
            return
        result = run_scan(tmp_path / "setup.toml", esr.address, tmp_path / "run.emc")
    assert result.verdict == verdict
    assert read_record(tmp_path / "run.emc").outcome is not None  # putting back has not broken its seal
    assert ("rf-input-unnamed" in {found.code for found in result.findings}) == (not live.startswith("input"))
