from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import pytest

from emcpost.drivers.vna import open_vna
from emcpost.simulators import Simulator


@pytest.fixture
def rig():
    """A simulator, its driver, and someone who does what each prompt says."""
    with ExitStack() as running:

        def start(model="keysight-ena", *, length_m=2.0, **options):
            served = running.enter_context(Simulator(model, **options))
            served.bench.parts["cable"] = replace(served.bench.parts["cable"], length_m=length_m)  # short is quick
            prompts = []

            def obey(prompt):
                prompts.append(prompt)
                served.bench.connect(prompt.part, prompt.port)

            vna = running.enter_context(open_vna(served.address))
            return SimpleNamespace(served=served, bench=served.bench, vna=vna, obey=obey, prompts=prompts)

        yield start
