"""Measured S-parameters with their uncertainty, and what a file is to say of how they were taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from emcpost.correction.amn import ComplexArray
from emcpost.findings import Finding, caution
from emcpost.sessions.vna.options import Options, given_or_assumed
from emcpost.sessions.vna.uncertainty import Expanded
from emcpost.units import FloatArray

# What a calibration leaves, by its name in `Options` and in a file.
_RESIDUAL_WORDS = {
    "uncertainty_reflection": "{:g} of a reflection",
    "uncertainty_s21_db": "{:g} dB of S21",
    "uncertainty_s21_deg": "{:g} degrees",
}
# The findings that a file keeps, in its own short words, so that a set-up can tell of them years later.
_CAVEATS = {
    "vna-errors-assumed": "the analyser's residual errors are emcpost's assumption",
    "vna-calibration-kind-unread": "a response calibration would have passed for a full one",
    "vna-calibration-interpolated": "the calibration was interpolated",
    "vna-calibration-old": "the calibration was not a fresh one",
    "vna-standards-ideal": "the standards were taken as ideal",
    "vna-port-match-uncorrected": "the mismatch of the analyser's ports is left in the data",
}


@dataclass(frozen=True, eq=False)
class Measured:
    frequency_hz: FloatArray
    s: ComplexArray  # S12 and S22 are zeros if it was measured one way only
    scatter: Expanded | None  # None for a saved file, which holds one sweep
    uncertainty: Expanded  # with the scatter; meaningless unless `calibrated`
    calibrated: bool  # or may be
    stated: dict[str, str]  # for the files' comments
    findings: tuple[Finding, ...]

    @property
    def one_way(self) -> bool:
        return self.s.shape[1] == 2 and not self.s[:, :, 1].any()

    @property
    def has_reflections(self) -> bool:
        """False where S21 alone was measured, behind an attenuator."""
        return bool(self.s[:, 0, 0].any())

    @property
    def is_saved(self) -> bool:
        return self.scatter is None


class ResidualErrors:
    """What the calibration leaves, expanded (k = 2): as the user gives it, else as a file states it, else assumed."""

    def __init__(
        self, options: Options, ports: int, *, low_cost: bool = False, stated: Mapping[str, float | None] | None = None
    ) -> None:
        known = {name: getattr(options, name) or (stated or {}).get(name) for name in _RESIDUAL_WORDS}
        values = {name: given_or_assumed(name, figure, low_cost=low_cost) for name, figure in known.items()}
        self.reflection, self.s21_db, self.s21_deg = values.values()
        used = list(_RESIDUAL_WORDS)[: 3 if ports == 2 else 1]
        self._is_assumed = {_RESIDUAL_WORDS[name].format(values[name]): known[name] is None for name in used}

    @property
    def figures(self) -> tuple[float, float, float]:
        return self.reflection, self.s21_db, self.s21_deg

    @property
    def stated(self) -> str:
        return ", ".join(f"{text} ({'assumed' if assumed else 'given'})" for text, assumed in self._is_assumed.items())

    def findings(self) -> list[Finding]:
        assumed = ", ".join(text for text, is_assumed in self._is_assumed.items() if is_assumed)
        text = f"the errors that the calibration leaves are emcpost's assumption ({assumed})"
        cure = "Give the analyser's own with the --uncertainty options."
        return [caution("vna-errors-assumed", text, cure)] if assumed else []


def caveats(texts: Sequence[str], findings: Sequence[Finding]) -> str:
    """The comment of that name: these texts, and the findings that a file keeps."""
    codes = {finding.code for finding in findings}
    return " | ".join(dict.fromkeys([*texts, *(text for code, text in _CAVEATS.items() if code in codes)]))
