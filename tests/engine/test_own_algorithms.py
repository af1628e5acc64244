"""A user's algorithm, fitness and statistics, in one process."""

import math
import multiprocessing
import random
from copy import deepcopy
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

import pfmap_deap as pf
from support import ROOT


def plus(toolbox, *, mu=20, mutpb=0.3):
    population = toolbox.population(n=mu)
    algorithms.eaMuPlusLambda(population, toolbox, mu, 2 * mu, 0.6, mutpb, 10**9, verbose=False)


def islands(toolbox, run, *, demes=3, size=20):
    population = run.begin(demes * size)
    while run.continues(population):
        groups = [population[start::demes] for start in range(demes)]
        for group in groups:
            group[:] = algorithms.varAnd(tools.selTournament(group, size, 3), toolbox, 0.7, 0.2)
            run.evaluate(group)
        tools.migRing(groups, 2, tools.selBest)
        population = [one for row in zip(*groups, strict=True) for one in row]


def pymoo_ga(toolbox):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    def loss(x):
        return -toolbox.evaluate(x.round())[0]

    problem = FunctionalProblem(toolbox.instance.loci, loss, xl=0, xu=toolbox.instance.levels)
    minimize(problem, GA(pop_size=30), ("n_gen", 10**9), seed=toolbox.seed % 2**32)


def stubborn(toolbox):
    while True:
        try:
            toolbox.evaluate(toolbox.rng.integers(22, size=12))
        except Exception:
            continue


@pytest.mark.parametrize("algorithm", [plus, islands, pymoo_ga, stubborn])
def test_a_foreign_loop_gets_the_limits_the_seed_and_a_curve(algorithm):
    result, again = (pf.solve("S1", algorithm, evaluations=700, seed=1) for _ in "12")
    assert (result.evaluations, result.stopped_by) == (700, "evaluations")
    assert (result.algorithm, result.plan) == (algorithm.__name__, again.plan)
    best = result.logbook.select("best")
    assert best == sorted(best)
    assert best[0] < best[-1] == result.plan.covered == result.hall_of_fame[0].fitness.values[0]
    assert pf.solve("S1", algorithm, seconds=0.2).stopped_by == "seconds"
    assert pf.solve("S1", algorithm, target=25, seed=1).stopped_by == "target"


@pytest.mark.parametrize("name", ["paper", "memetic"])
def test_a_copy_of_a_built_in_algorithm_is_that_algorithm(name):
    Path("mine.py").write_text((ROOT / "pfmap_deap" / "algorithms" / f"{name}.py").read_text())
    ours, copy = (pf.solve("S1", a, generations=5, seed=1) for a in (name, f"mine.py:{name}"))
    assert (ours.plan, ours.evaluations) == (copy.plan, copy.evaluations)


def test_a_limit_that_could_never_end_a_loop_is_refused():
    with pytest.raises(pf.InputError, match="give a limit on evaluations or seconds"):
        pf.solve("S1", plus, generations=5)
    assert "no generations" in pf.solve("S1", plus, generations=5, evaluations=9).notes[0]
    with pytest.raises(pf.InputError, match=r"never calls run\.continues"):
        pf.solve(
            "S1",
            lambda toolbox, run: [
                toolbox.evaluate(one) for one in [toolbox.Individual([1] * 12)] * 2_000_000
            ],
            generations=5,
        )


def test_a_loop_that_ends_by_itself_has_finished_and_returns_its_population():
    def short(toolbox):
        return algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.5, 0.2, 3, verbose=False)

    result = pf.solve("S1", short, seed=1)
    assert (result.stopped_by, len(result.population)) == ("finished", 10)
    with pytest.raises(pf.InputError, match="ended without a solution"):
        pf.solve("S1", lambda toolbox: None)


def test_a_start_plan_joins_a_foreign_loops_population():
    start = pf.solve("S1", "paper", generations=9, seed=1)
    result = pf.solve("S1", plus, evaluations=1, start=start.plan)
    assert result.hall_of_fame[0] == start.hall_of_fame[0]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"mv": 3}, "mv: unknown key"),
        ({"size": 3}, "only arguments that follow a *"),
        ({"elitist": "False"}, "elitist: should be true or false"),
        ({"mu": 2.5}, "mu: should be a valid integer"),
        ({}, "mu: is missing"),
    ],
)
def test_parameters_are_checked(parameters, message):
    def mine(toolbox, size=5, *, mu: int, elitist=True):
        raise AssertionError

    with pytest.raises(pf.InputError) as raised:
        pf.solve("S1", mine, parameters=parameters)
    assert message in str(raised.value)


def test_operators_that_share_a_parameter_keep_their_own_defaults():
    def mate(a, b, *, rate=0.1):
        seen["mate"] = rate
        return a, b

    def mutate(one, *, rate=0.5):
        seen["mutate"] = rate
        return (one,)

    seen, own = {}, {"mate": mate, "mutate": mutate}
    pf.solve("S1", "paper", generations=1, parameters=own)
    assert seen == {"mate": 0.1, "mutate": 0.5}
    pf.solve("S1", "paper", generations=1, parameters=own | {"rate": 1})
    assert seen == {"mate": 1, "mutate": 1}


def test_an_operator_sees_the_generation_the_budget_and_a_state_that_lasts_one_run():
    def mutate(one, run):
        run.state["calls"] = run.state.get("calls", 0) + 1
        seen[run.generation] = run.spent, run.state["calls"]
        return (one,)

    toolbox = pf.make_toolbox("S1", seed=1)
    toolbox.register("mutate", mutate)
    for _ in "12":
        seen = {}
        pf.solve("S1", "paper", toolbox=toolbox, generations=4)
        assert seen == {g: (g / 4, 25 * g) for g in (1, 2, 3, 4)}


def test_what_an_operator_evaluates_counts():
    toolbox = pf.make_toolbox("S1", seed=1)
    toolbox.register("mutate", lambda one: (toolbox.evaluate(one), one)[1:])
    assert pf.solve("S1", "paper", toolbox=toolbox, generations=1).evaluations == 252 + 160 + 50


def test_statistics_diversity_and_the_final_population():
    statistics = {"size": len, "drawn": lambda population, rng: random.random() + rng.random()}
    given = {"generations": 4, "seed": 1, "parameters": {"select": "tournament"}}
    result = pf.solve("S1", "paper", statistics=statistics, **given)
    assert result.plan == pf.solve("S1", "paper", **given).plan
    assert result.logbook.select("size") == [252] * 5
    genes, last = np.array(result.population), result.logbook[-1]
    differing = (genes[:, None] != genes).mean(axis=2)
    assert last["diversity"] == pytest.approx(differing.sum() / 252 / 251)
    toolbox = pf.make_toolbox("S1")
    covered = [toolbox.plan(one).covered for one in result.population]
    assert covered == [one.fitness.values[0] for one in result.population]
    assert last["mean"] == pytest.approx(np.mean(covered))
    with pytest.raises(pf.InputError, match="column of every history"):
        pf.solve("S1", statistics={"best": len})
    with pytest.raises(pf.InputError, match=r"statistics\.all: should return one number"):
        pf.solve("S1", statistics={"all": list})


def unserved_and_power(one, toolbox):
    return toolbox.instance.receivers - toolbox.value(one), toolbox.power_mw(one)


@pytest.mark.parametrize("algorithm", ["paper", "memetic", plus, islands])
@pytest.mark.parametrize(
    ("fitness", "weights", "of_coverage"),
    [
        (lambda one, toolbox: toolbox.value(one) - 1000, None, lambda covered: covered - 1000),
        (lambda one, toolbox: (99 * toolbox.value(one),), None, lambda covered: 99 * covered),
        (unserved_and_power, [-1, -1], lambda covered: 100 - covered),
    ],
)
def test_the_history_keeps_fitness_and_coverage_apart(algorithm, fitness, weights, of_coverage):
    parameters = {"evaluate": fitness, "weights": weights}
    result = pf.solve("S1", algorithm, target=45, evaluations=9000, seed=1, parameters=parameters)
    assert result.stopped_by == "target"
    assert 45 <= result.logbook[-1]["best"] == result.plan.covered
    assert all(row["fitness"] == of_coverage(row["best"]) for row in result.logbook[:-1])
    for row in (row for row in result.logbook if row["mean"] is not None):
        assert row["mean_fitness"] == pytest.approx(of_coverage(row["mean"]))


def test_a_fitness_that_a_loop_registers_or_decorates_is_metered_once():
    def mine(toolbox):
        coverage = toolbox.evaluate
        toolbox.register("evaluate", lambda one: calls.append(1) or (coverage(one)[0] - 500,))
        toolbox.decorate("evaluate", tools.DeltaPenalty(lambda one: True, -999))
        plus(toolbox)

    calls = []
    result = pf.solve("S1", mine, evaluations=300, seed=1)
    assert result.evaluations == len(calls) == 300
    assert result.plan == pf.solve("S1", plus, evaluations=300, seed=1).plan


@pytest.mark.parametrize(
    ("returned", "message"),
    [((math.nan,), "NaN"), ((1, 2), "the parameter weights"), (None, r"should return \(value,\)")],
)
def test_a_fitness_that_cannot_be_ranked_is_refused(returned, message):
    with pytest.raises(pf.InputError, match=f"evaluate: .*{message}"):
        pf.solve("S1", "paper", generations=1, parameters={"evaluate": lambda one: returned})


@pytest.mark.parametrize(("weights", "values"), [((1.0, 1.0), (5, 7)), ((-1.0,), (5,))])
def test_clone_keeps_a_users_fitness_class(weights, values):
    toolbox = pf.make_toolbox("S1")
    one = toolbox.population(n=1)[0]
    one.fitness = type("Mine", (base.Fitness,), {"weights": weights})(values)
    twin = toolbox.clone(one)
    assert (type(twin.fitness), twin.fitness.values) == (type(one.fitness), values)


def test_creators_individuals_keep_their_direction(monkeypatch):
    for name in ("Least", "Vector"):
        monkeypatch.setattr(creator, name, None, raising=False)
        monkeypatch.delattr(creator, name)
    creator.create("Least", base.Fitness, weights=(-1.0,))
    creator.create("Vector", list, fitness=creator.Least)
    toolbox = pf.make_toolbox("S1", seed=1)
    start = toolbox.population
    toolbox.register("population", lambda: [creator.Vector(one) for one in start()])
    toolbox.register("evaluate", lambda one: (100 - toolbox.value(one),))
    toolbox.register("mutate", lambda one, mutate=toolbox.mutate: (list(*mutate(one)),))
    result = pf.solve("S1", "paper", toolbox=toolbox, generations=4)
    assert result.plan == pf.solve("S1", "paper", generations=4, seed=1).plan
    assert {type(one.fitness) for one in result.population} == {creator.Least}


@pytest.mark.parametrize("kind", ["spawn", "threads"])
def test_a_pools_map_gives_the_results_of_one_process(kind):
    Path("mine.py").write_text("def fitness(one, toolbox):\n    return (toolbox.value(one) - 9,)\n")
    cases = [("paper", {}), (plus, {"assignment": "best"}), (plus, {"evaluate": "mine.py:fitness"})]
    with (ThreadPool if kind == "threads" else multiprocessing.get_context(kind).Pool)(2) as pool:
        for algorithm, parameters in cases:
            toolbox = pf.make_toolbox("Q1", seed=1, algorithm=algorithm, parameters=parameters)
            alone = pf.solve("Q1", algorithm, toolbox=toolbox, evaluations=1500)
            population = toolbox.population(n=30)
            expected = list(map(toolbox.evaluate, population))
            toolbox.register("map", pool.map)
            assert toolbox.map(toolbox.evaluate, population) == expected
            pooled = pf.solve("Q1", algorithm, toolbox=toolbox, evaluations=1500)
            assert (pooled.plan, pooled.evaluations) == (alone.plan, 1500)


def test_evaluations_that_would_escape_the_count_are_refused():
    def escaping(toolbox):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.map(toolbox.evaluate, toolbox.population(n=4))

    with pytest.raises(pf.InputError, match="cannot count"):
        pf.solve("S1", escaping)


def test_threads_that_would_escape_the_count_are_refused():
    def escaping(toolbox):
        with ThreadPool(2) as pool:
            pool.map(toolbox.evaluate, toolbox.population(n=4))

    with pytest.raises(pf.InputError, match="cannot count"):
        pf.solve("S1", escaping)


def test_a_loop_with_a_fitness_of_its_own_making_still_gets_coverage():
    def minimising(toolbox, run):
        population = toolbox.population(n=50)
        for one in population:
            one.fitness = type("Least", (base.Fitness,), {"weights": (-1.0,)})()
            one.fitness.values = (100 - toolbox.evaluate(one)[0],)
        run.continues(population)
        covered.extend(map(toolbox.value, population))

    covered = []
    result = pf.solve("S1", minimising, evaluations=99)
    assert (result.value, result.logbook[0]["mean"]) == (max(covered), np.mean(covered))


def test_a_fitness_that_decodes_gets_the_plan_of_the_decoded_genes():
    def binary(toolbox):
        coverage = toolbox.evaluate
        toolbox.register("evaluate", lambda bits: coverage([21 * bit for bit in bits]))
        while True:
            toolbox.evaluate(toolbox.rng.integers(2, size=12))

    result = pf.solve("S1", binary, evaluations=200, seed=1)
    assert (result.value,) == result.hall_of_fame[0].fitness.values


def test_a_loop_that_evaluates_nothing_is_ended():
    def idle(toolbox):
        algorithms.eaSimple(toolbox.population(n=2), toolbox, 0, 0, 10**9, verbose=False)

    assert "evaluated nothing" in pf.solve("S1", idle, evaluations=100).notes[0]


def test_a_deep_copy_of_a_toolbox_is_a_toolbox():
    toolbox = pf.make_toolbox("S1", seed=1)
    first, second = (
        pf.solve("S1", "paper", toolbox=one, generations=3) for one in (toolbox, deepcopy(toolbox))
    )
    assert (first.plan, first.evaluations) == (second.plan, second.evaluations)
