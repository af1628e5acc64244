"""Named variants, each with its own parameters, limits and repetitions."""

import re
from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import RUN, opening_text, read_csv, run_small, write_experiment

UNIFORM = {"parameters": {"mate": "uniform"}}
ONE_WORKER = (*RUN, "--workers", 1)


def values_by_configuration(results):
    table = results.to_dataframe()
    return {name: list(own["covered"]) for name, own in table.groupby("configuration", sort=False)}


def test_a_variant_gives_the_runs_of_its_parameters_and_shares_them_with_a_sweep(pfmap):
    write_experiment(sweep={"mate": ["delta-cov", "uniform"]})
    pfmap(*ONE_WORKER)
    swept = values_by_configuration(pf.load_results("out"))
    write_experiment(variants={"theirs": {}, "ours": UNIFORM})
    assert "0 to do" in pfmap(*ONE_WORKER).out
    named = values_by_configuration(pf.load_results("out"))
    assert named == {"theirs": swept["mate=delta-cov"], "ours": swept["mate=uniform"]}


def test_renaming_repeats_no_run(pfmap):
    write_experiment(variants={"paper": {}, "uniform": UNIFORM})
    pfmap(*ONE_WORKER)
    before = values_by_configuration(pf.load_results("out"))
    write_experiment(variants={"uniform": {}, "paper": UNIFORM}, baseline="paper")
    said = pfmap(*ONE_WORKER)
    assert "0 to do" in said.out
    assert "dropped" not in said.err
    after = pf.load_results("out")
    assert values_by_configuration(after) == {
        "uniform": before["paper"],
        "paper": before["uniform"],
    }
    assert after.effects()[["configuration", "baseline"]].values.tolist() == [["uniform", "paper"]]


def test_a_sweep_applies_to_each_variant_that_has_the_parameter_and_does_not_fix_it():
    variants = {"open": {}, "fixed": {"parameters": {"k": 3}}, "other": {"algorithm": "memetic"}}
    results = run_small(variants=variants, sweep={"k": [4, 8]}, repetitions=1)
    assert list(values_by_configuration(results)) == ["open k=4", "open k=8", "fixed", "other"]
    chosen = results.select(configurations=["other", "open"])
    assert list(values_by_configuration(chosen)) == ["other", "open k=4", "open k=8"]


def test_folders_with_different_variants_merge():
    small = {"instances": ["S1"], "repetitions": 2, "stop": {"generations": 2}}
    parts = {"a": {"paper": {}}, "b": {"uniform": UNIFORM | {"repetitions": 3}}}
    for folder, variants in parts.items():
        pf.run_experiment(small | {"variants": variants}, out=folder, workers=1, report=False)
    merged = pf.merge_results(["a", "b"], "merged", report=False)
    whole = run_small(**small, variants=parts["a"] | parts["b"])
    assert values_by_configuration(merged) == values_by_configuration(whole)
    assert merged.effects().equals(whole.effects())
    assert "unfinished" not in opening_text(merged)


@pytest.mark.slow
def test_many_runs_of_the_ga_stand_beside_one_of_a_solver(pfmap):
    solver = {"algorithm": "bigm", "repetitions": 1, "stop": {"cpu_seconds": 1}}
    write_experiment(repetitions=7, variants={"GA": {}, "MILP": solver})
    said = pfmap("run", "experiment.toml", "--out", "out", "--workers", 1).out
    assert "8 runs" in said
    assert "a single run cannot show that. But the limits are unequal." in said
    assert "generations = 3 for “GA”; cpu_seconds = 1 for “MILP”" in said
    summary = read_csv("out/tables/summary.csv")
    assert [(row["configuration"], row["runs"]) for row in summary] == [("GA", "7"), ("MILP", "1")]
    assert "unfinished" not in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"baseline": "unifrom"}, "baseline: 'unifrom' is no configuration; choose from 'uniform'"),
        ({"sweep": {"unifrom": {"k": [1, 2]}}}, "the variants are paper, uniform"),
        ({"algorithms": ["paper"]}, "variants: do not go with algorithms"),
        ({"best_known": {"S2": 3}}, "best_known: 'S2' is no instance; choose from 'S1'"),
        ({"variants": {"a": {}, "b": {"parameters": {"k": 20}}}}, "a and b are the same runs"),
        ({"variants": {"a": {"parameters": {"gama": 1}}}}, "variants.a.parameters.gama: unknown"),
        ({"variants": {"a": {"algorithm": "papre"}}}, "variants.a: "),
        ({"variants": {"a": {"k": 5}}}, "variants.a.k: unknown key"),
        ({"variants": {"a": {"repetitions": 0}}}, "variants.a.repetitions"),
    ],
)
def test_a_fault_is_named_with_the_choices(entries, message):
    with pytest.raises(pf.InputError, match=re.escape(message)):
        run_small(**{"variants": {"paper": {}, "uniform": UNIFORM}} | entries)
    assert not Path("out").exists()


def test_a_variant_that_changes_nothing_is_named():
    variants = {"a": {"parameters": {"select": "tournament"}}}
    variants["b"] = {"parameters": {"select": "tournament", "alpha": 0.5}}
    text = opening_text(run_small(variants=variants))
    assert "“b” gave the same runs as “a”: alpha had no effect" in text


def test_a_best_known_value_of_the_users_gives_gaps_and_a_line():
    s1 = pf.load_instance("S1")
    pf.save_instance(pf.Instance(s1.gain_db, name="office"), "office.json")
    results = run_small(instances=["office.json"], best_known={"office": 97})
    assert set(pf.plots.plot_convergence(results).lines[-1].get_ydata()) == {97}
    assert results.manifest.best_known == {"office": 97}
