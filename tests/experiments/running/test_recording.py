"""What is kept of each run besides its result."""

import os
import warnings
from importlib.metadata import version
from pathlib import Path

import pytest
from deap import algorithms, tools

import pfmap_deap as pf
from support.loops import blind, islands
from support.runs import run_small


@pytest.mark.filterwarnings("ignore:.*gave warnings")
def test_output_warnings_files_and_libraries_are_kept_and_merged():
    def talkative(toolbox, run):
        import pymoo  # noqa: F401

        print("seed", toolbox.seed)
        os.write(2, b"from a compiled library\n")
        warnings.warn("step too long", RuntimeWarning, stacklevel=1)
        (run.folder / "mine.txt").write_text(str(toolbox.seed))
        blind(toolbox)

    results = run_small(algorithms=[talkative, "paper"])
    assert "2 of 4 runs gave warnings" in results.cautions()[0]
    merged = pf.merge_results(["out"], "merged", report=False)
    for run in [*results.runs, *merged.runs]:
        assert run.resumed is False
        if run.algorithm == "paper":
            assert (run.output, run.warnings, run.files.exists()) == ("", [], False)
            continue
        assert run.output.startswith(f"seed {run.seed}\nfrom a compiled library\n")
        assert "RuntimeWarning: step too long" in run.output
        assert run.warnings == ["RuntimeWarning: step too long"]
        assert (run.files / "mine.txt").read_text() == str(run.seed)
        assert run.packages["pymoo"] == version("pymoo")


def test_the_output_of_a_run_that_dies_is_kept():
    def dying(toolbox):
        print("last words")
        os._exit(3)

    with pytest.raises(pf.RunError):
        run_small(algorithms=[dying], repetitions=1)
    assert "last words" in next(Path("out").rglob("output.txt")).read_text()


@pytest.mark.filterwarnings("ignore:.*It resumed")
def test_a_run_says_that_it_resumed():
    def dying_once(population, run):
        print("generation", run.generation)
        if run.generation == 3 and not (run.folder / "died").exists():
            (run.folder / "died").touch()
            os._exit(3)
        return 0

    (run,) = run_small(
        algorithms=[islands],
        statistics={"dying": dying_once},
        checkpoint_seconds=1e-9,
        repetitions=1,
        stop={"generations": 4},
    ).runs
    assert run.resumed
    assert "holds no local variables" in run.notes[0]
    assert run.output.split()[1::2] == ["0", "1", "2", "3", "3", "4"]


def test_outside_an_experiment_the_folder_is_named_in_a_note(monkeypatch, tmp_path):
    def writing(toolbox, run):
        (run.folder / "mine.txt").touch()
        blind(toolbox)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (note,) = pf.solve("S1", writing, evaluations=1).notes
    assert Path(note.rpartition(": ")[2], "mine.txt").exists()


def test_the_population_of_a_loop_that_a_limit_cuts_short_is_kept():
    def plus(toolbox):
        toolbox.register("select", tools.selBest)
        population = toolbox.population(n=20)
        algorithms.eaMuPlusLambda(population, toolbox, 20, 40, 0.3, 0.7, 10**9, verbose=False)

    (run,) = run_small(algorithms=[plus], repetitions=1, keep_populations=True).runs
    assert (len(run.population), run.notes) == (20, [])
    assert run.population[0].fitness.values[0] > 0.8 * run.value


def test_a_loop_without_a_population_keeps_its_best_and_says_so():
    with pytest.warns(UserWarning, match="shows no population"):
        (run,) = run_small(algorithms=[blind], repetitions=1, keep_populations=True).runs
    assert [one.fitness.values for one in run.population] == [(run.value,)]


def test_keeping_populations_too_late_is_said_at_once():
    run_small()
    with pytest.warns(UserWarning, match="2 finished runs have stored no population"):
        run_small(keep_populations=True)
