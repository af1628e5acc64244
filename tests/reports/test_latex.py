"""Tables as LaTeX."""

import shutil
import subprocess
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.table import ReportTable
from pfmap_deap.reports.experiment.tables import make_tables
from support.requirements import missing
from support.stored import FAILED, stored


def pdflatex_log(path):
    if shutil.which("pdflatex") is None:
        missing("needs pdflatex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", path]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout + done.stderr


@pytest.mark.slow
def test_latex_tables_compile_without_packages_and_fit_the_page():
    def value(_, swept, repetition):
        return FAILED if (swept["k"], repetition) == (1, 1) else 12345.6 * swept["k"] + repetition

    labels = {"k=1": "(μ+λ) 50% & $x_1^2$ #{~}", "k=2": "W" * 60, "k=3": "[Łódź] <é>"}
    long_named = pf.load_instance("S6").replace(name="a_very_long_name" * 5)
    instances = ["S1", "S2", "S3", "S4", "S5", long_named]
    sweep = {"k": [1, 2, 3, 4, 5, 6]}
    results = stored(value, instances=instances, repetitions=2, sweep=sweep, labels=labels)
    wide = ReportTable(
        "", "", "", [f"column {n}" for n in range(30)], [[1e5 + n for n in range(30)]]
    )
    tables = [table for table in (*make_tables(results), wide) if table.rows]
    assert latex_text(wide).count("100000") == latex_text(wide).count("begin{tabular}") > 1
    for size in (10, 12):
        body = "\n".join(map(latex_text, tables))
        start = rf"\documentclass[{size}pt]{{article}}\begin{{document}}"
        Path("paper.tex").write_text(f"{start}\n{body}\\end{{document}}", "utf-8")
        assert "Overfull" not in pdflatex_log("paper.tex")
