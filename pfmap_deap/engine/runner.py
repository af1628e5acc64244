"""Running one job, the same way for every algorithm."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from deap import tools

from pfmap_deap.engine.board import Seat
from pfmap_deap.engine.budget import Budget, LimitReached, Progress
from pfmap_deap.engine.checkpoint import Checkpointer
from pfmap_deap.engine.history import History
from pfmap_deap.engine.job import Job
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.run import Run, Solution
from pfmap_deap.engine.seeding import globals_kept, seed_globals
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError, SolverError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import listening
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import TOLERANCE, Instance
from pfmap_deap.model.plan import no_links, rule_faults
from pfmap_deap.operators.individual import Individual


def run_job(
    job: Job,
    toolbox: Toolbox | None = None,
    progress: Callable[[Progress], None] | None = None,
    seat: Seat | None = None,
) -> Result:
    setup = job.check()
    toolbox = toolbox or Toolbox(Evaluator(job.instance, job.objective), job.seed)
    toolbox.equip(job.settings, setup.start_size)
    evaluator, run = toolbox.evaluator, toolbox.run
    with naming("start plan"):
        start = Solution(*evaluator.complete(job.start)) if job.start else None
    start_plan = evaluator.plan(*start) if start else None
    statistics = {
        name: partial(bound.named.function, **toolbox.arguments(bound))
        for name, bound in job.statistics.items()
    }
    checkpointer = Checkpointer(job.checkpoints, job.own_code) if job.checkpoints else None

    monitor = Budget(setup.stop, progress, seat)
    history, clock = History(toolbox, monitor, statistics), monitor.clock
    history.fitness_is_value = not job.settings.algorithm.named.is_own
    with (
        run._open(toolbox, monitor, history, job.settings.values, checkpointer) as meter,
        _interruptible(monitor),
        globals_kept(),
        listening("numba:compiler_lock", clock.pause, clock.resume),
    ):
        seed_globals(job.seed)
        toolbox.guard_all()
        run.findings.solution = start
        run.start = Individual(start.genes) if start else None
        servable = reachable(job.instance)
        run.findings.bound = in_reach = math.fsum(evaluator.radio.weight[servable])
        if job.start and (faults := rule_faults(job.instance, job.start.power_dbm)):
            run.note(f"The start plan was repaired, since its {faults[0]}.")
        failure = None
        if in_reach > 0:
            try:
                _search(job, toolbox)
            except SolverError as error:
                # A scheduler that ends the job sends its signal to the solver as well.
                if not monitor.interrupted:
                    failure, monitor.stopped_by = error, "failure"
                    run.note(f"The run failed: {str(error).splitlines()[0]}.")
        else:
            run.offer(np.zeros(job.instance.loci, np.int16), no_links(job.instance.receivers))
            worthless = "Nobody in reach has any revenue."
            run.note(worthless if servable.any() else _why_nobody(job.instance))
        if meter.is_news:
            run.offer(meter.fittest)
        if run.findings.solution is None:
            raise InputError(
                f"algorithm: {job.settings.algorithm.name} ended without a solution; it should "
                "call toolbox.evaluate(individual)"
            )
        plan = evaluator.plan(*run.findings.solution)
        value, findings = plan.value(job.objective), run.findings
        history.close(value)
        if value > findings.bound * (1 + TOLERANCE):
            run.note(f"A bound of {findings.bound:,.10g} was dropped, as the plan is worth more.")
            findings.bound = in_reach
        result = Result(
            plan=plan,
            algorithm=job.settings.algorithm.name,
            objective=job.objective,
            seed=job.seed,
            generations=monitor.generation,
            evaluations=monitor.evaluations,
            seconds=clock.seconds,
            cpu_seconds=clock.cpu_seconds,
            stopped_by="interrupt" if monitor.interrupted else monitor.stopped_by or "finished",
            bound=min(in_reach, max(findings.bound, value)),
            claimed=findings.claimed,
            continuous=findings.continuous,
            notes=(*setup.notes, *run._notes),
            logbook=history.logbook,
            hall_of_fame=_hall_of_fame(run),
            population=list(run.population),
            start=start_plan,
        )
    if failure:
        failure.result = result
        raise failure
    return result


def _search(job: Job, toolbox: Toolbox) -> None:
    returned: Any = None
    with suppress(LimitReached):
        returned = job.settings.algorithm(toolbox, toolbox.arguments(job.settings.own))
    # DEAP's loops return their population and a logbook.
    population = returned[0] if isinstance(returned, tuple) and returned else returned
    if isinstance(population, Sequence) and population and hasattr(population[0], "fitness"):
        toolbox.run.population = population


def _hall_of_fame(run: Run) -> tools.HallOfFame | None:
    if run.fittest is None:
        return None
    hall = tools.HallOfFame(1)
    hall.insert(run.fittest)
    return hall


def _why_nobody(instance: Instance) -> str:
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
def _interruptible(monitor: Budget) -> Iterator[None]:
    """Make the first Ctrl-C end the search with its best plan. A second one raises as usual."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        monitor.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
