"""The run so far, in memory and in its record alike."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from emcpost.drivers.identity import Identity
from emcpost.drivers.transcript import Exchange
from emcpost.errors import InputError
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, caution
from emcpost.formats.output import together
from emcpost.sessions.record.contents import Event, RecordedSweep, changed_files
from emcpost.sessions.record.reader import read_record
from emcpost.sessions.record.writer import RecordWriter, check_recordable, create_record
from emcpost.setup.loaded import Setup

_LONGEST_KEPT_REPLY_BYTES = 4096  # of a grid, whose hundreds of whole sweeps would fill 50 MB


class Log:
    """Making one checks the path, and the record if it is resumed. Nothing is written before `begin`."""

    def __init__(
        self, path: Path, setup: Setup, *, resume: bool, overwrite: bool, on_record: Callable[[], object] | None
    ) -> None:
        if path.is_file() and not (resume or overwrite):
            cure = "Choose another name; or give --resume to finish it, or --force to replace it."
            raise InputError("already exists", cure=cure, file=str(path))
        check_recordable(path, setup, overwrite=resume or overwrite)
        self._path, self._setup, self._overwrite, self._on_record = path, setup, overwrite, on_record
        self._earlier = read_record(path) if resume else None
        self._writer: RecordWriter | None = None
        self._address = self._instrument = ""
        self._has_grid = False
        self._exchanges: list[Exchange] = []  # those that are not yet in the record
        self.sweeps: list[RecordedSweep] = list(self._earlier.sweeps) if self._earlier else []
        self.remarks: list[Finding] = list(self._earlier.remarks) if self._earlier else []
        self.events: list[Event] = list(self._earlier.events) if self._earlier else []
        if self._earlier and self._earlier.outcome:
            raise self._not_resumable(
                "the run is finished", "`emcpost replay` gives its result, and with --out its report."
            )
        changed = changed_files(self._earlier, setup) if self._earlier else []
        # The log of system checks grows every day, and the record takes it anew.
        self._renewed = [name for name in changed if name == setup.sections.verify.log]
        if changed := [name for name in changed if name not in self._renewed]:
            cure = "Finish it with the set-up as it was; `emcpost replay --setup` then judges it under another."
            raise self._not_resumable(f"{', '.join(changed)} changed since the run began", cure)

    @property
    def source(self) -> str:
        """Traces of one source are of one measurement, so it is the record's first name and not an address."""
        return self.sweeps[0].traces[0].source if self.sweeps else self._path.name

    def check_positioner(self, *, is_given: bool) -> None:
        self._has_grid = is_given
        prescans = [sweep for sweep in self.sweeps if sweep.purpose in ("ambient", "prescan")]
        if prescans and ("grid" in prescans[0].request) != is_given:
            cause = f"the run began {'without' if is_given else 'with'} a positioner"
            raise self._not_resumable(cause, f"{'Leave out' if is_given else 'Give'} --positioner.")

    def check_instrument(self, identity: Identity) -> None:
        if self._earlier and (first := self._earlier.sittings[0].instrument) != identity.text:
            cause = f"the run began with {first!r}, and this is {identity.text!r}"
            raise self._not_resumable(cause, "Connect that instrument, or start a new run.")

    def keep_exchange(self, exchange: Exchange) -> None:
        if self._has_grid and len(exchange.data) > _LONGEST_KEPT_REPLY_BYTES:
            exchange = Exchange("event", f"{exchange.kind} {exchange.text}".encode(), exchange.time)
        self._exchanges.append(exchange)

    def begin(self, address: str, identity: Identity) -> None:
        self._address, self._instrument = address, identity.text
        # A record that is to be replaced stays until there is a sweep to put in its place.
        if self._earlier or not (self._overwrite and self._path.exists()):
            self._opened()
        if self._earlier:
            self._opened().add_files(("named", name, self._setup.files.used[name]) for name in self._renewed)
            text = "the scan was interrupted and resumed"
            self.remark(caution("scan-resumed", text, "Check that the bench and the product stayed the same."))

    def add(self, sweep: RecordedSweep, replaces: RecordedSweep | None) -> None:
        self._opened().add_sweep(sweep, replaces, self._exchanges)
        self._exchanges.clear()
        self.sweeps.append(sweep)

    def remark(self, finding: Finding) -> None:
        """It becomes a finding of the result, and of every replay."""
        if finding not in self.remarks:
            self._opened().add_remark(finding)
            self.remarks.append(finding)

    def add_event(self, event: Event) -> None:
        self._opened().add_event(event)
        self.events.append(event)

    def finish(self, result: Result, day: date) -> None:
        writer = self._opened()
        writer.add_exchanges(self._exchanges)
        self._exchanges.clear()
        writer.finish(result, day)

    def close(self) -> None:
        if self._writer is None:
            return
        try:
            # What led up to an error is worth keeping, but failing to keep it must not hide that error.
            with suppress(InputError):
                if self._exchanges:
                    self._writer.add_exchanges(self._exchanges)
        finally:
            self._writer.close()

    def _opened(self) -> RecordWriter:
        if self._writer is None:
            # What `on_record` removes, such as the old report, stays if the new record cannot be made.
            with together():
                if self._on_record is not None:
                    self._on_record()
                if not self._earlier:
                    create_record(
                        self._path,
                        self._setup,
                        overwrite=self._overwrite,
                        address=self._address,
                        instrument=self._instrument,
                    )
            self._writer = RecordWriter(self._path)
            if self._earlier:
                self._writer.add_sitting(self._address, self._instrument)
        return self._writer

    def _not_resumable(self, cause: str, cure: str) -> InputError:
        return InputError(f"cannot be resumed: {cause}", cure=cure, file=str(self._path))
