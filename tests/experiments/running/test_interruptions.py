"""Experiments whose workers or supervisor are killed, and the sockets that they use."""

import signal
import stat
import subprocess
from pathlib import Path

import pytest

from support.runs import (
    PFMAP,
    RUN,
    finished,
    living,
    outcomes,
    read_csv,
    started,
    wait_until,
    write_experiment,
)

pytestmark = pytest.mark.slow

FIFTY = {"repetitions": 50, "stop": {"generations": 12}, "checkpoint_seconds": 0.02}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The outcomes of the experiment when nothing interrupts it."""
    folder = tmp_path_factory.mktemp("unbroken")
    write_experiment(folder / "experiment.toml", **FIFTY)
    subprocess.run([*PFMAP, *RUN], cwd=folder, check=True)
    assert len({row["seed"] for row in read_csv(folder / "out" / "runs.csv")}) == 50
    return outcomes(folder / "out")


def under_way(process):
    """Wait for the first runs, and return all descendants of the process."""
    wait_until(lambda: len(finished("out")) >= 4)
    return process.children(recursive=True)


def workers_among(processes):
    return [process for process in processes if process.cmdline()[-1].startswith("localhost#")]


def test_a_killed_workers_repetition_is_run_again(unbroken):
    write_experiment(**FIFTY)
    with started(*RUN) as process:
        family = under_way(process)
        workers_among(family)[0].kill()
        wait_until(lambda: len(finished("out")) >= 20)
        family += process.children(recursive=True)
        assert process.wait(180) == 0
    assert "died by signal 9" in Path("output.log").read_text()
    assert outcomes("out") == unbroken
    assert living(family) == []


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_killed_supervisor_leaves_no_process_and_resumes(number, code, unbroken, pfmap):
    write_experiment(**FIFTY)
    with started(*RUN) as process:
        family = under_way(process)
        process.send_signal(number)
        assert process.wait(60) == code
    wait_until(lambda: not living(family), seconds=30)
    assert "Traceback" not in Path("output.log").read_text()
    done = len(finished("out"))
    assert done < 50
    assert f"{50 - done} to do" in pfmap(*RUN).out
    assert outcomes("out") == unbroken


def test_a_run_whose_worker_is_interrupted_is_not_stored_as_finished(pfmap):
    Path("mine.py").write_text(
        "import os, pathlib, signal\n"
        "def once(population):\n"
        "    if not pathlib.Path('sent').exists():\n"
        "        pathlib.Path('sent').touch()\n"
        "        os.kill(os.getpid(), signal.SIGINT)\n"
        "    return 0\n"
    )
    write_experiment(repetitions=1, statistics={"once": "mine.py:once"})
    assert "died by signal 2" in pfmap(*RUN).err
    assert [row["stopped_by"] for row in read_csv("out/runs.csv")] == ["generations"]


def test_nothing_listens_on_a_port_and_the_sockets_are_private():
    write_experiment(repetitions=10_000)
    with started(*RUN) as process:
        family = under_way(process)
        assert [c for one in [process, *family] for c in one.net_connections("inet")] == []
        worker = workers_among(family)[0]
        sockets = Path(worker.cmdline()[-2])
        assert stat.S_IMODE(sockets.stat().st_mode) == 0o700
        assert all(path.is_socket() for path in sockets.iterdir())
        assert worker.environ()["OMP_NUM_THREADS"] == worker.environ()["NUMBA_NUM_THREADS"] == "1"
    wait_until(lambda: not sockets.exists(), seconds=30)
