from own_levels import OFF


def silence(individual):
    individual[0] = OFF
    return (individual,)
