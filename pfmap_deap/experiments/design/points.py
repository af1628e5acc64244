"""What every kind of design returns, and the limit on its size."""

from typing import NamedTuple

from pfmap_deap import limits
from pfmap_deap.experiments.design.values import ParameterValues


class DesignPoints(NamedTuple):
    """The points of a design. Each becomes a configuration."""

    values: list[ParameterValues]  # the swept values of each point
    unit: list[list[float]]  # each point in the unit cube; empty unless the design is sampled


def check_point_count(count: int) -> None:
    limits.check_count("sweep: configurations", count, limits.MAX_CONFIGURATIONS)
