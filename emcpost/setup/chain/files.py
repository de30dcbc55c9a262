"""Reads the tables and networks that the chain names, and keeps what their readers had to say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emcpost.correction.curves import Curve, needed_rows
from emcpost.correction.networks import AnalyserUncertainty, SParameters, make_sweep
from emcpost.correction.parameters import Parameter
from emcpost.errors import InputError
from emcpost.findings import Finding
from emcpost.formats.choices import Wording, choices_worded
from emcpost.formats.data import FactorTable, NetworkFile
from emcpost.formats.factor_columns import Use
from emcpost.formats.factors import read_factor_table
from emcpost.formats.touchstone import read_network
from emcpost.setup.chain.sections import MismatchSection
from emcpost.setup.chain.table_uses import UNCERTAINTY
from emcpost.setup.measured_files import has_assumed_errors, measurement_findings, of_another_part, stated_in_table
from emcpost.setup.section import SetupFiles, TableKeys, notes_about

_MAX_REFLECTION = 1.1  # an analyser's errors can take a full reflection a little over 1


@dataclass
class ChainFiles:
    files: SetupFiles
    mismatch: MismatchSection
    findings: list[Finding] = field(default_factory=list)

    def table(self, name: str, keys: TableKeys, range_hz: tuple[float, float], use: Use, kind: str = "") -> FactorTable:
        file = self.files.read(name)
        place = 'In uncertainty = { file = "..." } of this part' if use is UNCERTAINTY else "In this [[chain]] part"
        with choices_worded(Wording(f"{place} of the set-up, write")):
            table = read_factor_table(
                file,
                frequency_unit=keys.frequency_unit,
                column=keys.column,
                sheet=keys.sheet,
                range_hz=range_hz,
                use=use,
            )
        self.findings += notes_about(name, table.notes)
        stated = stated_in_table(file)
        self.findings += [*measurement_findings(name, stated), *of_another_part(name, stated, kind)]
        return table if table.uncertainty_db is None else replace(table, name=_origin(table.name, stated))

    def sweep(
        self, value: Any, ports: int, owner: str, *, hold: bool, reciprocal: bool = True, kind: str = ""
    ) -> tuple[SParameters, float | None]:
        """`value` is a file's name or an skrf.Network. Also gives the uncertainty of S21 in dB that it states."""
        if isinstance(value, str):
            file = read_network(self.files.read(value))
        else:
            file = NetworkFile(value.name or f"the network of the {owner}", value)
        if file.network.nports != ports:
            raise InputError(
                f"is a {file.network.nports}-port network, but the {owner} needs a {ports}-port here",
                cure="`network` takes a two-port (.s2p); `reflection` and `impedance` take a one-port (.s1p).",
                file=file.name,
            )
        self.findings += notes_about(file.name, file.notes)
        self.findings += [*measurement_findings(file.name, file.stated), *of_another_part(file.name, file.stated, kind)]
        keys = ("reflection", "s21_db", "s21_deg")
        stated = {key: stated_figure(file.stated, f"uncertainty_{key}", file.name) for key in keys}
        uncertainty = AnalyserUncertainty(
            **{key: figure or getattr(self.mismatch, f"uncertainty_{key}") for key, figure in stated.items()}
        )
        delay_s = stated_figure(file.stated, "delay_s", file.name)
        sweep = make_sweep(
            _origin(file.name, file.stated),
            file.network,
            uncertainty,
            reciprocal=reciprocal,
            hold=hold,
            delay_s=delay_s,
        )
        return sweep, stated["s21_db"]

    def reflection(self, value: Any, owner: str, range_hz: tuple[float, float], *, hold: bool, kind: str) -> Parameter:
        if isinstance(value, float):
            return Parameter.from_magnitude(Curve.constant(value, f"{value:.3g} (the {owner})"))
        sweep, _ = self.sweep(value, 1, owner, hold=hold, kind=kind)
        largest = np.abs(sweep.s[needed_rows(sweep.frequency_hz, range_hz)]).max()
        if largest > _MAX_REFLECTION:
            raise InputError(
                f"has a reflection of {largest:.3g}, and a passive port's cannot pass 1",
                cure="Check the calibration of the analyser, and that the file holds S11.",
                file=sweep.name,
            )
        return sweep.reflection()


def _origin(name: str, stated: Mapping[str, str]) -> str:
    """The budget's rows name their origin by this."""
    return f"{name} (residual errors assumed by emcpost)" if has_assumed_errors(stated) else name


def stated_figure(stated: Mapping[str, str], key: str, file: str) -> float | None:
    """No analyser is perfect, so a zero counts as not stated."""
    text = stated.get(key, "0")
    try:
        figure = float(text)
    except ValueError:
        figure = math.nan
    if not 0 <= figure < math.inf:
        raise InputError(f"states {key} = {text}, which is not a positive number", file=file)
    return figure or None
