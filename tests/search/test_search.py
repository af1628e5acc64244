"""The local search, the memetic algorithm on unlike networks, and islands."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.radio.families import generate_family
from pfmap_deap.radio.generator import Shape
from pfmap_deap.search import moves
from pfmap_deap.search.annealer import Timed, annealer_of
from pfmap_deap.search.field import STEP_BITS, STEP_MASK
from pfmap_deap.search.rivals import components
from support import slow
from support.instances import awkward, random_genes, street, with_random_rules
from support.runs import living, read_csv, started, wait_until

EVERY_MOVE = dict.fromkeys(range(moves.GIVEN), 1.0)


@pytest.mark.parametrize("seed", range(30))
def test_the_running_state_equals_a_fresh_one_after_a_walk(seed, monkeypatch):
    instance = awkward(seed, 60, 8, span_db=60) if seed % 3 else street(seed)
    instance = with_random_rules(instance, seed) if seed % 2 else instance
    # Noise that is no whole number of decibels keeps rounding away from the thresholds.
    instance, rng = instance.replace(noise_dbm=-100.37), np.random.default_rng(seed)
    annealer = annealer_of(evaluator := Evaluator(instance))
    monkeypatch.setattr(annealer, "_correct", lambda: None)
    annealer.load(random_genes(instance, rng), None, annealer.audible, exact=True)
    annealer.run(rng, EVERY_MOVE, 20_000, 30.0, 1.0, Timed())

    layout, genes, needs = annealer.layout, annealer.mover.genes.ravel(), {}
    assert (evaluator.repaired(genes) == genes).all()
    for place, t in enumerate(layout.original):
        signals, options = slow.heard(instance, genes, t), slow.options(instance, genes, t)
        for f, link in enumerate(annealer.field.link[place]):
            total = slow.milliwatts(instance.noise_dbm) + sum(row[f] for row in signals)
            assert annealer.field.total[f * layout.size + place] == pytest.approx(total, 1e-6, 0)
            cheapest = min((mhz for _, g, mhz in options if g == f), default=None)
            assert (link >= 0) == (cheapest is not None)
            if link >= 0 and layout.capacity_mhz < np.inf:
                assert instance.demand_mbps[t] * layout.mhz_per_mbps[link & STEP_MASK] == cheapest
        if (link := annealer.camps.link[place]) >= 0:
            assert link in annealer.field.link[place]
            need = instance.demand_mbps[t] * layout.mhz_per_mbps[link & STEP_MASK]
            needs.setdefault(link >> STEP_BITS, []).append(need)
    fitting = (np.cumsum(sorted(own)) <= instance.bandwidth_mhz + 1e-9 for own in needs.values())
    assert annealer.value == pytest.approx(sum(map(np.sum, fitting)))


def test_the_best_vector_is_worth_what_the_walk_says_though_it_skips_faint_signals():
    evaluator = Evaluator(generate_family("dense", Shape(600, 240, 3, 4), 1, "dense", 0.12))
    annealer = annealer_of(evaluator)
    annealer.load(np.zeros(720, np.int16), None, annealer.audible)
    annealer.run(np.random.default_rng(1), EVERY_MOVE, 400_000, 0.8, 0.1, Timed())
    assert annealer.field.near_count.sum() < len(annealer.layout.block)
    value = evaluator.value(evaluator.best_links(*annealer.best(), tries=0))
    assert value == pytest.approx(annealer.best_value, rel=0.015)


@pytest.mark.parametrize(
    ("family", "shape", "load"),
    [
        ("dense", Shape(200, 90, 1, 4), None),
        ("clustered", Shape(600, 12, 3, 4), 0.7),
        ("survey", Shape(200, 60, 3, 4), 0.3),
        ("graph", Shape(100, 100, 1, 1), None),
    ],
)
def test_no_search_is_so_short_that_a_simple_plan_beats_it(family, shape, load):
    instance = generate_family(family, shape, 1, family, load)
    off = dict.fromkeys(instance.transmitter_ids, [None] * shape.frequencies)
    alone = (off | {name: [40] * shape.frequencies} for name in off)
    simple = [pf.evaluate(instance, powers, assignment="best") for powers in alone]
    least = max(plan.covered for plan in (*simple, pf.conventional_plan(instance)))
    assert pf.solve(instance, evaluations=1, seed=1).value >= least


def test_a_graph_with_hidden_colours_is_coloured():
    instance = generate_family("graph", Shape(120, 120, 6, 1), 1, "graph", None)
    assert pf.solve(instance, generations=40, seed=1).value == 120


@pytest.mark.parametrize(
    "instance",
    [
        pf.Instance([[-90.0]]),
        pf.Instance([[-90, -91]] * 3, frequencies=64, demand_mbps=20),
        pf.Instance(
            [[-90, -99], [-99, -90]], power_levels_dbm=np.linspace(-40, 40, 1000), frequencies=2
        ),
        pf.Instance([[-90.0]], rules={"fixed_dbm": [30]}),
    ],
)
@pytest.mark.parametrize("mate", ["partition", "region", "classes"])
def test_extreme_shapes_are_solved(instance, mate):
    result = pf.solve(instance, generations=8, seed=1, parameters={"mate": mate})
    assert result.value == instance.receivers


def test_partition_crossover_takes_the_better_parent_in_each_component():
    gain_db = np.full((4, 4), -np.inf)
    gain_db[:2, :2] = gain_db[2:, 2:] = [[-90, -91], [-91, -90]]
    toolbox = pf.make_toolbox(pf.Instance(gain_db), seed=1, algorithm="memetic")
    child, _ = toolbox.mate(toolbox.Individual([9, 0, 9, 9]), toolbox.Individual([9, 9, 0, 9]))
    assert list(child) == [9, 0, 0, 9]
    rivals, chosen = np.array([[1], [0], [1], [4], [3]]), np.array([1, 1, 1, 0, 1], bool)
    assert [part.tolist() for part in components(rivals, chosen)] == [[0, 1, 2], [4]]


def test_class_crossover_passes_on_whole_frequencies():
    instance = pf.Instance(np.where(np.eye(4), -90, -np.inf), frequencies=2)
    toolbox = pf.make_toolbox(instance, algorithm="memetic", parameters={"mate": "classes"})
    first, second = [0, 5, 0, 5, 5, 0, 0, 0], [7, 0, 0, 0, 0, 7, 0, 7]
    child, _ = toolbox.mate(toolbox.Individual(first), toolbox.Individual(second))
    assert list(child) == [5, 0, 5, 0, 0, 7, 0, 7]


def test_a_near_copy_dies_before_a_worse_but_different_individual():
    toolbox = pf.make_toolbox(pf.Instance([[-90] * 5]), algorithm="memetic")
    population = [
        toolbox.Individual(g) for g in ([1, 1, 1, 1, 0], [0, 0, 0, 1, 1], [2, 1, 1, 1, 1])
    ]
    for one, value in zip(population, (9, 1, 8), strict=True):
        one.fitness.values = (value,)
    assert toolbox.die(population, 1) == population[:2]


def test_the_curve_shows_improvements_within_the_first_founder():
    result = pf.solve("R4", generations=0, seed=1)
    best, evaluations = result.logbook.select("best", "evaluations")
    assert (best, evaluations) == (sorted(best), sorted(evaluations))
    assert len(set(best)) > 5
    assert best[-1] == result.value


def test_islands_share_the_evaluations_and_repeat():
    first, second = (pf.solve("R1", evaluations=40_001, seed=1, workers=2) for _ in "12")
    assert (first.plan, first.evaluations, first.workers) == (second.plan, 40_001, 2)
    assert first.value >= pf.solve("R1", evaluations=20_001, seed=1).value


def test_timed_islands_exchange_their_best_and_stop_together_at_a_target():
    def waiting(toolbox, run):
        toolbox.evaluate([9] + [0] * 11 if os.getpid() != parent else [0] * 12)
        while run.has_time():
            if (migrant := run.migrant()) and os.getpid() == parent:
                toolbox.evaluate(taken.append(list(migrant)) or better)

    parent, taken = os.getpid(), []
    better = pf.solve("S1", generations=1, seed=1).hall_of_fame[0]
    assert pf.solve("S1", waiting, target=60, workers=2).stopped_by == "target"
    assert taken == [[9] + [0] * 11]


def test_an_islands_failure_is_the_runs():
    parent = os.getpid()
    for fault, cause in ((lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(1), "died")):
        with pytest.raises(pf.RunError, match=cause):
            pf.solve(
                "S1",
                lambda t, f=fault: t.evaluate([1] * 12) if os.getpid() == parent else f(),
                workers=2,
            )


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_island_outlives_the_command(number, code):
    pf.save_instance(pf.load_instance("Q1").replace(receiver_xy=None), "a.npz")
    with started("solve", "a.npz", "--seconds", 600, "--workers", 2, "--out", "out") as process:
        wait_until(lambda: "best" in Path("output.log").read_text())
        (island,) = process.children()
        process.send_signal(number)
        assert process.wait(60) == code
    wait_until(lambda: not living([island]), seconds=30)
    assert code < 0 or read_csv("out/assignments.csv")


def test_only_a_timed_command_takes_every_core(pfmap, monkeypatch):
    monkeypatch.setattr("pfmap_deap.cluster.agent.usable_cores", lambda: 3)
    pf.save_instance(pf.Instance([[-90.0]]), "a.json")
    assert "3 islands" in pfmap("solve", "a.json", "--seconds", 0.2).out
    assert "islands" not in pfmap("solve", "a.json", "--generations", 2).out
