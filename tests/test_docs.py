"""The manual says what the code does."""

import ast
import dataclasses
import importlib
import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import windgym
from windgym.cli.arguments import OPTIONS
from windgym.core import registry
from windgym.core.versions import VERSION
from windgym.simulation.options import Options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / f"{name}.md" for name in ("README", "CHANGELOG", "CONTRIBUTING")]
PAGES += sorted((ROOT / "docs").rglob("*.md"))
TUTORIAL = ROOT / "docs" / "tutorial.md"  # test_tutorial.py runs it, as a notebook
TRAINING = ("training", "own-model", "suite")  # pages that train several agents
SHIPPED = [name for name, entry in registry.environments().items() if isinstance(entry.task, str)]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language):
    pages = (page for page in PAGES if page != TUTORIAL and blocks(page, language))
    return [
        pytest.param(p, id=p.stem, marks=[pytest.mark.long] * (p.stem in TRAINING)) for p in pages
    ]


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_python_examples_run(page, tmp_path):
    # Training is cut short; the long tests hold agents to their scores.
    pytest.importorskip("stable_baselines3")
    code = "\n".join(blocks(page, "python"))
    (tmp_path / "page.py").write_text(re.sub(r"(learn\(|steps=)\d+_000", r"\g<1>64", code), "utf-8")
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg", "XLA_FLAGS": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_commands_parse_and_links_lead_somewhere(page):
    from windgym.cli import make_parser

    for block in blocks(page, "sh"):
        for command in re.findall(r"(?:^|/)windgym ([^#\n&|>]+)", block, re.M):
            assert make_parser().parse_args(command.split()).run
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    folders = "agents|baselines|benchmarks|docs|examples|scripts|tests|windgym"
    for path in re.findall(rf"[` ]((?:{folders})/[\w./*-]*[\w/])", page.read_text("utf-8")):
        assert list(ROOT.glob(path)), path


@pytest.mark.parametrize("every_id", SHIPPED)
def test_the_page_of_an_environment_is_current(every_id):
    script = runpy.run_path(str(ROOT / "scripts" / "environment_pages.py"))
    written = (script["FOLDER"] / f"{every_id}.md").read_text("utf-8")
    assert written == script["page"](every_id), "run python scripts/environment_pages.py"
    assert f"docs/environments/{every_id}.md" in PAGES[0].read_text("utf-8")


def test_every_option_is_documented_and_has_its_flag():
    names = {field.name for field in dataclasses.fields(Options)} - {
        "plant_options",
        "script_options",
    }
    text = (ROOT / "docs" / "options.md").read_text("utf-8")
    assert [
        name
        for name in {*names, *registry.own_options("files"), *registry.own_options("settings")}
        if f"`{name}`" not in text
    ] == []
    assert names - OPTIONS.keys() == {"reward", "render_mode"}


def test_the_readme_installs_with_any_python3_and_as_ci_does():
    first, tests = blocks(PAGES[0], "sh")
    script = (ROOT / ".ci" / "run").read_text("utf-8")
    for text in (first, tests, script):
        assert re.search(r"^python3 -m venv \.venv", text, re.M)
    assert len({re.search(r"torch==\S+", text)[0] for text in (first, tests, script)}) == 1


def test_every_plant_shows_its_diagram_and_each_diagram_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "diagrams.py"))
    for plant in registry.plants():
        assert f"diagrams/{plant}.svg" in (ROOT / f"docs/plants/{plant}.md").read_text("utf-8")
    for name in (*registry.plants(), "architecture"):
        source = script["FOLDER"] / f"{name}.dot"
        drawn = source.with_suffix(".svg").read_text("utf-8")
        assert drawn.endswith(script["fingerprint"](source)), "run python scripts/diagrams.py"


def test_the_architecture_shows_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?`) \|", page, re.M)
    assert [row.replace("`", "").replace(",", " |") for row in rows] == layers


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in windgym.__all__ if f"<!-- ::: windgym.{name} -->" not in page] == []


@pytest.mark.parametrize("package", ["windgym", "windgym.wind"])
def test_the_typed_imports_are_the_names_that_load_lazily(package):
    """Editors, mypy and the API reference see only the former, and programs only the latter."""
    module = importlib.import_module(package)
    typed = {
        alias.name: node.module
        for node in ast.walk(ast.parse(Path(module.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    for name in module.__all__:
        assert getattr(module, name) is getattr(importlib.import_module(typed[name]), name)


def test_the_citation_names_this_version_and_the_holders_of_the_licence():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == VERSION
    citation = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {project['version']}\n" in citation
    assert re.search(r"- name: (.+)", citation)[1] in (ROOT / "LICENSE").read_text("utf-8")
