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
from windgym.agents.storage import pretrained_path
from windgym.baselines.catalogue import family
from windgym.cli.arguments import OPTIONS
from windgym.core import registry
from windgym.core.versions import VERSION
from windgym.evaluation.runnable_policies import PRETRAINED, YARDSTICKS
from windgym.simulation.options import Options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / f"{name}.md" for name in ("README", "CHANGELOG", "CONTRIBUTING")]
PAGES += sorted((ROOT / "docs").rglob("*.md"))
TUTORIAL = ROOT / "docs" / "tutorial.md"  # test_tutorial.py runs it, as a notebook
TRAINING = ("training", "own-model", "paper")  # pages that train several agents
POLICY_HEADINGS = ("policy", "baseline", "agent", "opponent", "strongest baseline")
SHIPPED = [name for name, entry in registry.environments().items() if entry.is_shipped]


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
    (tmp_path / "page.py").write_text(
        re.sub(r"(learn\(|steps=)[\d_]+_000", r"\g<1>64", code), "utf-8"
    )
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


def tabulated_policies(page):
    """Yield the names in each column of policies, with the whole line that holds them."""
    for table in re.findall(r"(?m)(?:^\|.*\n)+", page.read_text("utf-8")):
        headings, _, *lines = ([c.strip() for c in row.split("|")] for row in table.splitlines())
        columns = [i for i, heading in enumerate(headings) if heading.lower() in POLICY_HEADINGS]
        for line in lines:
            for cell in (line[column].strip("*") for column in columns):
                for name in re.findall(r"`(.+?)`", cell) if cell[:1] == "`" else cell.split(" + "):
                    if " " not in name:  # or it is a description
                        yield name, " ".join(line)


def runs_on(env_id, name):
    if family(name) == PRETRAINED:
        return pretrained_path(env_id, name.partition(":")[2] or "random").exists()
    return name in (*windgym.baselines.names(env_id), *YARDSTICKS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_policy_in_a_table_runs_by_its_name_or_the_page_says_how_to_make_it(page):
    text, listed = page.read_text("utf-8"), list(tabulated_policies(page))
    made = {name for name, line in listed if re.search("windgym (train|benchmark)", line)}
    in_openfast = "windgym openfast" in text
    named = [env_id for env_id in SHIPPED if env_id in text] + ["WindNREL5MW-v0"] * in_openfast
    for name, line in listed:
        env_ids = [env_id for env_id in SHIPPED if f"[{env_id}]" in line] or named
        is_rosco = in_openfast and family(name) == "rosco"
        assert name in made or is_rosco or any(runs_on(env_id, name) for env_id in env_ids), line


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


def test_the_architecture_names_functions_that_are_in_the_files_it_links():
    page = ROOT / "docs" / "architecture.md"
    links = re.findall(r"\[`([\w.]+)`\]\((\S+\.py)\)", page.read_text("utf-8"))
    assert len(links) > 20
    for name, target in links:
        source = (page.parent / target).read_text("utf-8")
        assert all(re.search(rf"(def|class) {part}\b", source) for part in name.split(".")), name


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
