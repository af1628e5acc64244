"""Experiments as files and as processes."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import tomli_w

import pfmap_deap as pf
from pfmap_deap.experiments.design.schedule import read_schedule
from pfmap_deap.experiments.design.spec import read_experiment
from pfmap_deap.experiments.storage.loading import stored_manifest
from pfmap_deap.reports.experiment.opening import opening_of

PFMAP = [sys.executable, "-m", "pfmap_deap"]
# The arguments that run the file of `write_experiment` into the folder "out".
RUN = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", "2")
# A user's file with an algorithm, a statistic and a mutation.
OWN_CODE = """
from deap import algorithms

def plus(toolbox, *, mu=20, mutpb=0.3):
    population = toolbox.population(n=mu)
    algorithms.eaMuPlusLambda(population, toolbox, mu, 2 * mu, 0.6, mutpb, 10**9, verbose=False)

def distinct(population):
    return len({tuple(individual) for individual in population})

def redraw(one, rng, *, loci=1):
    for locus in rng.integers(len(one), size=loci):
        one[locus] = rng.integers(22)
    return (one,)
"""


def write_experiment(path="experiment.toml", **entries):
    """Write a small experiment with these keys added or replaced, and return its path."""
    small = {"instances": ["S1"], "repetitions": 3, "stop": {"generations": 3}}
    Path(path).write_text(tomli_w.dumps(small | entries))
    return path


def run_small(report=False, **entries):
    """Run a small experiment with these keys added or replaced into "out"."""
    small = {"instances": ["S1"], "repetitions": 2, "stop": {"evaluations": 300}}
    return pf.run_experiment(small | entries, out="out", workers=1, report=report)


def write_own_operator():
    """Write the mutation mine.py:keep, which imports helper.py."""
    Path("mine.py").write_text("import helper\ndef keep(one):\n    return helper.wrap(one)\n")
    Path("helper.py").write_text("def wrap(one):\n    return (one,)\n")


def manifest_of(experiment):
    """Return the manifest that running the experiment into "out" would start from."""
    stored = stored_manifest(Path("out"), lenient=True)
    return read_schedule(read_experiment(experiment), stored).manifest


def configuration_labels(folder="out"):
    """Return the label of each row of a results folder's runs.csv."""
    return [row["configuration"] for row in read_csv(Path(folder, "runs.csv"))]


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outcomes(folder):
    """Return all that a results folder says of each run, other than times, workers and breaks."""
    unsteady = dict.fromkeys(["seconds", "cpu_seconds", "starved", "worker", "resumed"])
    rows = [row | unsteady for row in read_csv(Path(folder, "runs.csv"))]
    plans = {str(p.relative_to(folder)): p.read_text() for p in Path(folder).rglob("plan.json")}
    return rows, plans


def finished(folder):
    """Return the record file of every run that has ended."""
    return list(Path(folder).glob("runs/*/*/*/run.json"))


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return outcome


def living(processes):
    """Return the processes that still run. A zombie has ended."""

    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))


@contextmanager
def started(*arguments, prefix=()):
    """Start the command with its output in output.log, and kill it on leaving the block."""
    with Path("output.log").open("w") as log:
        command = [*prefix, *PFMAP, *map(str, arguments)]
        process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
            process.wait()


def opening_text(results):
    """Return the answer, the evidence and the caveats with which a report opens."""
    answer, evidence, caveats = opening_of(results)
    return " ".join([answer, evidence, *caveats])
