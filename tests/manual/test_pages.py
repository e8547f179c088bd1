"""Runs the code of the README, the manual, the docstrings and `--help`. CI names this folder."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

import jaxarray
from jaxarray._cli import COMMANDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\s*)?```(python|console)\n(.*?)^```", re.M | re.S)


def page_id(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run_command(cli, line):
    program, *words = shlex.split(line.removeprefix("uv run "), comments=True)
    assert program == "jaxarray", line
    run = cli(*words)
    assert run.status == 0, f"{line}\n{run.err}"
    assert run.out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=page_id
)
def test_page(page, cli, empty_folder):
    names = {"__name__": "page"}
    for skipped, language, code in BLOCK.findall(page.read_text("utf-8")):
        if skipped:
            continue
        if language == "python":
            exec(compile(code, page_id(page), "exec"), names)
            continue
        for line in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.M):
            run_command(cli, line)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_example(command, cli, empty_folder):
    lines = cli(command, "--help").out.split("example:\n")[1].strip().splitlines()
    assert f"jaxarray {command}" in lines[-1]
    for line in lines:
        run_command(cli, line.strip())


def test_docstrings(empty_folder):
    modules = pkgutil.walk_packages(jaxarray.__path__, "jaxarray.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
