"""Names in any script, in figures and in their PDF files."""

import io
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from pfmap_deap.plots import style
from pfmap_deap.plots.style import new_figure, plain_label, render
from support.requirements import missing
from support.stored import stored

NAMES = ["Москва", "Αθήνα", "القاهرة", "दिल्ली", "東京タワー", "서울"]


def fonts_in_pdf(path):
    """Return the lines of Poppler's table of fonts, without its header."""
    if shutil.which("pdffonts") is None:
        missing("needs pdffonts")
    done = subprocess.run(
        ["pdffonts", path],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
        check=True,
    )
    return (done.stdout + done.stderr).splitlines()[2:]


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
    if not all(map(style._family_with, "".join(NAMES))):
        missing("needs fonts for CJK and Devanagari")


@pytest.mark.slow
@pytest.mark.usefixtures("_all_fonts")
def test_a_reports_pdfs_have_every_letter_in_embedded_truetype(pfmap):
    labels = {"k=1": NAMES[3], "k=2": NAMES[4], "m=2": NAMES[2]}
    instances = [named_instance(" ".join(NAMES)), "S2"]
    sweep = {"k": [1, 2], "m": [2, 3]}
    stored(lambda _, s, r: s["k"], instances=instances, repetitions=1, sweep=sweep, labels=labels)
    assert "warning" not in pfmap("report", "out").err  # Matplotlib warns of each box
    files = list(Path("out/figures").glob("*.pdf"))
    assert len(files) == 12
    for file in files:
        lines = fonts_in_pdf(file)
        assert lines
        assert all(re.search("CID TrueType +Identity-H +yes", line) for line in lines), lines


@pytest.mark.slow
@pytest.mark.usefixtures("_all_fonts")
@pytest.mark.parametrize("view", ["server", "profile"])
def test_a_map_that_the_user_saves_has_every_letter(view):
    instance = named_instance("東दिل")
    ax = pf.plots.plot_map(instance, pf.conventional_plan(instance), view, Figure().subplots())
    assert any("東" in text.get_text() for text in (*ax.texts, *ax.get_legend().get_texts()))
    with warnings.catch_warnings(action="error", category=UserWarning):
        ax.figure.savefig(io.BytesIO())


def test_letters_that_no_font_has_become_numbers_with_a_warning(monkeypatch):
    monkeypatch.setattr(style, "_families", list)
    for name in ("_family_with", "_warn_of_script"):
        monkeypatch.setattr(style, name, getattr(style, name).__wrapped__)
    with pytest.warns(UserWarning, match="No installed font has some CJK characters"):
        text = plain_label("é東")
    assert text == "é<6771>"
    figure = new_figure(2, 1)
    figure.suptitle(text)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert b"/Type3" not in render(figure, "pdf")


def test_a_name_that_reads_from_the_right_is_set_apart():
    assert plain_label("القاهرة") == "\u200eالقاهرة\u200e"
