"""The reference is complete, and its generated parts are up to date."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.algorithms import BUILT_IN
from pfmap_deap.operators.catalogue import CATALOGUE
from pfmap_deap.parameters import RELEASED_NAMES, find_algorithm
from pfmap_deap.usercode.loading import UserCode
from support import DATA
from tooling import DOCS, PAGES, ROOT
from tooling.generated import with_generated_parts
from tooling.notebook import NOTEBOOK, notebook_text

PUBLIC = {
    name: getattr(module, name)
    for module in (pf, pf.authoring, pf.operators, pf.plots)
    for name in module.__all__
}


def reference(name):
    return (DOCS / "reference" / f"{name}.md").read_text("utf-8")


def documented_functions():
    """The public functions, and the methods that the page of the API lists."""
    functions = [one for one in PUBLIC.values() if inspect.isfunction(one)]
    for path, members in re.findall(
        r"autoclass:: ([\w.]+).*\n +:members: (.*)", reference("python")
    ):
        owner = PUBLIC.get(path) or pkgutil.resolve_name(path)
        functions += [getattr(owner, name) for name in members.split(", ")]
    return [one for one in functions if inspect.isfunction(one)]


def test_the_generated_parts_are_up_to_date():
    for page in PAGES:
        text = page.read_text("utf-8")
        assert text == with_generated_parts(text), f"run make refresh-docs for {page.name}"
    assert NOTEBOOK.read_text("utf-8") == notebook_text(), "run make refresh-docs"


def test_every_public_name_is_in_the_reference():
    page = reference("python")
    assert [name for name in PUBLIC if not re.search(rf":: {name}\b|`{name}`", page)] == []


@pytest.mark.parametrize("function", documented_functions(), ids=lambda one: one.__qualname__)
def test_a_public_function_documents_its_parameters_and_result(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    arguments = re.search(r"^Args:\n((?:    .*\n?)*)", text, re.M)
    documented = re.findall(r"^    \**(\w+):", arguments[1], re.M) if arguments else []
    assert documented == [name for name in signature.parameters if name != "self"]
    assert (signature.return_annotation is None) != bool(re.search("Returns:|Yields:", text))


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_parameter_and_operator_is_in_the_reference(algorithm):
    names = [*find_algorithm(algorithm, UserCode(Path())).possible([]), *RELEASED_NAMES]
    names += [name for operators in CATALOGUE.values() for name in operators]
    assert [name for name in names if f"`{name}`" not in reference("parameters")] == []


def test_every_column_of_the_runs_is_in_the_reference():
    results = pf.load_results(DATA / "formats" / "results-v3")
    swept = {name for one in results.manifest.configurations for name in one.swept}
    columns = set(results.columns) - swept
    assert [name for name in columns if f"`{name}`" not in reference("formats")] == []


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md", "results/README.md"])
def test_links_from_outside_the_site_lead_somewhere(name):
    """The site's own links are checked as it is built."""
    page = ROOT / name
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
