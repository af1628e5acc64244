"""Repetitions that raise, crash, hang, are paused or cannot be stored."""

import errno
import os
import signal
import time
from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import (
    RUN,
    finished,
    living,
    read_csv,
    run_small,
    started,
    wait_until,
    write_experiment,
)


@pytest.mark.slow
def test_a_repetition_that_raises_is_recorded_and_the_others_finish(pfmap):
    Path("a folder").mkdir()
    Path("a folder/mine.py").write_text(
        "import os\n"
        "def fail(one):\n    print('noise')\n    raise ValueError('<b>broken</b>')\n"
        "def crash(one):\n    os._exit(3)\n"
    )
    mutations = ["level-down", "mine.py:fail", "mine:crash"]
    write_experiment("a folder/e.toml", repetitions=1, sweep={"mutate": mutations})
    said = pfmap("run", "a folder/e.toml", "--out", "out", "--workers", 2, code=1)
    assert "2 runs failed" in said.err
    assert [row["mutate"] for row in read_csv("out/runs.csv")] == ["level-down"]
    raised, crashed = pf.load_results("out").failures
    assert 'mine.py", line 4, in fail' in raised.traceback
    assert "died 3 times, last with exit code 3" in crashed.traceback
    assert "ValueError: &lt;b&gt;broken" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_damages_nothing(pfmap, monkeypatch):
    write_experiment(repetitions=6)
    fsync = os.fsync

    def until_full(descriptor):
        if len(finished("out")) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", until_full)
        assert "cannot be written: No space left on device" in pfmap(*RUN, code=1).err
    assert not list(Path("out").rglob("*.tmp"))
    assert "4 to do" in pfmap(*RUN).out


@pytest.mark.slow
def test_a_failure_raises_once_the_other_runs_are_stored():
    study = {"instances": ["S1"], "algorithms": ["paper", lambda toolbox: 1 / 0], "repetitions": 2}
    study |= {"stop": {"evaluations": 500}, "keep_populations": True}
    with pytest.raises(pf.RunError, match=r"2 runs failed.*ZeroDivisionError"):
        pf.run_experiment(study, "out", workers=2, report=False)
    run = pf.load_results("out").runs[1]
    population = pf.solve("S1", "paper", evaluations=500, seed=run.seed).population
    assert [(one, one.fitness) for one in run.population] == [(o, o.fitness) for o in population]


@pytest.mark.slow
def test_a_hanging_repetition_fails_with_its_stack_and_the_others_go_on(pfmap):
    Path("mine.py").write_text(
        "import re\ndef stuck(one):\n    re.match('(a+)+$', 'a' * 99 + 'b')  # holds the GIL"
    )
    sweep = {"mutate": ["mine.py:stuck", "level-down"]}
    write_experiment(repetitions=1, stop={"seconds": 1}, sweep=sweep)
    assert "It hung" in pfmap(*RUN, code=1).err
    results = pf.load_results("out")
    assert len(results.runs) == 1
    assert 'mine.py", line 3 in stuck' in results.failures[0].traceback


@pytest.mark.slow
def test_a_killed_supervisor_leaves_no_process_of_a_hanging_repetition():
    Path("mine.py").write_text("def stuck(one):\n    open('here', 'w')\n    while True: pass")
    write_experiment(parameters={"mutate": "mine.py:stuck"})
    with started(*RUN) as process:
        wait_until(Path("here").exists)
        family = process.children(recursive=True)
    wait_until(lambda: not living(family), seconds=30)


@pytest.mark.slow
def test_a_paused_run_is_marked_and_has_not_hung():
    Path("mine.py").write_text(
        "import os, signal\ndef pause(one, run):\n    if not run.state:\n"
        "        run.state['paused'] = open(f'{os.getpid()}.pid', 'w').close()\n"
        "        os.kill(os.getpid(), signal.SIGSTOP)\n    return (one,)"
    )
    limits = {"stop": {"seconds": 3}, "hang_seconds": 3.0}
    write_experiment(repetitions=1, parameters={"mutate": "mine.py:pause"}, **limits)
    with started(*RUN) as process:
        (mark,) = wait_until(lambda: list(Path().glob("*.pid")))
        time.sleep(5)
        (paused,) = (one for one in process.children(True) if one.pid == int(mark.stem))
        paused.send_signal(signal.SIGCONT)
        assert process.wait(60) == 0
    (row,) = read_csv("out/runs.csv")
    assert row["starved"] == "True"
    assert float(row["cpu_seconds"]) < float(row["seconds"])
    assert "paused or starved" in Path("output.log").read_text()


def test_a_repetition_that_starts_afresh_gets_an_empty_folder():
    def logs(toolbox, run):
        population = run.begin(5)
        while run.continues(population):
            with (run.folder / "trace.txt").open("a") as file:
                print(run.generation, file=file)
            if run.generation == 6 and Path(flag).exists():
                raise OSError("a passing fault")

    flag = str(Path("fail").absolute())
    Path(flag).touch()
    study = {"algorithms": [logs], "repetitions": 1, "stop": {"generations": 10}}
    with pytest.raises(pf.RunError):
        run_small(**study)
    Path(flag).unlink()
    (run,) = run_small(**study).runs
    assert (run.files / "trace.txt").read_text().split() == [str(n) for n in range(1, 11)]
