"""A live scan of both lines. Run it in the folder of the examples."""

import emcpost
from emcpost.simulators import Simulator

with Simulator("rs-esr", scene="conducted-fail") as receiver:

    def change_line(prompt):  # at a real bench: input(prompt.text)
        receiver.position = prompt.position

    result = emcpost.run_scan("conducted/bench.toml", receiver.address, "run.emc", on_prompt=change_line)

assert (result.verdict, result.worst["position"]) == ("fail", "N")
