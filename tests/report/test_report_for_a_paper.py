import re
import shutil
import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from report_helpers import AWKWARD_NAME, comparison, policy

from windgym.report.document import Cell, Label, Table
from windgym.report.latex import escaped
from windgym.report.layout import GAP, grids

HOSTILE = r"_a_b & 50% \input{x} $^~"
NAMES = (HOSTILE, "[1] *<a>|#--é ω", AWKWARD_NAME)


def output_of(*command, folder):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not on PATH")
    ran = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    assert ran.returncode == 0, ran.stdout.decode(errors="replace")
    return ran.stdout.decode(errors="replace")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    result = comparison({n: policy(tv_torque=100.0 * (i + 1)) for i, n in enumerate(NAMES)})
    for name in ("report.pdf", "table.tex"):
        result.save_report(folder / name)
    return folder


def test_the_pdf_has_no_bitmap_and_no_type_3_font(folder):
    content = (folder / "report.pdf").read_bytes()
    assert content.startswith(b"%PDF")
    assert b"/FontFile2" in content
    assert not re.search(rb"/Subtype\s*/(Image|Type3)", content)


def test_the_text_of_the_pdfs_tables_and_figures_can_be_read(folder):
    text = output_of("pdftotext", "-layout", "report.pdf", "-", folder=folder)
    for words in (HOSTILE, "97.52 to 102.5", "Torque (N m)", "Frequency (Hz)"):
        assert words in text.replace("\N{NO-BREAK SPACE}", " ")


def test_the_latex_table_has_booktabs_rules_units_and_intervals(folder):
    table = (folder / "table.tex").read_text("utf-8")
    for part in (r"\toprule", r"\midrule", r"\bottomrule", "(N m/s)", "97.52 to~102.5"):
        assert part in table
    assert r"\textbf{100}" in table
    assert r"\input" not in table


def test_the_latex_tables_keep_the_rows_that_a_page_folds_away(tmp_path):
    names = [f"pi:{letter}" for letter in "abcdefghijklmn"]
    comparison({name: policy(source=name) for name in names}).save_report(tmp_path / "all.tex")
    assert re.findall(r"^pi:\w", (tmp_path / "all.tex").read_text("utf-8"), re.M) == names


def test_latex_compiles_the_table_with_booktabs_alone_and_shows_names_as_typed(folder):
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    log = output_of("pdflatex", "-interaction=nonstopmode", "paper.tex", folder=folder)
    assert "Overfull" not in log
    text = output_of("pdftotext", "-layout", "paper.pdf", "-", folder=folder)
    assert r"b & 50% \input{x}" in text
    assert "<a>|#--" in text


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text())
@example("\\end{tabular}^^5c%\n\n")
def test_no_text_becomes_a_command_or_a_special_sign_of_latex(text):
    own = (
        r"\\[#$%&_{}]|\\text\w+\{(\\char34)?\}|\$(\^?\\[a-zA-Z]+|-|\^\{[-\d]+\})\$|\{(\[|\*|--)?\}"
    )
    foreign = r"\\ifdefined\\Umathcode .\\else U\+\w+\\fi"
    assert not re.search(r"[\\#$%&_{}^\n]", re.sub(f"{own}|{foreign}", "", escaped(text)))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 30), st.integers(1, 20), st.integers(1, 60))
def test_a_table_of_any_shape_fits_the_page_and_keeps_each_cell_once(rows, columns, letters):
    heads = [Label("Policy"), *(Label("metric " * 3, "V") for _ in range(columns))]
    body = [
        (Label("w" * letters), [Cell(f"{row}.{column}") for column in range(columns)])
        for row in range(rows)
    ]
    parts = grids(Table("", heads, body), 60)
    assert all(sum(part.widths) + GAP * (len(part.widths) - 1) <= 60 for part in parts)
    shown = [entry.lines[0].text for part in parts for row in part.rows for entry in row[1:]]
    assert sorted(shown) == sorted(cell.text for _, cells in body for cell in cells)
