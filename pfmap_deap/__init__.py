"""Evolutionary experiments on the Power, Frequency and Modulation Assignment Problem.

The public names are those in `__all__` here and in the sub-packages `authoring`, `operators` and
`plots`. Everything else is private and may change.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfmap_deap.api import conventional_plan, evaluate, make_toolbox, solve
    from pfmap_deap.engine.algorithm import algorithm
    from pfmap_deap.engine.result import Result
    from pfmap_deap.engine.run import Run
    from pfmap_deap.errors import InputError, RunError
    from pfmap_deap.experiments.storage.results import load_results
    from pfmap_deap.model.instance import Instance
    from pfmap_deap.model.instance_file import save_instance
    from pfmap_deap.model.plan import Plan
    from pfmap_deap.model.plan_file import load_plan, save_plan
    from pfmap_deap.model.verifier import verify
    from pfmap_deap.planning.front import tradeoff
    from pfmap_deap.radio.best_known import best_known
    from pfmap_deap.radio.catalogue import load_instance
    from pfmap_deap.workflows.importing import import_signals, import_sites
    from pfmap_deap.workflows.merging import merge_results
    from pfmap_deap.workflows.running import run_experiment
    from pfmap_deap.workflows.tuning import tune

__all__ = [
    "InputError",
    "Instance",
    "Plan",
    "Result",
    "Run",
    "RunError",
    "algorithm",
    "best_known",
    "conventional_plan",
    "evaluate",
    "import_signals",
    "import_sites",
    "load_instance",
    "load_plan",
    "load_results",
    "make_toolbox",
    "merge_results",
    "run_experiment",
    "save_instance",
    "save_plan",
    "solve",
    "tradeoff",
    "tune",
    "verify",
]

_PUBLIC_PACKAGES = ("authoring", "operators", "plots")
_FOLDER = Path(__file__).parent


class _CheckoutFinder:
    """Finds the operators of a checkout, in which their folder lies beside this package.

    Python prefers a checkout in the current folder to the installed copy, so it has to find the
    operators there too, and nothing else of that folder.
    """

    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        if name != f"{__name__}.operators":
            return None
        return PathFinder.find_spec(name, [str(_FOLDER.parent)])


if not (_FOLDER / "operators").exists():
    sys.meta_path.insert(0, _CheckoutFinder)

# Imported on first use, so that `pfmap --help` loads neither NumPy nor Numba.
_MODULES = {
    "api": ("conventional_plan", "evaluate", "make_toolbox", "solve"),
    "engine.algorithm": ("algorithm",),
    "engine.result": ("Result",),
    "engine.run": ("Run",),
    "errors": ("InputError", "RunError"),
    "experiments.storage.results": ("load_results",),
    "model.instance": ("Instance",),
    "model.instance_file": ("save_instance",),
    "model.plan": ("Plan",),
    "model.plan_file": ("load_plan", "save_plan"),
    "model.verifier": ("verify",),
    "planning.front": ("tradeoff",),
    "radio.best_known": ("best_known",),
    "radio.catalogue": ("load_instance",),
    "workflows.importing": ("import_signals", "import_sites"),
    "workflows.merging": ("merge_results",),
    "workflows.running": ("run_experiment",),
    "workflows.tuning": ("tune",),
}


def __getattr__(name: str) -> object:
    if name in _PUBLIC_PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_PACKAGES]
