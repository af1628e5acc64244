"""Figures and tables as a publisher gets them."""

import io
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from pfmap_deap.plots import fonts
from pfmap_deap.plots.style import literal, new_figure, render
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.table import Table
from pfmap_deap.reports.experiment.tables import make_tables
from support.stored import FAILED, stored

NAMES = ["Москва", "Αθήνα", "القاهرة", "दिल्ली", "東京タワー", "서울"]


def output_of(*command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"needs {command[0]}")
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout + done.stderr


def named_instance(name):
    s1 = pf.load_instance("S1")
    ids = [f"{name}{number}" for number in range(s1.transmitters)]
    return pf.Instance(
        s1.gain_db,
        name=name,
        receiver_xy=s1.receiver_xy,
        transmitter_ids=ids,
        profiles=[(name, 9, 1)],
    )


@pytest.fixture
def _all_fonts():
    if not all(map(fonts._family_with, "".join(NAMES))):
        pytest.skip("needs fonts for CJK and Devanagari")


@pytest.mark.usefixtures("_all_fonts")
def test_a_reports_pdfs_have_every_letter_in_embedded_truetype(pfmap):
    labels = {"k=1": NAMES[3], "k=2": NAMES[4], "m=2": NAMES[2]}
    instances = [named_instance(" ".join(NAMES)), "S2"]
    sweep = {"k": [1, 2], "m": [2, 3]}
    stored(lambda _, s, r: s["k"], instances=instances, repetitions=1, sweep=sweep, labels=labels)
    assert "warning" not in pfmap("report", "out").err  # Matplotlib warns of each box
    files = list(Path("out/figures").glob("*.pdf"))
    assert len(files) == 8
    for file in files:
        _, _, *lines = output_of("pdffonts", file).splitlines()
        assert lines
        assert all(re.search("CID TrueType +Identity-H +yes", line) for line in lines), lines


@pytest.mark.usefixtures("_all_fonts")
@pytest.mark.parametrize("view", ["server", "profile"])
def test_a_map_that_the_user_saves_has_every_letter(view):
    instance = named_instance("東दिل")
    ax = pf.plots.plot_map(instance, pf.conventional_plan(instance), view, Figure().subplots())
    assert any("東" in text.get_text() for text in (*ax.texts, *ax.get_legend().get_texts()))
    with warnings.catch_warnings(action="error", category=UserWarning):
        ax.figure.savefig(io.BytesIO())


def test_letters_that_no_font_has_become_numbers_with_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_families", list)
    for name in ("_family_with", "_warn_of_script"):
        monkeypatch.setattr(fonts, name, getattr(fonts, name).__wrapped__)
    with pytest.warns(UserWarning, match="No installed font has some CJK characters"):
        text = literal("é東")
    assert text == "é<6771>"
    figure = new_figure(2, 1)
    figure.suptitle(text)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert b"/Type3" not in render(figure, "pdf")


def test_a_name_that_reads_from_the_right_is_set_apart():
    assert literal("القاهرة") == "\u200eالقاهرة\u200e"


def test_latex_tables_compile_without_packages_and_fit_the_page():
    def value(_, swept, repetition):
        return FAILED if (swept["k"], repetition) == (1, 1) else 12345.6 * swept["k"] + repetition

    labels = {"k=1": "(μ+λ) 50% & $x_1^2$ #{~}", "k=2": "W" * 60, "k=3": "[Łódź] <é>"}
    instances = ["S1", "S2", "S3", "S4", "S5", named_instance("a_very_long_name" * 5)]
    sweep = {"k": [1, 2, 3, 4, 5, 6]}
    results = stored(value, instances=instances, repetitions=2, sweep=sweep, labels=labels)
    wide = Table("", "", "", [f"column {n}" for n in range(30)], [[1e5 + n for n in range(30)]])
    tables = [table for table in (*make_tables(results), wide) if table.rows]
    assert latex_text(wide).count("100000") == latex_text(wide).count("begin{tabular}") > 1
    for size in (10, 12):
        body = "\n".join(map(latex_text, tables))
        start = rf"\documentclass[{size}pt]{{article}}\begin{{document}}"
        Path("paper.tex").write_text(f"{start}\n{body}\\end{{document}}", "utf-8")
        log = output_of("pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex")
        assert "Overfull" not in log
