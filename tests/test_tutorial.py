"""The tutorial notebook runs in a real kernel."""

import os
import re
import runpy
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "tutorial_notebook.py"))


def test_the_notebook_is_the_page():
    written = SCRIPT["NOTEBOOK"].read_text("utf-8")
    assert written == SCRIPT["notebook"](), "run python scripts/tutorial_notebook.py"
    for target in re.findall(r"\]\(([^)#]+)", written):
        assert (SCRIPT["NOTEBOOK"].parent / target).exists(), target


def run(text, folder, *checks):
    pytest.importorskip("stable_baselines3")
    notebook = nbformat.reads(text, as_version=4)
    notebook.cells += map(nbformat.v4.new_code_cell, checks)
    settings = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    nbclient.NotebookClient(notebook).execute(cwd=str(folder), env=settings)
    nbformat.write(notebook, folder / "executed.ipynb")
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("<table" in data.get("text/html", "") for data in shown) == 3
    assert sum("image/png" in data for data in shown) == 2
    assert (folder / "runs" / "tutorial" / "report.html").is_file()


@pytest.mark.long
def test_it_runs_with_less_training_and_fewer_baselines(tmp_path):
    text, cuts = re.subn(r"steps=[\d_]+", "steps=64", SCRIPT["NOTEBOOK"].read_text("utf-8"))
    assert cuts == 1
    text = re.sub(r'.*:tuned\\",\\n",\n', "", text)  # each baseline compiles four times
    assert "pi:tuned" not in text
    run(text, tmp_path)


@pytest.mark.long
def test_it_trains_an_agent_that_rivals_tuned_pi(tmp_path):
    run(
        SCRIPT["NOTEBOOK"].read_text("utf-8"),
        tmp_path,
        "assert scores.reward['agent'] > scores.reward['pi'] - 0.005",
        "assert scores.tv_torque['smc'] > scores.tv_torque['agent']",
    )
