"""The power-indexed model of one space, solved by SCIP with covers as lazy constraints."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_RESULT

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.exact import covers
from pfmap_deap.exact.incumbent import SolverIncumbent
from pfmap_deap.exact.program import Program, Rows, load_highs, shared_rows
from pfmap_deap.exact.space import Space

# More cuts with one interferer than this slow the LP down. The rest wait until they are violated.
_MOST_INITIAL_CUTS = 20_000
_LEAST_VIOLATION = 0.05
# A fractional solution is rounded up from each of these values in turn.
_ROUNDING_THRESHOLDS = (0.3, 0.5, 0.7)
# The priority that makes SCIP ask the covers only after all its own constraints are met.
_LAST_PRIORITY = -9_999_999
# In place of a solution, this makes SCIP use that of the current LP.
_CURRENT = None

CallbackResult = dict[str, Any]


def _initial_rows(space: Space) -> list[Rows]:
    """The shared rows, the cuts with no interferer, and a limited number of those with one."""
    blocks = [*shared_rows(space), covers.noise_cuts(space)]
    if covers.count_single_cuts(space) <= _MOST_INITIAL_CUTS:
        blocks += covers.single_cuts(space)
    elif most_per_link := _MOST_INITIAL_CUTS // space.link_count:
        blocks += covers.single_cuts(space, most_per_link)
    return blocks


class _ScipModel:
    """A SCIP model of a space, which translates between columns and SCIP's variables."""

    def __init__(self, space: Space, incumbent: SolverIncumbent, folder: Path) -> None:
        self.space = space
        self.incumbent = incumbent
        program = Program(space, _initial_rows(space))
        # Reading a file is many times faster than building the rows from Python.
        file = str(folder / "model.mps")
        load_highs(program, named=True, factor=space.scaling.factor).writeModel(file)
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.model.readProblem(file)
        by_name = {variable.name: variable for variable in self.model.getVars()}
        self.variables = [by_name[name] for name in space.names()]

    def values(self, solution: Any) -> Floats:
        """The value of each column in one of SCIP's solutions."""
        value_of = self.model.getSolVal
        return np.array([value_of(solution, variable) for variable in self.variables])

    def check_solution(self, solution: Any) -> list[Rows]:
        """Offer a 0-1 solution to the incumbent, and return the cuts that it violates."""
        genes, chosen = self.space.decode(self.values(solution))
        cuts = covers.cuts_against(self.space, genes, chosen)
        self.incumbent.offer(self.space, genes, chosen)
        if cuts:
            self.offer_powers(genes)
        return cuts

    def offer_powers(self, genes: Genes) -> None:
        """Offer the powers of an invalid or rounded solution, with links chosen greedily."""
        self.incumbent.offer(self.space, genes, np.arange(self.space.link_count))

    def add_rows(self, blocks: Iterable[Rows], removable: bool) -> bool:
        """Add rows as constraints, and return whether there were any."""
        added = False
        for rows in blocks:
            sums = [pyscipopt.Expr() for _ in rows.upper]
            entries = zip(rows.row.tolist(), rows.column.tolist(), rows.value.tolist(), strict=True)
            for row, column, value in entries:
                sums[row] += value * self.variables[column]
            for total, upper in zip(sums, rows.upper.tolist(), strict=True):
                self.model.addCons(total <= upper, removable=removable, dynamic=removable)
                added = True
        return added

    def incumbent_solution(self, heuristic: Any) -> Any:
        """The incumbent as a SCIP solution, credited to this heuristic or to None."""
        solution = self.model.createOrigSol(heuristic)
        for column in np.flatnonzero(self.incumbent.column_values(self.space)):
            self.model.setSolVal(solution, self.variables[column], 1)
        return solution


class _CoverHandler(pyscipopt.Conshdlr):  # type: ignore[misc]
    """Enforces the SIR constraints by adding cover cuts. SCIP prescribes the methods' names."""

    def __init__(self, scip: _ScipModel) -> None:
        self.scip = scip

    def conscheck(self, _: Any, solution: Any, *__: Any) -> CallbackResult:
        """Say whether a 0-1 solution is valid."""
        is_invalid = self.scip.check_solution(solution)
        return {"result": SCIP_RESULT.INFEASIBLE if is_invalid else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> CallbackResult:
        """Cut off a 0-1 solution of the LP if it is invalid."""
        added = self.scip.add_rows(self.scip.check_solution(_CURRENT), removable=False)
        return {"result": SCIP_RESULT.CONSADDED if added else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> CallbackResult:
        """Check the solution of a node whose LP was not solved."""
        return self.conscheck(None, _CURRENT)

    def conssepalp(self, *_: Any) -> CallbackResult:
        """Round a fractional solution to plans, and add the cuts that it violates."""
        scip = self.scip
        values = scip.values(_CURRENT)
        for threshold in _ROUNDING_THRESHOLDS:
            genes, _chosen = scip.space.decode(values + 0.5 - threshold)
            scip.offer_powers(genes)
        cuts = covers.violated_single_cuts(scip.space, values, _LEAST_VIOLATION)
        added = scip.add_rows(cuts, removable=True)
        return {"result": SCIP_RESULT.CONSADDED if added else SCIP_RESULT.DIDNOTFIND}

    def conslock(self, _: Any, kind: Any, positive: int, negative: int) -> None:
        """Tell SCIP that a cover may forbid raising a link, or moving another column either way."""
        for column, variable in enumerate(self.scip.variables):
            if column < self.scip.space.link_count:
                down, up = negative, positive
            else:
                down = up = positive + negative
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, down, up)


class _IncumbentHeuristic(pyscipopt.Heur):  # type: ignore[misc]
    """Gives SCIP the plans that were made by repairing or rounding its solutions."""

    def __init__(self, scip: _ScipModel) -> None:
        self.scip = scip
        self._last_value = scip.incumbent.value

    def heurexec(self, *_: Any) -> CallbackResult:
        has_improved = self.scip.incumbent.value > self._last_value
        self._last_value = self.scip.incumbent.value
        accepted = has_improved and self.model.trySol(self.scip.incumbent_solution(self), False)
        return {"result": SCIP_RESULT.FOUNDSOL if accepted else SCIP_RESULT.DIDNOTFIND}


def branch_and_cut(
    space: Space, incumbent: SolverIncumbent, seconds: float, seed: int, folder: Path, whole: bool
) -> None:
    """Improve the incumbent within a space, and report bounds if that is the `whole` instance."""
    if space.link_count == 0:
        if whole:
            incumbent.report_empty_model()
        return
    started = time.monotonic()
    scip = _ScipModel(space, incumbent, folder)
    model = scip.model
    _configure(scip, max(seconds - (time.monotonic() - started), 0.0), seed)
    model.addSol(scip.incumbent_solution(None))

    def report_bound(*_: Any) -> None:
        incumbent.report_bound(space, model.getDualbound())

    if whole:
        events = [SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPSOLVED]
        model.attachEventHandlerCallback(report_bound, events)
    model.optimizeNogil()
    if model.getNSols():
        scip.check_solution(model.getBestSol())
    if whole:
        report_bound()
        incumbent.is_complete = model.getStatus() != "timelimit"


def _configure(scip: _ScipModel, seconds: float, seed: int) -> None:
    model = scip.model
    model.includeConshdlr(
        _CoverHandler(scip),
        "covers",
        "SIR",
        sepafreq=1,
        needscons=False,
        enfopriority=_LAST_PRIORITY,
        chckpriority=_LAST_PRIORITY,
    )
    timing = SCIP_HEURTIMING.AFTERLPNODE | SCIP_HEURTIMING.DURINGLPLOOP
    model.includeHeur(_IncumbentHeuristic(scip), "repairs", "valid parts", "R", timingmask=timing)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    model.setParams(
        {
            "limits/time": seconds,
            "randomization/randomseedshift": seed,
            # These three would reason from the rows that SCIP sees, which are not all.
            "misc/usesymmetry": 0,
            "misc/allowstrongdualreds": False,
            "misc/allowweakdualreds": False,
            "misc/catchctrlc": False,
        }
    )
