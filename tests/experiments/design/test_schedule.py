"""From an experiment to its configurations and seeds, and the checks before anything runs."""

import tomllib
from pathlib import Path

import pytest

from pfmap_deap.experiments.design.spec import read_experiment
from pfmap_deap.experiments.running.tuning import Tuner
from pfmap_deap.usercode.loading import UserCode
from support import ROOT
from support.runs import OWN_CODE, RUN, manifest_of, write_experiment


def test_a_seed_depends_only_on_the_seed_the_instance_and_the_repetition():
    def seed(**entries):
        manifest = manifest_of(write_experiment(**entries))
        return manifest.seed_of(manifest.instances[-1], 2)

    assert seed() == seed(instances=["S2", "S1"], algorithms=["memetic"], repetitions=9)
    assert seed() not in (seed(seed=2), seed(instances=["S2"]))


@pytest.mark.parametrize(
    ("design", "count"),
    [({"kind": "grid"}, 9), ({"kind": "one-at-a-time"}, 5)],
)
def test_designs_from_lists(design, count):
    path = write_experiment(design=design, sweep={"k": [5, 10, 20], "gamma": [0, 0.1, 0.2]})
    assert len(manifest_of(path).configurations) == count


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"repetition": 5}, "repetition: unknown key; did you mean 'repetitions'"),
        ({"version": 5}, "version: 5 is newer"),
        ({"measure": "coverge"}, "measure: 'coverge' is unknown"),
        ({"measure": "min:power"}, "power has a direction of its own"),
        ({"reference_point": [0]}, "reference_point"),
        ({"instances": ["S1", "gone.json"]}, "instances[1]: gone.json: cannot be read"),
        ({"instances": ["S1", "S1"]}, "the same instance"),
        ({"algorithms": ["genetic"]}, "'genetic' is unknown"),
        ({"stop": {"second": 1}}, "stop.second: unknown key"),
        ({"sweep": {"gama": [0.1]}}, "did you mean 'gamma'"),
        ({"sweep": {"gamma": [0.1, 2]}}, "gamma: should be less than or equal to 1"),
        ({"sweep": {"gamma": 0.1}}, "should be a list"),
        ({"sweep": {"select": ["deap.tools:selTournament"]}}, "tournsize"),
        ({"sweep": {name: list(range(1, 200)) for name in ("k", "m")}}, "over the limit"),
        ({"repetitions": 10**7}, "over the limit"),
        ({"parameters": {"m": 50}}, "m up to 11"),
    ],
)
def test_the_whole_experiment_is_checked_before_anything_runs(entries, message, pfmap):
    write_experiment(**entries)
    said = pfmap(*RUN, code=2).err
    assert said.startswith("error: experiment.toml: ")
    assert message in said
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_ready_experiments_are_valid(path):
    if "tune" in tomllib.loads(path.read_text()):
        assert Tuner(read_experiment(path), UserCode(path.parent), stored=None).axes
    else:
        assert manifest_of(path).runs > 0


def test_own_parameters_are_swept_where_they_apply_and_sampled_in_ranges():
    Path("mine.py").write_text(OWN_CODE)
    both = {"instances": ["S1"], "algorithms": ["paper", "mine.py:plus"]}
    sweep = {"mutate": ["level-down", "mine.py:redraw"], "loci": [1, 2], "plus": {"mu": [5]}}
    assert [one.title for one in manifest_of(both | {"sweep": sweep}).configurations][1:4] == [
        "paper mutate=mine.py:redraw loci=1",
        "paper mutate=mine.py:redraw loci=2",
        "plus mutate=level-down mu=5",
    ]
    ranges = {"mu": {"low": 5, "high": 40}, "mutpb": {"low": 0, "high": 1}}
    sampled = manifest_of(both | {"sweep": ranges, "design": {"kind": "sobol", "samples": 4}})
    kinds = {tuple(map(type, one.swept.values())) for one in sampled.configurations[1:]}
    assert kinds == {(int, float)}
