"""A report says where configurations did not run under equal conditions."""

import pytest

import pfmap_deap as pf
from pfmap_deap.reports.experiment.opening import opening_of
from support.loops import blind, plus
from support.runs import opening_text, run_small


def test_a_difference_of_rules_is_named_and_removed(csv_rows):
    def reuse_three(toolbox):
        transmitters = range(toolbox.instance.transmitters)
        while True:
            toolbox.evaluate([21 * (f == b % 3) for b in transmitters for f in range(3)])

    @pf.algorithm(assignment="best")
    def reuse_three_under_best(toolbox):
        reuse_three(toolbox)

    results = run_small(
        instances=["R1"],
        algorithms=[reuse_three, reuse_three_under_best],
        repetitions=6,
        stop={"evaluations": 1},
    )
    answer, _, caveats = opening_of(results)
    assert "But runs are scored by different assignment rules" in answer
    assert answer.endswith("under one assignment rule the result does not hold.")
    assert "different assignment rules (paper for “reuse_three”; best for" in caveats[0]
    assert caveats[-1].startswith("With all final powers under the best rule")
    assert "tie as the best" in caveats[-1]
    assert csv_rows(results, "findings")[0]["verdict"] == "significant, under unequal conditions"
    assert [row["assignment"] for row in csv_rows(results, "conditions")] == ["paper", "best"]
    first, second = csv_rows(results, "common-rule")
    assert first["as scored"] < first["under best"] == second["under best"] == second["as scored"]


def test_an_unspent_budget_is_named(csv_rows):
    def short(toolbox):
        for _ in range(3):
            toolbox.evaluate([1] * 12)

    results = run_small(algorithms=[blind, short])
    assert "“short” ended by itself after 1% of its budget" in opening_text(results)
    used = [(row["evaluations"], row["stopped by"]) for row in csv_rows(results, "conditions")]
    assert used == [(300, "evaluations (2)"), (3, "finished (2)")]


def test_moves_and_uncounted_work_are_named(csv_rows):
    results = run_small(algorithms=["paper", "memetic", blind], stop={"evaluations": 1000})
    opening = opening_text(results)
    assert "The evaluations of “memetic” include moves of a local search" in opening
    assert "per evaluation for “paper”" in opening
    paper, memetic, other = csv_rows(results, "conditions")
    assert paper["uncounted"] > other["uncounted"] == 0
    assert memetic["moves"] > paper["moves"] == 0
    assert {"k=20", "mate=delta-cov"} < set(paper["parameters"].split())


def test_equal_conditions_get_no_qualification(csv_rows):
    results = run_small(sweep={"k": [5, 20]})
    assert "But" not in opening_of(results).answer
    assert csv_rows(results, "common-rule") == []


def test_an_operator_that_a_loop_registers_is_listed(csv_rows):
    def loop(toolbox):
        toolbox.register("mutate", tuple)
        blind(toolbox)

    (row,) = csv_rows(run_small(algorithms=[loop]), "conditions")
    assert row["parameters"].startswith("mutate=tuple (on its toolbox, if it uses them: alpha=")


@pytest.mark.parametrize(
    ("algorithms", "stop", "axis"),
    [
        (["paper"], {"evaluations": 300}, "evaluations"),
        (["paper"], {"generations": 3, "seconds": 100}, "generations"),
        (["paper"], {"cpu_seconds": 0.02}, "CPU seconds"),
        (["paper", plus], {"evaluations": 300}, "evaluations"),
        (["paper", "memetic"], {"generations": 1}, "seconds"),
    ],
)
def test_the_first_figure_has_an_axis_that_all_share(algorithms, stop, axis):
    results = run_small(algorithms=algorithms, stop=stop)
    assert pf.plots.plot_convergence(results).get_xlabel() == axis


@pytest.mark.filterwarnings("ignore:Infeasible")
def test_a_configuration_that_is_infeasible_everywhere_leaves_the_others_ranked(csv_rows):
    def check(setup):
        if setup.parameters["low"] > setup.parameters["high"]:
            raise pf.InputError("low > high")

    @pf.algorithm(prepare=check)
    def within(toolbox, *, low=0, high=21):
        while True:
            toolbox.evaluate(toolbox.rng.integers(low, high + 1, toolbox.instance.loci))

    results = run_small(
        instances=["S1", "S2", "S3"],
        algorithms=[within],
        sweep={"low": [0, 10], "high": [5, 21]},
        repetitions=1,
    )
    assert len(csv_rows(results, "ranking")) == 3
    (friedman,) = csv_rows(results, "friedman")
    assert (friedman["instances"], friedman["configurations"]) == (3, 3)
