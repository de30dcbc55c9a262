"""Runs the manual: every Python block, and every command that a console block shows after a "$"."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# They need an instrument, or serve until they are stopped.
NOT_RUN = {"ui", "scan", "simulate", "doctor", "cable", "reflection", "amn"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language, mark=""):
    having = [page for page in PAGES if any(mark in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", having, ids=lambda page: page.name)


@pytest.fixture
def examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python_blocks_run(page, examples):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pages_with("console", "$ ")
def test_commands_print_what_is_shown(page, examples, cli, monkeypatch):
    for block in blocks(page, "console"):
        monkeypatch.chdir(examples)
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *shown = step.splitlines()
            program, *arguments = shlex.split(command)
            if program == "cd":
                monkeypatch.chdir(arguments[0])
            elif arguments[0] not in NOT_RUN:
                outcome = cli(*arguments)
                assert outcome.code != 2, outcome.err
                printed = " ".join(outcome.out.split())
                assert [line for line in shown if " ".join(line.split()) not in printed] == [], outcome.out


@pages_with("toml")
def test_toml_blocks_parse(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings], anchor
