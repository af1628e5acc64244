"""Experiments as files and as processes."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import tomli_w

from pfmap_deap.experiments.design.schedule import read_schedule
from pfmap_deap.experiments.design.spec import read_description

PFMAP = [sys.executable, "-m", "pfmap_deap"]


def write_experiment(path="experiment.toml", **entries):
    small = {"instances": ["S1"], "repetitions": 3, "stop": {"generations": 3}}
    Path(path).write_text(tomli_w.dumps(small | entries))
    return path


def manifest_of(experiment):
    return read_schedule(read_description(experiment), Path("out")).manifest


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outcomes(folder):
    """All that a results folder says of each run, other than times and workers."""
    unsteady = dict.fromkeys(["seconds", "cpu_seconds", "starved", "worker"])
    rows = [row | unsteady for row in read_csv(Path(folder, "runs.csv"))]
    plans = {str(p.relative_to(folder)): p.read_text() for p in Path(folder).rglob("plan.json")}
    return rows, plans


def finished(folder):
    return list(Path(folder).glob("runs/*/*/*/run.json"))


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return outcome


def living(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))


@contextmanager
def started(*arguments, prefix=()):
    """The command as a process, with its output in output.log."""
    with Path("output.log").open("w") as log:
        command = [*prefix, *PFMAP, *map(str, arguments)]
        process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
            process.wait()
