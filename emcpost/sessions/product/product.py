"""The tests of one product, and the verdict on the whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from pathlib import Path, PureWindowsPath
from typing import Any

import emcpost
from emcpost.evaluation.checks.own_statements import against_declared, before_receipt, other_supply
from emcpost.evaluation.checks.stated_bench import other_coupling, other_limit
from emcpost.evaluation.result import SCHEMA, Result
from emcpost.evaluation.verdict import verdict_of
from emcpost.evaluation.wording import band_in_name_hz, reaches_beyond
from emcpost.findings import Finding, blocks, caution, name_some, told_once
from emcpost.formats.toml import code_page_findings
from emcpost.sessions.product.answers import Part, assign, hints, left_out, modes_of, parts_of, plain_words
from emcpost.sessions.product.between import between_chains, between_live_scans, between_products, between_saved_scans
from emcpost.sessions.product.plan import DueTest, Plan, load_plan
from emcpost.sessions.replay import replay
from emcpost.setup.report import ReportSection
from emcpost.setup.section import SetupFiles
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band


@dataclass(frozen=True, eq=False)
class ProductTest:
    number: int
    path: Path
    result: Result
    due: tuple[DueTest, ...]  # what it answers in the plan, alone or with others
    spare: tuple[Part, ...]  # those of its modes that answer nothing
    is_completed: bool  # in each of its modes it answers a test that has all the usual positions

    @property
    def name(self) -> str:
        measurement = self.result.setup.measurement
        description = get_method(measurement.method, measurement.edition).description
        return "; ".join(dict.fromkeys(test.name for test in self.due)) or description[0].upper() + description[1:]

    @property
    def label(self) -> str:
        return f"Test {self.number} ({self.path.name})"

    @property
    def kind(self) -> tuple[str, str]:
        return Part(self.path, self.result, "").kind

    @property
    def cautions(self) -> list[Finding]:
        """Those that still hold for the product as a whole."""
        settled = ("simulated", "partial-scope") if self.is_completed else ("simulated",)
        return [each for each in self.result.findings if each.level == "caution" and each.code not in settled]

    @property
    def is_restricted(self) -> bool:
        """Whether its PASS would leave out a position or a band, or rest on a waiver."""
        codes = {finding.code for finding in self.cautions}
        is_partial = "partial-scope" in codes or ("range-narrowed" in codes and bool(self.spare))
        return bool(is_partial or self.result.waivers or self.result.setup.sections.exclude)

    @property
    def mode(self) -> str:
        """As the scans name it, or else the set-up, or else the plan. Empty if none does."""
        stated = ", ".join(modes_of(self.result).values()) or self.result.setup.sections.report.operating_mode
        return stated or ", ".join(test.mode for test in self.due if test.mode)


@dataclass(frozen=True, eq=False)
class Product:
    tests: tuple[ProductTest, ...]
    missing: tuple[DueTest, ...]
    plan: Plan
    more_findings: tuple[Finding, ...] = ()

    @cached_property
    def findings(self) -> list[Finding]:
        """Of the whole, with the cautions of each test, since whoever signs the whole must know them."""
        found = [
            *self._of_verdicts(),
            *map(self._not_found, self.missing),
            *self._of_likeness(),
            *self._of_shared_readings(),
            *self._between_records(),
            *self._against_plan(),
            *self._against_names(),
            *self.more_findings,
        ]
        return told_once([*found, *self._cautions_of_tests()])

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    @property
    def headline(self) -> str:
        restricted = [str(test.number) for test in self.tests if test.is_restricted]
        if self.verdict == "pass" and restricted:
            return f"PASS, with restrictions in test{'s' * (len(restricted) > 1)} {name_some(restricted)}"
        return self.verdict.upper()

    @property
    def simulated(self) -> bool:
        return any(test.result.simulated for test in self.tests)

    @cached_property
    def texts(self) -> dict[str, str]:
        """The texts of ``[report]``: the plan's, or else each different one that the records hold."""
        texts = {}
        for key, planned in self.plan.report.texts.items():
            recorded = self._recorded(key)
            # Where the records do not agree on these, they speak of their own reports and not of this one.
            if key in ("title", "number", "replaces", "issued") and len(recorded) > 1:
                recorded = []
            texts[key] = planned.strip() or "\n".join(recorded)
        return texts

    @property
    def report_sections(self) -> list[tuple[ReportSection, SetupFiles]]:
        """Each ``[report]`` with its files, the plan's first."""
        setups = [test.result.setup for test in self.tests]
        return [(self.plan.report, self.plan.files), *((setup.sections.report, setup.files) for setup in setups)]

    @property
    def input_paths(self) -> list[Path]:
        return [*(test.path for test in self.tests), *map(self.plan.files.path, self.plan.files.used)]

    def to_dict(self) -> dict[str, Any]:
        """What ``emcpost report --json`` prints."""
        reasons = [str(finding) for finding in self.findings if finding.level == "blocks"]
        plan_files = [self.plan.source, *self.plan.files.used.values()]
        return {
            "schema": SCHEMA,
            "verdict": self.verdict,
            "headline": self.headline,
            "reasons": reasons or ["every test passes"],
            "warnings": [str(finding) for finding in self.findings if finding.level == "caution"],
            "findings": [finding.to_dict() for finding in self.findings],
            "tests": [
                {"name": test.name, "record": test.path.name, "mode": test.mode or None, **test.result.to_dict()}
                for test in self.tests
            ],
            "missing": [test.name for test in self.missing],
            "simulated": self.simulated,
            "inputs": [{"name": PureWindowsPath(file.name).name, "sha256": file.sha256} for file in plan_files if file],
            "version": emcpost.__version__,
        }

    def _recorded(self, key: str) -> list[str]:
        """Texts that differ only in letter case or in spaces are the same."""
        distinct: dict[str, str] = {}
        for test in self.tests:
            if text := test.result.setup.sections.report.texts[key].strip():
                distinct.setdefault(plain_words(text), text)
        return list(distinct.values())

    def _of_verdicts(self) -> Iterator[Finding]:
        for test in self.tests:
            result = test.result
            if result.verdict == "fail":
                yield blocks("limit-exceeded", f"{test.label} fails")
            elif result.verdict != "pass":
                yield blocks("test-inconclusive", f"{test.label} is inconclusive", "Its chapter says what to do.")

    def _cautions_of_tests(self) -> Iterator[Finding]:
        setups = [test.result.setup for test in self.tests]
        units = {setup.limit.unit for setup in setups if setup.measurement.method == "cp-cvp"}
        for test in self.tests:
            for finding in test.cautions:
                if finding.code == "one-of-two-limits" and len(units) > 1:
                    continue
                yield Finding(finding.code, "caution", finding.to_dict()["text"], finding.cure, f"Test {test.number}")

    def _not_found(self, due: DueTest) -> Finding:
        near = hints(due, [part for test in self.tests for part in test.spare])
        mode = f" in the mode {due.mode}" if due.mode else ""
        hint = f" ({name_some(near, 2, between='; ')})" if near else ""
        text = f"no record answers the test {due.name!r} of the plan{mode}{hint}"
        return blocks("test-missing", text, "Add the records that it lacks, label their scans, or correct the plan.")

    def _of_likeness(self) -> Iterator[Finding]:
        simulated = [test.label for test in self.tests if test.result.simulated]
        if len(simulated) == len(self.tests):
            yield caution("simulated", "these are simulated data, not a measurement of a real product")
        elif simulated:
            text = f"simulated data stand among real measurements: {name_some(simulated)}"
            yield caution("simulated-among-real", text, "Leave them out, or measure those tests.")
        if {"A", "B"} <= {test.result.setup.limit.stated.get("class") for test in self.tests}:
            text = "some tests are judged against class A, and others against class B"
            yield caution("classes-differ", text, "Check the product's class.")
        for key in ("item", "customer", "laboratory"):
            stated = {plain_words(text): text for text in (self.plan.report.texts[key], *self._recorded(key)) if text}
            if len(stated) > 1:
                text = f"the {key} is not the same throughout: {name_some([repr(each) for each in stated.values()])}"
                cure = "Check that the records belong together."
                yield (
                    caution("items-differ", text, cure) if key == "item" else caution("particulars-differ", text, cure)
                )

    def _of_shared_readings(self) -> Iterator[Finding]:
        """One scan may be held against two limits, but it cannot be of two positions, modes or ports."""
        uses = [_uses_of_sweeps(test) for test in self.tests]
        for (one, first), (other, second) in combinations(zip(self.tests, uses, strict=True), 2):
            for key in first.keys() & second.keys():
                pairs = zip(("positions", "modes"), first[key], second[key], strict=True)
                differing = [what for what, here, there in pairs if here and there and here.isdisjoint(there)]
                for what in differing or ["ports"] * _are_of_two_ports(one, other):
                    text = f"{one.label} and {other.label} give the same readings for different {what}"
                    yield blocks("same-readings", text, "Check the names of the files, and record each test again.")

    def _between_records(self) -> Iterator[Finding]:
        """Records that answer one test together must agree. Others may be of another port, mode or supply."""
        for one, other in permutations(self.tests, 2):
            are_one_test = any(due is each for due in one.due for each in other.due)
            found: list[Finding] = []
            if one.kind == other.kind:
                found += (each.about(one.label) for each in between_live_scans(one.path, one.result, other.path))
                found += between_chains(one.result, other.result)
            if are_one_test and one.number < other.number:
                found += between_saved_scans(one.result, other.result)
            waived = {*one.result.setup.sections.waive, *other.result.setup.sections.waive}
            yield from (each if are_one_test and each.code not in waived else each.as_caution() for each in found)
            for each in between_products(one.result, other.result) if one.number < other.number else ():
                yield each.as_caution() if each.code in waived else each

    def _against_names(self) -> Iterator[Finding]:
        """The plan's title and the names of its tests are printed over the verdict, so they must not claim more."""
        for test in self.tests:
            setup = test.result.setup
            found = [*other_limit(self.plan.report.title, setup)]
            for due in test.due:
                found += [*other_limit(due.name, setup), *other_coupling(due.name, setup)]
                ends_hz = [
                    hz for each in self.tests if due in each.due for hz in each.result.setup.measurement.range_hz
                ]
                if reaches_beyond(
                    band_in_name_hz(due.name.replace(",", " ")), covered_hz := (min(ends_hz), max(ends_hz))
                ):
                    text = f"the test {due.name!r} is judged only from {format_band(*covered_hz)}"
                    yield caution("range-narrowed", text, "Give it its `range` in the plan, and add the rest.")
            yield from (each.about(test.label) for each in found)

    def _against_plan(self) -> Iterator[Finding]:
        """Each record has already held its scans against its own labels and ``[report]``."""
        for test in self.tests:
            own = test.result.setup.sections.report
            item = self.plan.report.item or ("" if own.item else self.texts["item"])
            mode = self.plan.report.operating_mode
            for series in test.result.series:
                modes = [mode, *(due.mode for due in test.due if not series.place.mode and len(test.due) == 1)]
                for trace in series.traces:
                    yield from against_declared(trace, item, modes)
                    yield from before_receipt(trace, self.plan.report.received)
                    yield from map(Finding.as_caution, other_supply(trace, test.name if test.due else ""))


def join_records(paths: Sequence[Path], plan_path: Path | None = None) -> Product:
    """Replays each record. The tests come in the order of the plan, and then in the order given."""
    plan = load_plan(plan_path)
    records: list[tuple[Path, Result]] = []
    findings = code_page_findings(plan.source) if plan.source else []
    for path in paths:
        result = replay(path)
        twin = next((first for first, other in records if _same_test(other, result)), None)
        if twin:
            findings.append(caution("record-repeated", f"{path.name} is the same as {twin.name}, and counts once"))
        else:
            records.append((path, result))
    parts = [part for path, result in records for part in parts_of(path, result)]
    answers = assign(plan.tests, parts)
    missing = tuple(test for index, test in enumerate(plan.tests) if index not in answers)
    answered = [(plan.tests[index], answer) for index, answer in answers.items()]
    return Product(tuple(_tests(parts, answered)), missing, plan, tuple(findings))


def _tests(parts: Sequence[Part], answered: Sequence[tuple[DueTest, list[Part]]]) -> Iterator[ProductTest]:
    """One for each record."""
    due_of = {part: due for due, answer in answered for part in answer}
    completed = {
        part
        for due, answer in answered
        if not left_out(due.model_copy(update={"positions": ()}), answer)
        for part in answer
    }
    by_record: dict[Path, list[Part]] = {}
    for part in dict.fromkeys([*due_of, *parts]):
        by_record.setdefault(part.path, []).append(part)
    for number, (path, own) in enumerate(by_record.items(), 1):
        due = tuple(due_of[part] for part in own if part in due_of)
        spare = tuple(part for part in own if part not in due_of)
        yield ProductTest(number, path, own[0].result, due, spare, is_completed=completed.issuperset(own))


def _are_of_two_ports(one: ProductTest, other: ProductTest) -> bool:
    """They have two methods, or answer two tests that ask for the same limit in the same band."""
    first, second = one.result.setup.measurement, other.result.setup.measurement
    share_a_band = max(first.range_hz[0], second.range_hz[0]) < min(first.range_hz[1], second.range_hz[1])
    are_two_tests = one.due and other.due and not any(due is each for due in one.due for each in other.due)
    return share_a_band and (first.method != second.method or bool(are_two_tests and one.kind == other.kind))


def _uses_of_sweeps(test: ProductTest) -> dict[bytes, tuple[set[str], set[str]]]:
    """The positions and the modes that each sweep is said to be of, by its levels and by its file."""
    uses: dict[bytes, tuple[set[str], set[str]]] = {}
    for series in test.result.series:
        for trace in series.traces if series.is_sweep else ():
            if trace.simulated and not trace.source_sha256:
                continue  # a simulated receiver repeats itself
            # The file counts too, since two records may cut different ranges out of it.
            for key in filter(None, (trace.level.tobytes(), trace.source_sha256.encode())):
                positions, modes = uses.setdefault(key, (set(), set()))
                positions.update(filter(None, [series.place.name]))
                modes.update(filter(None, [series.place.mode or plain_words(test.mode)]))
    return uses


def _same_test(one: Result, other: Result) -> bool:
    return _readings(one) == _readings(other) and one.to_dict() == other.to_dict()


def _readings(result: Result) -> set[bytes]:
    return {trace.level.tobytes() for trace in result.traces}
