"""A simulated instrument together with the server that it is reached through."""

import inspect
import math
import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Self

from emcpost.errors import InputError, suggest
from emcpost.simulators.faults import Fault, parse_fault
from emcpost.simulators.models import get_model
from emcpost.simulators.scenes.bench_faults import with_bench_fault
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.servers.hislip import HislipServer
from emcpost.simulators.servers.tcp import SocketServer
from emcpost.simulators.servers.terminal import PtyServer
from emcpost.simulators.servers.vxi11 import Vxi11Server

LINKS: dict[str, Any] = {"socket": SocketServer, "vxi11": Vxi11Server, "hislip": HislipServer, "pty": PtyServer}


class Simulator:
    """Serves from the moment it is made until `stop`, or the end of a ``with`` block.

    `options` go to the model's class: for a receiver `scene`, `seed`, `confirmed_only`, `emi_option`, `transducer_db`.
    `time_scale` is 0 for sweeps that end at once, and 1 for real time. `port` 0 is any free port.
    With a seed for `leftovers` it starts as a careless user left it, and `left` lists what that user did.
    `positioner` puts a receiver's antenna on a mast and its product on a table: a model, or a running Simulator.

    >>> with Simulator("rs-esr", scene="conducted-fail") as esr:
    ...     esr.address.startswith("TCPIP::127.0.0.1::"), esr.position
    (True, 'L')
    """

    def __init__(
        self,
        model: str,
        *,
        link: str | None = None,
        port: int = 0,
        time_scale: float = 0.0,
        faults: Iterable[str | Fault] = (),
        position: str | None = None,
        product_on: bool = True,
        leftovers: int | None = None,
        bench_fault: str | None = None,
        positioner: "str | Simulator | None" = None,
        **options: Any,
    ) -> None:
        found = get_model(model)
        self.model = model.lower()
        self.link = link or ("socket" if found.link == "pty" and (port or os.name != "posix") else found.link)
        if self.link not in LINKS:
            raise InputError(f"{link!r} is not a link", cure=suggest(self.link, LINKS))
        if not 0 <= port <= 65535:
            raise InputError(f"{port} is not a port number", cure="Give 1 to 65535, or 0 for any free port.")
        if not 0 <= time_scale < math.inf:
            raise InputError("the time scale must be 0 (instant) or more (1 is real time)")
        known = _option_names(found.device_class())
        for name in options.keys() - known:
            raise InputError(f"{self.model} has no option {name!r}", cure=suggest(name, known))
        self.instrument: Any = found.build(**options)
        self.left: list[str] = [] if leftovers is None else self.instrument.leave_state(leftovers)
        self.instrument.clock.time_scale = time_scale
        if hasattr(self.instrument, "mechanics"):
            self.mechanics.time_scale = time_scale
        if bench_fault is not None:
            self._front_end.scene = with_bench_fault(self.scene, bench_fault)
        if position is not None:
            self.position = position
        if not product_on:
            self.product_on = False
        for fault in [faults] if isinstance(faults, str | Fault) else faults:
            self.instrument.add_fault(fault if isinstance(fault, Fault) else parse_fault(fault))
        with ExitStack() as self._running:
            self.positioner = self._couple(positioner, time_scale) if positioner else None
            self.address: str = self._serve(self.instrument, port)
            if second := getattr(self.instrument, "second_device", None):
                self.address += f",{self._serve(second, 0)}"
            self._running = self._running.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._running.close()

    def _serve(self, device: Any, port: int) -> str:
        server = LINKS[self.link](device, port)
        self._running.callback(server.stop)
        return str(server.address)

    def _couple(self, positioner: "str | Simulator", time_scale: float) -> "Simulator":
        if isinstance(positioner, str):
            positioner = self._running.enter_context(Simulator(positioner, time_scale=time_scale))
        if hasattr(self.instrument, "bench"):
            self.bench.put_on_mast(positioner.mechanics)
            return positioner
        if not isinstance(self.scene, Scene) or not {"H", "V"} <= set(self.scene.positions):
            raise InputError("a positioner needs a scene with the positions H and V", cure="Try chamber-pass.")
        self._front_end.mechanics = positioner.mechanics
        self._front_end.antenna_turns = "mast" in positioner.instrument.motors
        return positioner

    def inject(
        self, kind: str, *, on: str | None = None, always: bool = False, skip: int = 0, delay_s: float | None = None
    ) -> None:
        """Adds a fault, which strikes once unless `always`. `emcpost.simulators.faults` lists the kinds."""
        self.instrument.add_fault(Fault(kind, on=on, always=always, skip=skip, delay_s=delay_s))

    def clear_faults(self) -> None:
        self.instrument.faults.clear()

    def power_cycle(self) -> None:
        with self.instrument.lock:
            self.instrument.power_cycle()

    @property
    def faults_struck(self) -> list[str]:
        return list(self.instrument.faults.struck)

    @property
    def commands(self) -> list[str]:
        """The messages received so far."""
        with self.instrument.lock:
            return list(self.instrument.commands)

    @property
    def refused(self) -> list[str]:
        """The commands that ended in an error, whether or not the client has read it."""
        with self.instrument.lock:
            return list(self.instrument.refused)

    @property
    def busy_s(self) -> float:
        """The time that the sweeps so far would have taken; of a positioner, the time that its own clock shows."""
        return self.mechanics.now_s if hasattr(self.instrument, "mechanics") else self.instrument.clock.busy_s

    @property
    def mechanics(self) -> Any:
        """Of a positioner: `azimuth_deg`, `height_m`, `polarisation` and `is_moving`, as they truly are."""
        if not hasattr(self.instrument, "mechanics"):
            raise InputError(f"{self.model} is not a positioner", cure="Try ets-emcenter or innco-co3000.")
        return self.instrument.mechanics

    @property
    def bench(self) -> Any:
        """What is connected to a network analyser."""
        if not hasattr(self.instrument, "bench"):
            raise InputError(f"{self.model} is not a network analyser, so it has no bench")
        return self.instrument.bench

    @property
    def _front_end(self) -> Any:
        if not hasattr(self.instrument, "front_end"):
            raise InputError(f"{self.model} is not a receiver, so it has no scene, position or product")
        return self.instrument.front_end

    @property
    def scene(self) -> Any:
        return self._front_end.scene

    @property
    def position(self) -> str | None:
        """The line or polarisation that is connected. Set it where a person would move a plug or an antenna."""
        return self._front_end.position

    @position.setter
    def position(self, position: str) -> None:
        self.scene.check_position(position)
        self._front_end.position = position

    @property
    def product_on(self) -> bool:
        return self._front_end.product_on

    @product_on.setter
    def product_on(self, on: bool) -> None:
        self._front_end.product_on = on


def _option_names(device_class: type) -> set[str]:
    """The keyword arguments of a class, with those of its bases as far as it passes its own on."""
    names: set[str] = set()
    for base in device_class.__mro__:
        if "__init__" in vars(base):
            parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            names |= {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}
            if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
                break
    return names
