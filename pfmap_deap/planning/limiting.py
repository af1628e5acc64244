"""What holds an instance's coverage down."""

from typing import NamedTuple

from pfmap_deap.api import solve
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.model.instance import Instance

# Two short searches differ by this share through chance alone.
_NOISE = 0.01


class Ceilings(NamedTuple):
    """Receivers served as one constraint after another applies. The last two come from searches."""

    receivers: int
    in_reach: int
    under_interference: int
    under_capacity: int

    @property
    def losses(self) -> dict[str, int]:
        return {
            "reach": self.receivers - self.in_reach,
            "interference": self.in_reach - self.under_interference,
            "capacity": self.under_interference - self.under_capacity,
        }

    @property
    def binding(self) -> list[str]:
        """The constraints that cost receivers, the dearest first."""
        losses = self.losses
        if losses["capacity"] <= _NOISE * self.under_interference:
            del losses["capacity"]
        return sorted((name for name in losses if losses[name]), key=lambda name: -losses[name])


def find_ceilings(instance: Instance, seconds: float) -> Ceilings:
    """Search with the instance's demands, and then on from there without any."""
    result = solve(instance, seconds=seconds / 2, seed=0)
    unlimited = result
    if instance.demand_mbps.any() and result.stopped_by != "interrupt":
        free = instance.replace(demand_mbps=0)
        unlimited = solve(free, seconds=seconds / 2, seed=0, start=result.plan)
        in_reach = int(reachable(free).sum())
    else:
        in_reach = int(reachable(instance).sum())
    if unlimited.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return Ceilings(instance.receivers, in_reach, unlimited.plan.covered, result.plan.covered)
