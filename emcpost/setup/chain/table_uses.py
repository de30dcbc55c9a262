"""Which quantities each key of each kind of part takes from a table. A wrong one is off by tens of dB."""

from dataclasses import replace
from functools import partial

from emcpost.correction.kinds import PartKind
from emcpost.formats.factor_columns import FactorColumn, Use

_UNNAMED = ("", "correction")
# Where no other key of the same part takes it.
_CURES = {
    "antenna gain": "That is the antenna's gain. Give its antenna factor, in dB/m.",
    "antenna factor": "An antenna factor is the `factor` of an antenna.",
    "impedance": "A transfer impedance is the `transfer_impedance` of a current probe.",
    "admittance": "A transfer admittance is the `factor` of a current probe.",
    "reflection": "Give the transmission, S21. A reflection goes in `reflection`, as a one-port Touchstone file.",
    "level": "That is a scan. Give the part's own table; if it is that, head the column Factor, Loss or Gain (dB).",
}

UNCERTAINTY = Use(
    "an `uncertainty`",
    ("uncertainty", *_UNNAMED),
    ("dB/m", "dBohm", "dBS", "dBS/m"),
    cure=lambda _: "Give a column of uncertainties in dB, headed Uncertainty.",
)


def use_of(kind: PartKind, key: str) -> Use:
    return replace(_use(kind, key), cure=partial(_cure, kind), has_network="network" in kind.keys)


def _use(kind: PartKind, key: str) -> Use:
    name = f"`{key}` of the {kind.name}"
    # An analyser labels a correction with the unit of the result.
    labels = ("dBuV",) if kind.unit == "dBuV" else ()
    if key == "transfer_impedance":
        return Use(name, ("", "impedance"), ("dBohm",))
    if key == "factor" and kind.is_antenna:
        return Use(name, (*_UNNAMED, "antenna factor"), kind.factor_units)
    if key == "factor" and kind.unit != "dBuV":  # of a current probe or a clamp, whose insertion loss is another thing
        return Use(name, (*_UNNAMED, "admittance"), kind.factor_units)
    if key == "gain":
        return Use(name, (*_UNNAMED, "gain", "transmission"), labels, if_negative=("loss",))
    return Use(name, (*_UNNAMED, "loss", "transmission"), labels, if_negative=("gain",))


def _cure(kind: PartKind, column: FactorColumn) -> str:
    # An amplifier takes no loss, and a passive part no positive gain: `check_sign` would refuse those next.
    is_of_other_part = column.quantity == ("loss" if kind.is_amplifier else "gain")
    keys = [key for key in kind.keys if key != "network" and column.suits(_use(kind, key)) and not is_of_other_part]
    if keys:
        return f"Give it as `{keys[0]}`."
    quantity = "antenna gain" if kind.is_antenna and column.quantity == "gain" else column.quantity
    return _CURES.get(quantity, "Check that this is the right file for this part. If it is, correct its heading.")
