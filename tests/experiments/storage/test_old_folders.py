"""Results folders of earlier releases open and resume."""

import os
import shutil
import warnings
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from support import DATA
from support.runs import finished, manifest_of

KINDS = ["morris", "sobol"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "experiment"),
    [
        ("results-v1", "experiment-v1"),
        ("results-v1-operator", "operator-v1"),
        ("results-v2", "experiment-v2"),
        ("results-v3", "experiment-v3"),
        ("results-v4", "experiment-v4"),
    ],
)
def test_every_stored_results_folder_resumes(sample, experiment, pfmap):
    shutil.copytree(DATA / "formats", "formats")
    file = Path(f"formats/{experiment}.toml")
    folder = Path("formats", sample)
    before = pf.load_results(folder).rows()
    os.utime("formats/own_levels.py", (1e9, 1e9))  # a checkout gives files any times
    file.write_text(file.read_text().replace("repetitions = 2", "repetitions = 3"))
    for missing in (1, 0):
        said = pfmap("run", file, "--out", folder, "--workers", 1, "--no-report")
        assert f"{missing} to do" in said.out
    assert pf.load_results(folder).rows()[:2] == before
    assert "3 of 3 runs are finished" in pfmap("report", folder).out


@pytest.mark.parametrize("folder", sorted(DATA.glob("formats/results-*")), ids=lambda one: one.name)
def test_every_stored_results_folder_gives_the_tidy_tables(folder):
    results = pf.load_results(folder)
    runs = results.current()
    values = [results.tracked_measure.value(run) for run in runs]
    most = max(run.evaluations for run in runs)
    assert results.curves("evaluations", at=[most])["best"].tolist() == pytest.approx(values)
    assert len(results.generations()) == sum(r.generations + 1 for r in runs if r.has_generations)
    assert len(results.effects()) == len(results.manifest.combinations()) - 1
    name = results.to_dataframe()["instance"][0]
    with warnings.catch_warnings(action="ignore"):  # not every cut is exact
        cut = results.select(instances=[name]).at(evaluations=most // 2)
    assert {run.evaluations for run in cut.runs} <= set(range(most // 2 + 1))
    early = results.curves("evaluations", at=[most // 2])["best"].dropna().tolist()
    assert [cut.tracked_measure.value(run) for run in cut.runs] == pytest.approx(early)


def test_a_stored_last_checkpoint_extends_its_run():
    shutil.copytree(DATA / "formats" / "results-v4", "out")
    text = (DATA / "formats" / "experiment-v4.toml").read_text()
    Path("longer.toml").write_text(text.replace("generations = 2", "generations = 4"))
    extended = pf.run_experiment("longer.toml", out="out", workers=1, report=False).current()
    straight = pf.run_experiment("longer.toml", out="straight", workers=1, report=False).runs
    assert [run.resumed for run in extended] == [1, 1]
    for one, other in zip(extended, straight, strict=True):
        assert one.history["mean"][-1] == other.history["mean"][-1]
        assert (one.generations, one.evaluations) == (4, other.evaluations)


@pytest.mark.parametrize("sample", ["results-v1", "results-v2"])
def test_an_earlier_run_gets_its_rule_and_power_and_is_ranked_on_them(sample):
    results = pf.load_results(DATA / "formats" / sample, measure="power")
    for run in results.runs:
        assert (run.assignment, run.resumed, run.front, run.output) == ("paper", None, [], "")
        assert run.power_w == pytest.approx(run.plan.total_power_mw / 1000)


def test_a_stored_front_opens():
    results = pf.load_results(DATA / "formats" / "results-v3")
    assert results.measure.name == "hypervolume"
    for run in results.runs:
        assert run.front[0].fitness.values == run.fitness
        assert run.output == "scored\n"
        assert (run.files / "mine.txt").read_text() == "kept"


def test_runs_of_version_1_are_not_kept_past_an_edit_of_an_imported_module():
    shutil.copytree(DATA / "formats", "formats")
    merged = pf.merge_results(["formats/results-v1-operator"], "out", report=False)
    for edited_at, kept in ((1e9, True), (4e9, False)):
        os.utime("formats/own_levels.py", (edited_at, edited_at))
        key = manifest_of("formats/operator-v1.toml").configurations[0].key
        assert (key == merged.manifest.configurations[0].key) == kept


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_design_of_the_first_release_resumes_with_its_own_points(kind, pfmap):
    shutil.copytree(DATA / "formats" / f"results-v1-{kind}", "out")
    before = pf.load_results("out")
    assert "sampled by an earlier release" in sampling_cautions(before)[0]
    finished("out")[0].unlink()
    run = ("run", DATA / "formats" / f"{kind}-v1.toml", "--out", "out", "--workers", 1)
    for missing, flags in ((1, []), (0, ["--no-report"])):
        said = pfmap(*run, *flags)
        assert f"{missing} to do" in said.out
        assert "sampled by an earlier release" in said.err
    assert "sampled by an earlier release" in Path("out/report.html").read_text()
    after = pf.load_results("out")
    assert after.manifest.samples == before.manifest.samples
    assert [one.value for one in after.runs] == [one.value for one in before.runs]
    assert "dropped from the tables" in pfmap(*run, "--force", "--dry-run").err


def test_an_earlier_folder_does_not_split_and_keeps_corrected_runs_apart(pfmap):
    shutil.copytree(DATA / "formats", "formats")
    file, folder = Path("formats/corrected-v3.toml"), Path("formats/results-v3-corrected")
    run = ("run", file, "--workers", 1, "--no-report", "--out")
    assert "1 to do" in pfmap(*run, folder).out  # with mutate = "none"
    assert pf.load_results(folder).measure.name == "coverage"  # `registering` has no new run yet

    file.write_text(file.read_text().replace("repetitions = 1", "repetitions = 2"))
    said = pfmap(*run, folder)
    assert "5 to do" in said.out
    assert "an earlier release got wrong: 1." in said.err  # with size = 12
    assert len(list(folder.glob("runs/*/*/001-outdated/run.json"))) == 1
    pfmap(*run, "fresh")
    resumed, fresh = pf.load_results(folder), pf.load_results("fresh")
    assert resumed.measure.name == fresh.measure.name == "fitness"
    columns = ["algorithm", "configuration", "repetition", "covered", "generations"]
    assert resumed.to_dataframe()[columns].equals(fresh.to_dataframe()[columns])
    assert [one.label for one in resumed.manifest.earlier] == ["mutate=none revision=1"]

    merged = pf.merge_results([DATA / "formats" / folder.name, "fresh"], "merged", report=False)
    assert "1 run of an earlier release had another start" in " ".join(merged.cautions())
