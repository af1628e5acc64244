"""Seeded results and stored keys, as the releases gave them.

A change to one of these needs a higher `revision` of its algorithm.
"""

import pytest

import pfmap_deap as pf
from support.runs import manifest_of


@pytest.mark.parametrize(
    ("algorithm", "instance", "limit", "expected"),
    [
        ("paper", "S4", {"generations": 6}, (120, 1362, 6, 2615)),
        ("paper", "R1", {"evaluations": 3000}, (160, 3000, 7, 4627)),
        ("memetic", "S4", {"generations": 6}, (138, 11443, 6, 8)),
        ("memetic", "R1", {"evaluations": 3000}, (281, 3000, 0, 1)),
        ("tradeoff", "S4", {"generations": 6}, (143, 13275, 6, 0)),
        ("tradeoff", "R1", {"evaluations": 3000}, (256, 3000, 54, 0)),
    ],
)
def test_a_seeded_run_keeps_its_result(algorithm, instance, limit, expected):
    run = pf.solve(instance, algorithm, seed=3, **limit)
    assert (run.value, run.evaluations, run.generations, run.uncounted_scorings) == expected


def test_every_algorithm_keeps_its_key():
    keys = {
        "paper": "610c286f10fc",
        "memetic": "de828dbd4d05",
        "tradeoff": "cf43df4a360c",
        "bigm": "27d46c616f94",
        "power-indexed": "43edf56e7479",
        "hybrid": "d52fac6bb34a",
    }
    study = {"instances": ["S1"], "algorithms": list(keys), "stop": {"evaluations": 100}}
    assert {one.algorithm: one.key[:12] for one in manifest_of(study).configurations} == keys
