"""Two loops as a user would write them: one without generations, and one with."""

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
