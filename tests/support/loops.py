"""Loops and fitness functions as a user would write them."""

from deap import algorithms, tools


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


def blind(toolbox):
    instance = toolbox.instance
    while True:
        toolbox.evaluate(toolbox.rng.integers(0, instance.levels + 1, instance.loci))


def climb(toolbox):
    """A hill climber, for a fitness that is minimised."""
    current, least = toolbox.Individual([0] * toolbox.instance.loci), float("inf")
    while True:
        tried = toolbox.clone(current)
        tried[toolbox.rng.integers(len(tried))] = toolbox.rng.integers(22) * toolbox.rng.integers(2)
        if (cost := toolbox.evaluate(tried)[0]) <= least:
            current, least = tried, cost


def power_to_serve_40(individual, toolbox):
    return (toolbox.power_mw(individual) + 1e5 * max(0, 40 - toolbox.value(individual)),)


def served_and_power(individual, toolbox):
    return toolbox.value(individual), toolbox.power_mw(individual)


LEAST_POWER = {"evaluate": power_to_serve_40, "weights": [-1]}
TWO_OBJECTIVES = {"evaluate": served_and_power, "weights": [1, -1], "die": "nsga2"}


def mutating(toolbox, run):
    population = run.begin(20)
    while run.continues(population):
        for one in population:
            toolbox.mutate(one)
            one.fitness.values = toolbox.evaluate(one)
