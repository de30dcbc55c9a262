"""Holds the manual against the code: runs its Python, set-ups and "$" commands, and compares its lists."""

import ast
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest

import emcpost
from emcpost.cli.main import COMMANDS, run
from emcpost.sessions.product.plan import PlanSections
from emcpost.setup.schema import Sections, validate
from emcpost.setup.section import Section

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MEASUREMENT = {"method": "amn", "limit": "cispr32-b-mains"}


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def first_cells(text, heading):
    """What is in backticks in the first column of each table with that first heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return {name for cell in cells for name in re.findall(r"`([^`]+)`", cell)}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language, mark=""):
    having = [page for page in PAGES if any(mark in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", having, ids=lambda page: page.name)


@pytest.fixture
def examples(tmp_path, monkeypatch):
    assert run(["demo", "--examples", str(tmp_path)]) == 0
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python_blocks_run(page, examples):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "examples" / "python").glob("*.py")))
def test_example_scripts_run(script, examples):
    runpy.run_path(f"python/{script}")


@pytest.fixture
def serve(monkeypatch):
    """Runs a "simulate" command on a free port. Gives the address that the manual shows, and the true one."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with ExitStack() as servers:

        def start(arguments):
            at = arguments.index("--port") + 1
            command = [sys.executable, "-m", "emcpost", *arguments[:at], "0", *arguments[at + 1 :]]
            server = servers.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            servers.callback(server.kill)
            return {f"127.0.0.1:{arguments[at]}": "127.0.0.1:" + server.stdout.readline().split("::")[2]}

        yield start


@pages_with("console", "$ ")
def test_commands_print_what_is_shown(page, examples, cli, serve, monkeypatch):
    addresses = {}
    for block in blocks(page, "console"):
        monkeypatch.chdir(examples)
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *shown = step.splitlines()
            program, *arguments = shlex.split(command)
            if program == "cd":
                monkeypatch.chdir(arguments[0])
            elif arguments[0] == "simulate" and "--port" in arguments:
                addresses |= serve(arguments)
            else:
                outcome = cli(*(addresses.get(argument, argument) for argument in arguments))
                assert outcome.code != 2, outcome.err
                printed = " ".join(outcome.out.split())
                assert [line for line in shown if " ".join(line.split()) not in printed] == [], outcome.out


@pages_with("toml")
def test_whole_setups_load_and_fragments_have_true_keys(page, examples):
    for block in blocks(page, "toml"):
        table = tomllib.loads(block)
        if named := re.match(r"# (\S+\.toml)\n", block):
            assert (examples / named[1]).read_text(encoding="utf-8") == block[named.end() :]
            emcpost.load_setup(named[1])
        elif "test" in table:
            validate(PlanSections, table, page.name, block)
        elif "project" not in table:  # that one is a pyproject.toml
            assert not MEASUREMENT.keys() <= table.get("measurement", {}).keys(), "a whole set-up names its file"
            validate(Sections, table | {"measurement": MEASUREMENT | table.get("measurement", {})}, page.name, block)


def test_every_command_is_listed():
    assert {cell.split()[0] for cell in first_cells(text_of("commands.md"), "Command")} == set(COMMANDS)


def test_every_flag_in_the_manual_exists(cli):
    groups = {"limits": "list show convert model reference round-robin", "site": "theory evaluate measure"}
    commands = [[name, *sub.split()] for name in COMMANDS for sub in groups.get(name, "").split() or [""]]
    helps = "".join(cli(*command, "--help").out for command in commands)
    pages = [page for page in PAGES if page.name != "validation.md"]  # that one has the flags of the benchmarks
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    flag = r"(?<![\w-])--[a-z][\w-]*"
    assert set(re.findall(flag, manual)) - set(re.findall(flag, helps)) == set()


def test_every_code_that_blocks_is_listed():
    codes = {
        node.args[0].value
        for path in (ROOT / "emcpost").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "blocks"
    }
    assert first_cells(text_of("findings.md"), "Code") == codes


def setup_keys(section=Section):
    own = {field.alias or name for name, field in section.model_fields.items()}
    inner = [each for each in section.__subclasses__() if each.__module__.startswith("emcpost.")]
    return own.union(*map(setup_keys, inner))


def test_every_key_is_documented_and_every_documented_key_exists():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    code = " ".join(re.findall(r"```toml\n.*?```|`[^`\n]+`", manual, re.DOTALL))
    assert setup_keys() - set(re.findall(r"\w+", code)) == set()
    listed = {cell.split(".")[0].split()[0] for cell in first_cells(manual, "Key")}
    assert listed - setup_keys() == set()


def test_every_stored_format_is_listed_with_its_fixture():
    listed = set(re.findall(r"`([\w-]*format-\d[\w.]*)`", text_of("contributing.md")))
    assert listed == {path.name for path in (ROOT / "tests" / "fixtures").iterdir()}


def test_the_examples_replace_no_file_that_was_edited(examples, cli):
    assert cli("demo", "--examples", examples).code == 0
    edited = examples / "conducted" / "bench.toml"
    edited.write_text("mine", encoding="utf-8")
    assert (cli("demo", "--examples", examples).code, edited.read_text(encoding="utf-8")) == (2, "mine")
    assert cli("demo", "--examples", examples, "--force").code == 0
    assert emcpost.load_setup(edited)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings], anchor
