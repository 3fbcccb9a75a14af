"""`windgym wind`, and what reading a file imports."""

import argparse
import json
import subprocess
import sys

import pytest
from matplotlib.image import imread

import windgym.wind
from windgym.cli import wind


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "site.csv"
    path.write_text("time,a,dir\n0,18,5\n1,36,6\n2,-9999,7\n60,18,8\n61,36,9\n")
    return path


def run(*arguments):
    parser = argparse.ArgumentParser()
    wind.add_arguments(parser)
    wind.run(parser.parse_args(map(str, arguments)))


def test_json_has_the_statistics_of_the_valid_rows(path, capsys):
    run(path, "--wind-column", "a", "--unit", "km/h", "--json")
    summary = json.loads(capsys.readouterr().out)
    expected = {"samples": 4, "step": 1, "mean": 7.5, "std": 2.5, "column": "a"}
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert summary["gaps"] == [{"start": 1, "seconds": 59}]


def test_text_tells_how_it_was_read_and_a_plot_is_not_overwritten(path, capsys):
    plot = path.with_suffix(".png")
    run(path, "--column", "a", "--wind-unit", "km/h", "--plot", plot)
    text = capsys.readouterr().out
    for fact in ("mean 7.50", "59 s from 1 s", "from km/h", "1 row with a code"):
        assert fact in text
    assert imread(plot).std() > 0
    with pytest.raises(FileExistsError, match="--overwrite"):
        run(path, "--column", "a", "--plot", plot)


def test_pandas_loads_only_to_read_and_jax_not_at_all(path):
    script = (
        "import sys; from windgym.wind import read, annual_energy;"
        "assert 'pandas' not in sys.modules;"
        "read(sys.argv[1], 'a');"
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_every_public_name_loads():
    for name in windgym.wind.__all__:
        assert getattr(windgym.wind, name).__name__ == name
