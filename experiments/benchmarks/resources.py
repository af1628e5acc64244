"""Time and memory of whole commands."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from common import Out, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.radio.generator import Shape, generate

PFMAP = [sys.executable, "-m", "pfmap_deap"]
SIZES = ((500, 9), (5_000, 90), (20_000, 360))  # receivers and transmitters
_SAMPLE_SECONDS = 0.02
# The command line, changed to exit as soon as the search has made an evaluation.
_EXIT_WHEN_SEARCH_STARTS = """
import os
from pfmap_deap.cli.app import main
from pfmap_deap.engine.state import RunState

def must_stop(self, *args, **kwargs):
    if self.evaluations:
        os._exit(0)
    return False

RunState.must_stop = must_stop
main()
"""


class Usage(NamedTuple):
    """What a command took."""

    seconds: float
    # Sampled resident megabytes of the process and all that it started.
    memory_mb: list[float]


def _measure(command: list[object], **environment: str) -> Usage:
    """Run a command with these extra environment variables, and sample its memory."""
    started = time.perf_counter()
    memory = []
    words = [str(word) for word in command]
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | environment)
    while process.poll() is None:
        if time.perf_counter() - started > _SAMPLE_SECONDS * len(memory):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                memory.append(sum(member.memory_info().rss for member in family) / 1e6)
        time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"failed: {command}")
    return Usage(time.perf_counter() - started, memory)


def scale(seconds: float = 60, out: Out = None) -> None:
    """`pfmap solve` on 500, 5,000 and 20,000 receivers with 3 frequencies."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for receivers, transmitters in SIZES:
            file, folder = Path(name, f"{receivers}.npz"), Path(name, str(receivers))
            instance = generate(Shape(receivers, transmitters, 3, 4), 1, "scale")
            pf.save_instance(instance, file)
            flags = ["--seconds", seconds, "--seed", 1, "--workers", 1, "--out", folder]
            usage = _measure([*PFMAP, "solve", file, *flags])
            last = np.genfromtxt(folder / "history.csv", delimiter=",", names=True, ndmin=1)[-1]
            receivers_in_range = float((instance.gain_db > -np.inf).sum()) / transmitters
            rows.append(
                (
                    receivers,
                    transmitters,
                    round(receivers_in_range),
                    int(last["best"]),
                    round(float(last["seconds"]), 1),
                    round(usage.seconds, 1),
                    round(1e6 * float(last["seconds"] / last["evaluations"]), 1),
                    round(max(usage.memory_mb)),
                )
            )
    header = ["receivers", "transmitters", "audience", "served", "search s", "command s"]
    publish([*header, "µs per move", "peak MB"], rows, out)


def imports(readings: int = 1_000_000, cells: int = 40, out: Out = None) -> None:
    """`pfmap import signals` on ten readings a point, and on a table four times as long."""
    rng = np.random.default_rng(1)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for count in (readings, 4 * readings):
            table = Path(name, "survey.csv")
            _write_survey(table, count // 10, cells, rng)
            for kind in ("npz", "json"):
                flags = ["--tx-power-dbm", 15, "--out", Path(name, f"out.{kind}"), "--force"]
                usage = _measure([*PFMAP, "import", "signals", table, *flags])
                size = round(table.stat().st_size / 1e6)
                rows.append(
                    (count, size, kind, round(usage.seconds, 1), round(max(usage.memory_mb)))
                )
    publish(["readings", "file MB", "written as", "seconds", "peak MB"], rows, out)


def _write_survey(path: Path, points: int, cells: int, rng: np.random.Generator) -> None:
    """Write a random survey in which each point hears ten of the cells."""
    with path.open("w") as file:
        file.write("point,lat,lon,cell,rsrp\n")
        for point, (lat, lon) in enumerate(rng.random((points, 2)) / 20 + (45, 9)):
            heard = zip(rng.permutation(cells), rng.uniform(-125, -60, 10), strict=False)
            start = f"{point},{lat:.5f},{lon:.5f}"
            file.writelines(f"{start},c{b},{level:.2f}\n" for b, level in heard)


def startup(out: Out = None) -> None:
    """Seconds until --help ends, and until a search begins with a cold and a warm cache."""
    solve = [sys.executable, "-c", _EXIT_WHEN_SEARCH_STARTS, "solve", "R4", "--workers", "1"]
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (_measure(solve, NUMBA_CACHE_DIR=cache).seconds for _ in range(8))
    helps = [_measure([*PFMAP, "--help"]).seconds for _ in range(7)]
    figures = {"--help": helps, "solve, warm cache": warm, "solve, first time": [cold]}
    publish(
        ["start", "seconds"], [(k, round(statistics.median(v), 2)) for k, v in figures.items()], out
    )


def islands(source: str = "R4", seconds: float = 10, seeds: int = 3, out: Out = None) -> None:
    """The moves that one island and two make in the same time, and the coverage that they reach."""
    instance = pf.load_instance(source)
    results: dict[int, list[pf.Result]] = {1: [], 2: []}
    for seed in console.track("Solving", range(1, seeds + 1)):
        for count, runs in results.items():
            runs.append(pf.solve(instance, seconds=seconds, seed=seed, workers=count))
    moves_of_one = np.mean([run.evaluations for run in results[1]])
    rows = []
    for count, runs in results.items():
        moves = np.mean([run.evaluations for run in runs])
        served = np.mean([run.value for run in runs])
        rows.append((count, round(moves), round(moves / moves_of_one, 2), round(served, 1)))
    publish(["islands", "moves", "ratio", "served"], rows, out)


def workers(rounds: int = 2, out: Out = None) -> None:
    """Two workers against one on 50 runs of about a second, and memory over 1,000 short runs."""
    with tempfile.TemporaryDirectory() as name:

        def run(repetitions: int, generations: int, count: int) -> Usage:
            folder = Path(tempfile.mkdtemp(dir=name))
            settings = f"repetitions = {repetitions}\nstop.generations = {generations}"
            (folder / "e.toml").write_text(f'instances = ["S7"]\n{settings}')
            flags = ["--workers", count, "--out", folder / "out", "--no-report"]
            return _measure([*PFMAP, "run", folder / "e.toml", *flags])

        instance = pf.load_instance("S7")
        generations = round(200 / pf.solve(instance, "paper", generations=200).seconds)
        console.note(f"A run of about a second has {generations} generations.")
        timings = [[run(50, generations, count).seconds for count in (1, 2)] for _ in range(rounds)]
        memory = run(1000, 5, 2).memory_mb
    one, two = np.mean(timings, axis=0).tolist()
    quarters = [float(np.median(part)) for part in np.array_split(memory, 4)]
    rows = [("50 runs on 1 worker, s", round(one, 1)), ("50 runs on 2 workers, s", round(two, 1))]
    rows.append(("speed-up", round(one / two, 2)))
    rows += [(f"MB in quarter {q} of 1,000 runs", round(mb)) for q, mb in enumerate(quarters, 1)]
    publish(["figure", "value"], rows, out)
