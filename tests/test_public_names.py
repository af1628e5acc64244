"""Programs rely on these names, so none may go, and none is added by accident."""

import importlib.util
import subprocess
import sys

import pytest

import pfmap_deap as pf
from support import ROOT


def test_the_public_names_are_these():
    assert set(pf.__all__) == {
        *("best_known", "conventional_plan", "tradeoff", "import_signals", "import_sites"),
        *("InputError", "Instance", "Plan", "Result", "Run", "RunError", "algorithm", "evaluate"),
        *("load_instance", "load_plan", "load_results", "make_toolbox", "merge_results"),
        *("run_experiment", "save_instance", "save_plan", "solve", "tune", "verify"),
    }
    for module in (pf, pf.operators, pf.plots):
        assert all(callable(getattr(module, name)) for name in module.__all__)


def test_the_names_for_authors_are_these():
    assert set(pf.authoring.__all__) == {
        *("algorithm", "Setup", "Run", "Toolbox", "Individual", "InputError", "as_array"),
        *("Count", "Share", "PositiveShare", "share_of", "group_shape"),
        *("offer_constructed", "offer_polished", "verification_seconds", "conventional_levels"),
        *("Against", "Cap", "cost_cap", "EFFORT", "polishing_evaluations"),
    }


def test_a_script_in_the_checkout_finds_the_operators_without_an_editable_install():
    script = (
        "import sys\n"
        "sys.meta_path[:] = [one for one in sys.meta_path if 'editable' not in repr(one)]\n"
        "import pfmap_deap.operators\n"
        "print(pfmap_deap.operators.__file__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.strip() == str(ROOT / "operators" / "__init__.py")


@pytest.mark.parametrize("name", ["tests", "pfmap_deap", "docs"])
def test_the_other_folders_of_a_checkout_are_no_part_of_the_package(name):
    assert importlib.util.find_spec(f"pfmap_deap.{name}") is None
