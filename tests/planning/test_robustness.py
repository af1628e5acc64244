"""Plans under errors in the gains."""

import re

import numpy as np
import pytest

import pfmap_deap as pf


def test_a_link_at_its_threshold_holds_half_of_the_time(pfmap):
    instance = pf.Instance([[-129.1, -np.inf]] * 200 + [[-90, -np.inf]] * 100)
    pf.save_instance(instance, "a.json")
    said = pfmap("solve", "a.json", "--generations", 0, "--seed", 1).out
    counts = re.search(r"about (\d+) receivers stay served as listed, and (\d+) if", said).groups()
    assert list(map(int, counts)) == pytest.approx([200, 200], abs=5)
