"""A live measurement from the first command to the verdict."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import Any

from emcpost.drivers.positioner import Positioner, open_positioner
from emcpost.drivers.positioner.registry import split_addresses
from emcpost.drivers.registry import open_receiver
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S
from emcpost.errors import InputError
from emcpost.evaluation.result import Result
from emcpost.sessions.live.chamber.chamber import Chamber
from emcpost.sessions.live.hooks import Arrival, Estimate, Hooks, Progress, Prompt, Review, ScanControl
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.plan import plan_steps
from emcpost.sessions.live.sequence import ScanSequence
from emcpost.setup.load import load_setup
from emcpost.setup.loaded import Setup

BY_HAND = "manual"


def run_scan(
    setup: Setup | str | PathLike[str],
    address: str,
    record: str | PathLike[str],
    *,
    positioner: str | Sequence[str] | None = None,
    allow_motion: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    control: ScanControl | None = None,
    on_prompt: Callable[[Prompt], object] | None = None,
    on_estimate: Callable[[Estimate], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_sweep: Callable[[Arrival], object] | None = None,
    on_review: Callable[[Review], Iterable[float] | None] | None = None,
    on_record: Callable[[], object] | None = None,
) -> Result:
    """Measures with a receiver: a peak prescan, final readings where they are needed, and the verdict.

    Parameters
    ----------
    setup
        A set-up file, or what `load_setup` made of one. The record keeps that file, so a dictionary will not do.
    address
        The receiver's VISA address.
    record
        A file whose name ends in ``.emc``. Each sweep is committed to it as it arrives.
    positioner
        The address of a mast and turntable, or one for each; or "manual". Each emission is then maximised.
    allow_motion
        Start the motors without asking through `on_prompt`. The chamber must be empty.
    resume, overwrite
        Whether to finish the interrupted scan in `record`, or to replace that file.
    visa_library
        "vendor", or the path of a VISA library, instead of pyvisa-py.
    timeout_s
        The wait in seconds for an ordinary reply. The wait for a sweep follows its time.
    control
        Pauses or stops the scan from another thread.
    on_prompt
        Called with a `Prompt` when someone must change the bench. Without it, such a set-up is refused.
    on_estimate, on_progress, on_sweep
        Called with an `Estimate` of the time at the start, a `Progress` before each sweep, and an `Arrival` after it.
    on_review
        Called with a `Review` after each prescan. It returns the frequencies in hertz to measure, or None.
    on_record
        Called once, just before the record is first written.

    Returns
    -------
    Result
        As from `evaluate`, which decides after CISPR 16-4-2, clause 4.

    Raises
    ------
    EmcpostError
        If the set-up or the instrument fails. After that, or an exception from a callback, the scan can be resumed.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from emcpost.simulators import Simulator
    >>> with TemporaryDirectory() as folder, Simulator("rs-esr", scene="conducted-fail") as receiver:
    ...     files = receiver.scene.write_bench(folder)
    ...     run_scan(f"{folder}/setup.toml", receiver.address, f"{folder}/run.emc").verdict
    'fail'
    """
    setup = setup if isinstance(setup, Setup) else load_setup(setup)
    if not 0 < timeout_s < math.inf:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout_s:g}")
    plan_steps(setup)  # refuses what can be refused before connecting
    addresses = split_addresses(positioner or ())
    if addresses:
        _check_motion(setup, has_motors=addresses != [BY_HAND], may_move=allow_motion or on_prompt is not None)
    elif setup.measurement.distance_m and setup.sections.positioner.asks_for_search:
        cause = "[positioner] asks for a search over azimuth and height, but the scan is given no positioner"
        cure = 'Give its address, or "manual", as --positioner. If nothing is to move, set mast and table to "fixed".'
        raise InputError(cause, cure=cure, file=setup.name)
    hooks = Hooks(on_prompt, on_estimate, on_progress, on_sweep, on_review, control or ScanControl())
    with closing(Log(Path(record), setup, resume=resume, overwrite=overwrite, on_record=on_record)) as log:
        log.check_positioner(is_given=bool(addresses))
        link: dict[str, Any] = {"visa_library": visa_library, "timeout_s": timeout_s, "on_exchange": log.keep_exchange}
        with ExitStack() as connected:
            receiver = connected.enter_context(open_receiver(address, **link))
            chamber = None
            if addresses:
                opened = Positioner() if addresses == [BY_HAND] else open_positioner(addresses, **link)
                chamber = Chamber(connected.enter_context(opened), setup, hooks)
            sequence = ScanSequence(setup, receiver, chamber, log, hooks)
            log.check_instrument(receiver.identity)
            estimate = sequence.announce()
            if chamber is not None and chamber.has_motors:
                if not allow_motion:
                    chamber.ask_to_move(estimate)
                chamber.positioner.allow_motion()
            log.begin(receiver.transport.address, receiver.identity)
            day, result = sequence.run()
        log.finish(result, day)
    return result


def _check_motion(setup: Setup, *, has_motors: bool, may_move: bool) -> None:
    if setup.measurement.distance_m is None:
        cause = f"the method {setup.measurement.method} has no antenna at a distance, so it needs no positioner"
        raise InputError(cause, cure="Leave out --positioner.", file=setup.name)
    if has_motors and not may_move:
        cause = "someone must confirm that the mast and the table may move, and there is no terminal to ask at"
        raise InputError(
            cause, cure="Run it in a terminal; or make sure that the chamber is empty, and give --allow-motion."
        )
