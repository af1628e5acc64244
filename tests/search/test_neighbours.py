"""The graph of transmitters that compete for the same receivers."""

import numpy as np

from pfmap_deap.search.neighbours import connected_components


def test_components_are_joined_only_through_chosen_transmitters():
    neighbours = np.array([[1], [0], [1], [4], [3]])
    is_chosen = np.array([True, True, True, False, True])
    components = connected_components(neighbours, is_chosen)
    assert [component.tolist() for component in components] == [[0, 1, 2], [4]]
