from deap import algorithms

BONUS = 7


def with_bonus(individual, toolbox):
    return (toolbox.value(individual) + BONUS,)


def simple(toolbox, *, size=5):
    algorithms.eaSimple(toolbox.population(n=size), toolbox, 0.5, 0.5, 10**9, verbose=False)


def registering(toolbox):
    toolbox.register("evaluate", with_bonus, toolbox=toolbox)
    simple(toolbox)
