"""Which small faults in the verdict, the mismatch and the limit conversion the quick tests would let through.

    pip install cosmic-ray
    python benchmarks/mutation.py {compliance,mismatch,conversion} [-k EXPRESSION] [--save FILE] [--again FILE]

The mutants are Cosmic Ray's, each operator changed to its nearest neighbours only, and those of `array_edits`.
Messages, annotations and decorators are left alone; decorated functions are not. No file is changed: each mutant is
loaded in a fork (so not on Windows), and meets the tests that reach its statement until one fails.
"""

import argparse
import ast
import contextlib
import copy
import gc
import importlib
import json
import os
import re
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.operators.provider import OperatorProvider

ROOT = Path(__file__).resolve().parents[1]
SCOPES = {
    "compliance": ("compliance/[!_]*.py", ["compliance/test_[!p]*.py", "evaluation/test_evaluate.py"]),
    "mismatch": ("correction/mismatch*.py", ["correction/test_mismatch*.py", "correction/test_chain.py"]),
    "conversion": ("compliance/conversion/[!_d]*.py", ["compliance/conversion/test_[!d]*.py"]),  # dipoles.py is slow
}
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul|(FloorDiv|Mod)_Mul|BitOr_BitAnd|BitAnd_BitOr)"
    r"|ReplaceComparisonOperator_(Lt_[LG]tE|Gt_[LG]tE|[LG]tE_[LG]t|Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is)"
    r"|ReplaceUnaryOperator_Delete_\w+|Replace\w+With\w+|AddNot|NumberReplacer|ZeroIterationForLoop"
)
TWINS = {"min": "max", "minimum": "maximum", "fmin": "fmax", "argmin": "argmax", "any": "all", "zeros": "ones"}
TWINS |= {second: first for first, second in TWINS.items()}


class Mutant(NamedTuple):
    file: str
    line: int
    start: int  # in the file's text
    old: str
    new: str

    @property
    def text(self) -> str:
        text = (ROOT / self.file).read_text(encoding="utf-8")
        return text[: self.start] + self.new + text[self.start + len(self.old) :]


def array_edits(node: Any) -> Iterator[str]:
    """Faults of array code that Cosmic Ray has no operator for: a twin function, a lost condition, a lost update."""
    code, children = node.get_code(include_prefix=False), getattr(node, "children", [])
    if node.type == "name" and code in TWINS:
        yield TWINS[code]
    elif code in ('"left"', '"right"'):
        yield '"left"' if code == '"right"' else '"right"'
    elif node.type == "name" and code == "abs" and node.get_previous_leaf() != ".":
        yield ""
    elif node.type in ("and_test", "or_test", "and_expr", "expr"):
        terms = [child.get_code(include_prefix=False) for child in children[::2]]
        for lost in range(len(terms)):
            yield "(" + f" {children[1].value} ".join(terms[:lost] + terms[lost + 1 :]) + ")"
    elif node.type == "atom_expr" and code.startswith("np.abs("):
        yield code.removeprefix("np.abs")
    if node.type in ("expr_stmt", "atom_expr") and node.parent.type == "simple_stmt":
        statement = ast.parse(code).body[0]
        if isinstance(statement, ast.Expr | ast.AugAssign) or re.match(r"[\w.]+\[.*\] = ", code):
            yield "pass"


def is_left_alone(node: Any) -> bool:
    while node.parent:
        before = node.get_previous_sibling()
        annotation = node.type == "tfpdef" or before == "->" or (node.parent.type == "annassign" and before == ":")
        strict = node.type == "argument" and node.get_first_leaf().value == "strict"
        marker = node == "*" and node.parent.type == "parameters"
        if annotation or strict or marker or node.type in ("fstring", "raise_stmt", "decorator"):
            return True
        node = node.parent
    return False


def mutants_of(file: str) -> Iterator[Mutant]:
    provider = OperatorProvider()
    operators = [provider[name]() for name in provider if OPERATORS.fullmatch(name)]
    text = (ROOT / file).read_text(encoding="utf-8")
    lines = text.splitlines(keepends=True)
    for node in ast_nodes(get_ast(text)):
        if node.parent is None or is_left_alone(node):
            continue
        edits = list(array_edits(node))
        for operator in operators:
            for index, _ in enumerate(operator.mutation_positions(node)):
                twin = copy.deepcopy(node, {id(node.parent): node.parent})
                edits.append(operator.mutate(twin, index).get_code(include_prefix=False).lstrip(" "))
        line, column = node.start_pos
        for new in edits:
            mutant = Mutant(file, line, sum(map(len, lines[: line - 1])) + column, node.get_code(False), new)
            with contextlib.suppress(SyntaxError):
                ast.parse(mutant.text)
                yield mutant


def load(mutant: Mutant) -> None:
    """Runs the mutated module in the place of the real one, and hands its new objects to whatever imported the old."""
    namespace = vars(sys.modules[module_name(mutant.file)])
    old = {name: value for name, value in namespace.items() if not name.startswith("__")}
    exec(compile(mutant.text, mutant.file, "exec"), namespace)
    for module in [module for name, module in sys.modules.items() if name.startswith(("emcpost", "tests"))]:
        for name in vars(module).keys() & old.keys():
            if vars(module)[name] is old[name]:
                setattr(module, name, namespace[name])


def module_name(file: str) -> str:
    return file.removesuffix(".py").replace("/", ".")


def passes(item: pytest.Item, following: pytest.Item | None) -> bool:
    return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=following))


class Runner:
    """A pytest plug-in that takes over once the tests are collected."""

    def __init__(self, files: list[str], mutants: list[Mutant], save: Path | None) -> None:
        self.files, self.mutants, self.save = files, mutants, save
        self.reached: defaultdict[tuple[str, int], set[pytest.Item]] = defaultdict(set)
        self.seconds: dict[pytest.Item, float] = {}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.measure(session.items)
        gc.freeze()
        for file in self.files:
            assert not self.killer(Mutant(file, 0, 0, "", ""), self.tests_of(file, 0)[:20]), (
                f"{file} cannot be reloaded"
            )
        kills: defaultdict[object, Counter[pytest.Item]] = defaultdict(Counter)
        survivors = []
        for mutant in self.mutants:
            near, far = kills[mutant.file, mutant.line], kills[mutant.file]
            tests = sorted(self.tests_of(mutant.file, mutant.line), key=lambda item: (-near[item], -far[item]))
            if killer := self.killer(mutant, tests):
                near[killer] += 1
                far[killer] += 1
            else:
                survivors.append(mutant)
                old, new = (text.partition("\n")[0] for text in (mutant.old, mutant.new))
                print(f"{mutant.file}:{mutant.line} @{mutant.start}  {old}  ->  {new}", flush=True)
        print(f"{len(self.mutants)} mutants, {len(self.mutants) - len(survivors)} killed, {len(survivors)} surviving")
        if self.save:
            self.save.write_text(json.dumps(survivors), encoding="utf-8")
        return True

    def measure(self, items: list[pytest.Item]) -> None:
        """Finds the lines that each test reaches, and its cost."""
        modules = [importlib.import_module(module_name(file)) for file in self.files]
        paths = {str(ROOT / file): file for file in self.files}
        assert {module.__file__ for module in modules} == set(paths), "another copy of emcpost was imported"
        caches = [value for module in modules for value in vars(module).values() if hasattr(value, "cache_clear")]

        def trace(frame: Any, *_: object) -> Any:
            if file := paths.get(frame.f_code.co_filename):
                self.reached[file, frame.f_lineno].add(item)
                return trace
            return None

        for item, following in zip(items, [*items[1:], None], strict=True):
            for cached in caches:
                if cached.__module__ in map(module_name, self.files):
                    cached.cache_clear()
            start = time.process_time()
            sys.settrace(trace)
            passed = passes(item, following)
            sys.settrace(None)
            assert passed, f"{item.nodeid} fails without a mutant"
            self.seconds[item] = time.process_time() - start

    def tests_of(self, file: str, line: int) -> list[pytest.Item]:
        """Those that reach the statement, quickest first. Outside a function's body, those that reach the file."""
        lines = range(sys.maxsize)
        for function in ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8"))):
            if isinstance(function, ast.FunctionDef) and function.body[0].lineno <= line <= function.end_lineno:
                first = max(
                    each.lineno for each in ast.walk(function) if isinstance(each, ast.stmt) and each.lineno <= line
                )
                lines = range(first, line + 1)
        items = {item for (name, at), items in self.reached.items() if name == file and at in lines for item in items}
        return sorted(items, key=self.seconds.__getitem__)

    def killer(self, mutant: Mutant, tests: list[pytest.Item]) -> pytest.Item | None:
        """The first test that fails, hangs or runs out of memory."""
        if not tests:
            return None
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
                os.write(writer, b".")
                load(mutant)
                for item, following in zip(tests, [*tests[1:], None], strict=True):
                    signal.setitimer(signal.ITIMER_PROF, 1 + 4 * self.seconds[item])
                    if not passes(item, following):
                        break
                    os.write(writer, b".")
            finally:
                os._exit(0)
        os.close(writer)
        with os.fdopen(reader, "rb") as pipe:
            passed = len(pipe.read()) - 1
        os.waitpid(child, 0)
        return tests[passed] if passed < len(tests) else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scope", choices=SCOPES)
    parser.add_argument("-k", default="", help="selects tests, as in pytest")
    parser.add_argument("--save", type=Path, help="writes the survivors to this file")
    parser.add_argument("--again", type=Path, help="tries only the survivors in this file")
    arguments = parser.parse_args()
    sources, patterns = SCOPES[arguments.scope]
    files = sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "emcpost").glob(sources))
    mutants = [mutant for file in files for mutant in mutants_of(file)]
    if arguments.again:
        saved = {Mutant(*each) for each in json.loads(arguments.again.read_text(encoding="utf-8"))}
        if not saved <= set(mutants):
            parser.error("the source has changed since that run")
        mutants = [mutant for mutant in mutants if mutant in saved]
    tests = [str(path) for pattern in patterns for path in sorted((ROOT / "tests").glob(pattern))]
    options = ["-qs", "--tb=no", "--assert=plain", "-Wignore", "-pno:cacheprovider", "-pno:logging"]
    return pytest.main([*options, "-k", arguments.k, *tests], [Runner(files, mutants, arguments.save)])


if __name__ == "__main__":
    sys.exit(main())
