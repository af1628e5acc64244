"""Figures. Each function draws on the `ax` that it is given, or on a new one, and returns it.

An experiment's figure shows the configurations of its `results` in their order, so
`results.select` chooses them. All figures follow Matplotlib's `rcParams`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfmap_deap.plots.convergence import plot_convergence, plot_run, plot_statistic
    from pfmap_deap.plots.distributions import (
        plot_attainment,
        plot_boxes,
        plot_ecdf,
        plot_time_to_target,
    )
    from pfmap_deap.plots.effects import plot_effects
    from pfmap_deap.plots.front import plot_front
    from pfmap_deap.plots.maps import plot_map
    from pfmap_deap.plots.parameters import plot_heat_map
    from pfmap_deap.plots.ranks import plot_critical_difference
    from pfmap_deap.plots.sensitivity import plot_main_effects, plot_morris, plot_sensitivity

__all__ = [
    "plot_attainment",
    "plot_boxes",
    "plot_convergence",
    "plot_critical_difference",
    "plot_ecdf",
    "plot_effects",
    "plot_front",
    "plot_heat_map",
    "plot_main_effects",
    "plot_map",
    "plot_morris",
    "plot_run",
    "plot_sensitivity",
    "plot_statistic",
    "plot_time_to_target",
]

# Imported on first use, so that drawing one kind of figure does not load the search.
_MODULES = {
    "convergence": ("plot_convergence", "plot_run", "plot_statistic"),
    "distributions": ("plot_attainment", "plot_boxes", "plot_ecdf", "plot_time_to_target"),
    "effects": ("plot_effects",),
    "front": ("plot_front",),
    "maps": ("plot_map",),
    "parameters": ("plot_heat_map",),
    "ranks": ("plot_critical_difference",),
    "sensitivity": ("plot_main_effects", "plot_morris", "plot_sensitivity"),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
