"""The sequences of power-indexed models that a solver's process works through."""

from pathlib import Path

import numpy as np

from pfmap_deap.exact.branch_and_cut import branch_and_cut
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.space import Problem, Space

_LEVEL_COUNTS = (1, 3, 6)
# Models on a subset of the levels give no bound anyway, so they also leave out weak servers.
_EARLY_SERVERS = 3
_NEAR_LEVELS = 2
_MOST_NEIGHBOURHOOD_SECONDS = 20.0


def _spread(levels: int, count: int) -> list[int]:
    """Off, and `count` levels evenly from the highest down."""
    return [0, *np.linspace(levels, 1, count).round().astype(int).tolist()]


def growing_levels(problem: Problem, incumbent: Incumbent, seed: int, folder: Path) -> None:
    """Each set of levels gets an equal share of the time left, and starts from the best so far."""
    levels = len(problem.radio.power_mw) - 1
    counts = [count for count in _LEVEL_COUNTS if count < levels]
    for done, count in enumerate(counts):
        allowed = problem.only(incumbent.genes)
        allowed[:, _spread(levels, count)] = True
        seconds = incumbent.seconds_left / (len(counts) - done + 1)
        space = Space(problem, allowed, _EARLY_SERVERS)
        branch_and_cut(space, incumbent, seconds, seed, folder, whole=False)
    whole_model(problem, incumbent, seed, folder)


def whole_model(problem: Problem, incumbent: Incumbent, seed: int, folder: Path) -> None:
    space = Space(problem, problem.everything())
    branch_and_cut(space, incumbent, incumbent.seconds_left, seed, folder, whole=True)


def _assignment(problem: Problem, incumbent: Incumbent, seed: int, folder: Path) -> None:
    """The best assignment for the incumbent's powers."""
    space = Space(problem, problem.only(incumbent.genes))
    branch_and_cut(space, incumbent, incumbent.seconds_left / 3, seed, folder, whole=False)


def neighbourhoods(
    problem: Problem, incumbent: Incumbent, seed: int, folder: Path, free: int
) -> None:
    """Free the strongest transmitters of one unserved receiver after another."""
    radio, rng = problem.radio, np.random.default_rng(seed)
    levels, tried = len(radio.power_mw) - 1, set()
    seconds = min(incumbent.seconds_left / 3, _MOST_NEIGHBOURHOOD_SECONDS)
    _assignment(problem, incumbent, seed, folder)
    for t in rng.permutation(np.flatnonzero(radio.weight * problem.gain.max(axis=1))):
        chosen = frozenset(np.argsort(-problem.gain[t], kind="stable")[:free].tolist())
        if incumbent.links[t, 0] >= 0 or chosen in tried:
            continue
        if not incumbent.seconds_left:
            return
        tried.add(chosen)
        allowed = problem.only(incumbent.genes)
        for locus in (b * radio.frequencies + f for b in chosen for f in range(radio.frequencies)):
            gene = incumbent.genes[locus]
            allowed[locus, _spread(levels, 3)] = True
            allowed[locus, max(gene - _NEAR_LEVELS, 0) : gene + _NEAR_LEVELS + 1] |= gene > 0
        limit = min(seconds, incumbent.seconds_left)
        branch_and_cut(Space(problem, allowed), incumbent, limit, seed, folder, whole=False)
