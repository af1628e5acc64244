"""A page's `sh` and `python` blocks run in order; a block with `file=NAME` is that file."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from pfmap_deap import authoring
from pfmap_deap.algorithms import BUILT_IN, find_algorithm
from pfmap_deap.engine.parameters import RELEASED_NAMES
from pfmap_deap.usercode.loading import UserCode
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "results" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_the_examples_run(page, pfmap):
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {"__name__": "__main__"})
        elif language == "sh":
            for program, *arguments in (shlex.split(line, True) for line in text.splitlines()):
                assert program == "pfmap"
                pfmap(*arguments)
    pyplot.close("all")


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_parameter_is_in_the_manual(algorithm):
    manual = (ROOT / "docs" / "operators.md").read_text("utf-8")
    parameters = find_algorithm(algorithm, UserCode(Path())).possible([])
    assert [name for name in [*parameters, *RELEASED_NAMES] if f"`{name}`" not in manual] == []


def test_every_name_for_authors_is_in_the_manual():
    manual = (ROOT / "docs" / "own-algorithm.md").read_text("utf-8")
    assert [name for name in authoring.__all__ if f"`{name}" not in manual] == []
