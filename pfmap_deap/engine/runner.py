"""Running one job, the same way for every algorithm."""

import gc
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from deap import tools

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.algorithm import Algorithm, BoundFunction, Function, Setup
from pfmap_deap.engine.best import Solution
from pfmap_deap.engine.checkpoint import Checkpointer, Checkpoints
from pfmap_deap.engine.diagnostics import MEANINGS, Diagnostics
from pfmap_deap.engine.observers import IdleLimit
from pfmap_deap.engine.population_statistics import PopulationStatistics
from pfmap_deap.engine.recorder import Recorder
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.seeding import GlobalSeeds, globals_kept
from pfmap_deap.engine.state import Observer, RunState
from pfmap_deap.engine.stop import LimitReached, Stop
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError, SolverError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import listening
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import TOLERANCE, Instance
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan, no_links, rule_faults
from pfmap_deap.operators.individual import Individual
from pfmap_deap.usercode.loading import name_of

_NEW_OBJECTS = 20_000  # more than a generation adds before it frees as many
_IGNORED_NOTE = (
    "The solution that the algorithm returned is not the plan, which is that of the fittest "
    "individual that it evaluated. To make it the plan, call run.offer(genes). To keep a "
    "constraint when a limit ends the run, put it into your fitness."
)


@dataclass(frozen=True)
class Job:
    """One run of one algorithm on one instance."""

    instance: Instance
    algorithm: Algorithm
    objective: Objective = "coverage"
    stop: Stop = field(default_factory=Stop)
    seed: int = 0
    start: Plan | None = None
    statistics: Mapping[str, BoundFunction] = field(default_factory=dict)
    has_diagnostics: bool = False
    checkpoints: Checkpoints | None = None
    folder: Path | None = None  # for the user's own files
    has_exact_curve: bool = False  # see `Recorder`
    # Gives two of a user's fitness functions the same text only if their values can be compared.
    identify_fitness: Callable[[Function], str] = name_of

    def check(self) -> Setup:
        """Raise InputError if the job cannot run. Otherwise, return what it will run with."""
        instance, algorithm = self.instance, self.algorithm
        instance.chosen_objective(self.objective)  # it refuses one that is not possible
        if not 0 <= self.seed < 2**63:
            raise InputError(f"seed: should be from 0 to 2^63 - 1, not {self.seed}")
        if self.has_diagnostics and (taken := sorted(self.statistics.keys() & MEANINGS.keys())):
            raise InputError(f"statistics: {taken[0]!r} is one of the diagnostics; rename yours")
        size = algorithm.values.get("population_size") or instance.loci * instance.levels
        setup = Setup(instance, algorithm.values, frozenset(algorithm.given), self.stop, size)
        setup.objective = self.objective
        if algorithm.prepare:
            algorithm.prepare(setup)
        setup.stop = setup.stop.bounded()
        if not algorithm.takes_run:
            self._check_limits_without_generations(setup)
        return setup

    def _check_limits_without_generations(self, setup: Setup) -> None:
        stop = setup.stop
        cause = f"{self.algorithm.name} has no second argument, `run`, and so no generations"
        if not (stop.time_limit or stop.evaluations):
            raise InputError(f"{cause}; give a limit on evaluations or seconds")
        has_statistics = self.statistics or self.has_diagnostics
        if stop.generations is not None or stop.stagnation or has_statistics:
            setup.notes.append(f"{cause}: their limits and statistics do not apply to it.")


def run_job(job: Job, toolbox: Toolbox | None = None, observers: Sequence[Observer] = ()) -> Result:
    """Search, verify the best plan, and return it. A SolverError carries it as its `result`."""
    setup = job.check()
    toolbox = toolbox or Toolbox(Evaluator(job.instance, job.objective), job.seed)
    toolbox.register_defaults(job.algorithm, setup.start_size)
    evaluator, state = toolbox.evaluator, toolbox.run_state
    with naming("start plan"):
        start = Solution(*evaluator.complete(job.start)) if job.start else None
    start_plan = evaluator.plan(*start) if start else None

    with (
        state.running(toolbox, setup.stop, job.algorithm.values),
        _interruptible(state),
        _fewer_garbage_collections(),
        globals_kept(),
        listening("numba:compiler_lock", state.clock.pause, state.clock.resume),
    ):
        recorder, idle_limit = _make_recorder(job, toolbox), IdleLimit()
        state.observers = [recorder, idle_limit, GlobalSeeds(job.seed), *observers]
        state.diagnostics = Diagnostics(toolbox.scoring) if job.has_diagnostics else None
        state.identify_fitness = job.identify_fitness
        with state.clock.paused():
            _open_files(job, state, recorder)
        for observer in state.observers:
            observer.on_start(state)
        toolbox.guard_operators()
        for note in toolbox.misnamed_operator_notes(job.algorithm):
            state.note(note)
        if start:
            _take_start(job, state, start)

        state.best.bound = simple_bound = evaluator.valuation.upper_bound()
        failure = None
        nobody = no_links(job.instance.receivers)
        if simple_bound > evaluator.value(nobody) * (1 + TOLERANCE):
            failure = _search(job.algorithm, toolbox, idle_limit)
        else:
            state.offer(np.zeros(job.instance.loci, np.int16), nobody)
            state.note(_why_worthless(job.instance))
        plan = _end(job, state, simple_bound)
        result = _result(job, state, recorder, plan, start_plan, setup.notes)
    if failure:
        failure.result = result
        raise failure
    return result


def _make_recorder(job: Job, toolbox: Toolbox) -> Recorder:
    own_statistics = {
        name: partial(statistic.function, **toolbox.arguments_for(statistic))
        for name, statistic in job.statistics.items()
    }
    statistics = PopulationStatistics(own_statistics, trusts_fitness=not job.algorithm.loop.is_own)
    # A local search depends on its limits, so its curve could not be that of shorter runs anyway.
    return Recorder(statistics, job.has_exact_curve and not job.algorithm.has_local_search)


def _open_files(job: Job, state: RunState, recorder: Recorder) -> None:
    """Read the checkpoint. A run that starts afresh must not find a failed attempt's files."""
    checkpointer = None
    if job.checkpoints and not job.has_diagnostics:  # no checkpoint holds all that was evaluated
        has_locals = job.algorithm.loop.is_own and not job.algorithm.is_extendable
        checkpointer = Checkpointer(job.checkpoints, state, recorder, has_locals)
        state.stored = checkpointer
        state.observers.append(checkpointer)
    state.folder = job.folder
    if job.folder and job.folder.exists() and not (checkpointer and checkpointer.can_resume):
        shutil.rmtree(job.folder)


def _take_start(job: Job, state: RunState, start: Solution) -> None:
    state.offer(*start)
    state.start = Individual(start.genes)
    if job.start and (faults := rule_faults(job.instance, job.start.power_dbm)):
        state.note(f"The start plan was repaired, since its {faults[0]}.")


def _search(algorithm: Algorithm, toolbox: Toolbox, idle_limit: IdleLimit) -> SolverError | None:
    """Call the algorithm. The death of its solver is returned, so that its plan is kept."""
    state, loop = toolbox.run_state, algorithm.loop
    leading = (toolbox, toolbox.run) if algorithm.run_comes_second else (toolbox,)
    returned = None
    try:
        with suppress(LimitReached), idle_limit.enforced(state) if loop.is_own else nullcontext():
            returned = loop.function(*leading, **toolbox.arguments_for(loop))
    except SolverError as error:
        # A scheduler that ends the job sends its signal to the solver as well.
        if state.halted_by == "interrupt":
            return None
        state.stopped_by = "failure"
        state.note(f"The run failed: {str(error).splitlines()[0]}.")
        return error
    _take_returned(state, returned)
    return None


def _take_returned(state: RunState, returned: Any) -> None:
    """Keep a returned population, and say so if a returned solution is not the run's."""
    # DEAP's loops return their population and a logbook.
    first = returned[0] if isinstance(returned, tuple) and returned else returned
    if isinstance(first, Sequence) and first and hasattr(first[0], "fitness"):
        state.population = first
        return
    evaluator = state.toolbox.evaluator
    # SciPy's results have their solution in `x`, and pymoo's in `X`.
    candidates = (returned, first, getattr(returned, "x", None), getattr(returned, "X", None))
    vectors = (_as_vector(candidate, evaluator.instance) for candidate in candidates)
    vector = next((one for one in vectors if one is not None), None)
    if vector is None:
        return
    state.offer_fittest()
    if state.best.solution is None:
        state.offer(vector)
    elif not np.array_equal(vector.round(), state.best.solution.genes):
        state.note(_IGNORED_NOTE)


def _as_vector(candidate: Any, instance: Instance) -> Floats | None:
    """Numbers with the shape of genes, whole or not."""
    try:
        numbers = np.asarray(candidate, float)
    except (TypeError, ValueError):
        return None
    shapes = ((instance.loci,), (instance.transmitters, instance.frequencies))
    return numbers.ravel() if numbers.shape in shapes else None


def _end(job: Job, state: RunState, simple_bound: float) -> Plan:
    """Verify the best solution, and tell the observers that the run is over."""
    best = state.best
    state.offer_fittest()
    if best.solution is None:
        raise InputError(
            f"algorithm: {job.algorithm.name} ended without a solution; it should "
            "call toolbox.evaluate(individual)"
        )
    plan: Plan = state.toolbox.evaluator.plan(*best.solution)
    best.value = plan.value(job.objective)
    state.stopped_by = state.halted_by or state.stopped_by or "finished"
    for observer in state.observers:
        observer.on_end(state)
    if best.value > best.bound * (1 + TOLERANCE):
        state.note(f"A bound of {best.bound:,.10g} was dropped, as the plan is worth more.")
        best.bound = simple_bound
    best.bound = min(simple_bound, max(best.bound, best.value))
    return plan


def _result(
    job: Job,
    state: RunState,
    recorder: Recorder,
    plan: Plan,
    start_plan: Plan | None,
    setup_notes: Sequence[str],
) -> Result:
    best, fittest = state.best, state.best.fittest
    has_own_fitness = fittest is not None and best.own_function is not None
    return Result(
        plan=plan,
        algorithm=job.algorithm.name,
        objective=job.objective,
        seed=job.seed,
        generations=state.generation,
        evaluations=state.evaluations,
        seconds=state.clock.seconds,
        cpu_seconds=state.clock.cpu_seconds,
        stopped_by=str(state.stopped_by),
        bound=best.bound,
        claimed=best.claimed,
        continuous=best.continuous,
        notes=(*setup_notes, *state.notes),
        logbook=recorder.logbook,
        hall_of_fame=_hall_of_fame(fittest),
        population=state.last_population(),
        start=start_plan,
        assignment=state.toolbox.rule,
        moves=state.moves,
        uncounted_scorings=state.uncounted_scorings,
        fitness=best.own_fitness if has_own_fitness else (),
        weights=tuple(fittest.fitness.weights) if fittest is not None and has_own_fitness else (),
        fitness_name=best.fitness_name if has_own_fitness else None,
        replaced_operators=state.toolbox.replaced_operators(),
        resumed=state.is_resumed,
        improvements=recorder.curve,
        pareto_set=best.archive.as_set() if best.archive else None,
        depends_on_limits=state.has_read_limits,
        start_sizes=frozenset(state.start_sizes),
    )


def _hall_of_fame(fittest: Individual | None) -> tools.HallOfFame | None:
    if fittest is None:
        return None
    hall = tools.HallOfFame(1)
    hall.insert(fittest)
    return hall


def _why_worthless(instance: Instance) -> str:
    """Why no plan of this instance is worth anything."""
    if reachable(instance).any():
        return "Nobody in reach has any revenue."
    best_db = instance.gain_db.max() + instance.power_levels_dbm[-1] - instance.noise_dbm
    needed_db = min(profile.sir_db for profile in instance.profiles)
    if best_db == -np.inf:
        cause = "no receiver hears any transmitter"
    elif instance.has_rules and reachable(instance.replace(rules=None, min_signal_dbm=None)).any():
        cause = "the rules allow no link, as when min_signal_dbm is too high or a power too low"
    elif best_db < needed_db:
        cause = (
            f"at full power the best link is {best_db:.1f} dB over the noise, "
            f"and the most robust profile needs {needed_db:g} dB"
        )
    else:
        cause = (
            f"every demand in reach needs more than the {instance.bandwidth_mhz:g} MHz of a cell"
        )
    return f"Nobody can be served: {cause}."


@contextmanager
def _interruptible(state: RunState) -> Iterator[None]:
    """Make the first Ctrl-C end the search with its best plan. A second one raises as usual."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        state.halted_by = "interrupt"
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _fewer_garbage_collections() -> Iterator[None]:
    """By default each generation starts a collection, and now and then one of every object."""
    first, *others = gc.get_threshold()
    if first:  # 0 means that the user has switched it off
        gc.set_threshold(max(first, _NEW_OBJECTS), *others)
    try:
        yield
    finally:
        gc.set_threshold(first, *others)
