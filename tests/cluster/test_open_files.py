"""A pool and the limit on open files."""

import resource
import subprocess
import sys

import pytest

from support.runs import PFMAP, finished, write_experiment


@pytest.mark.slow
def test_the_limit_on_open_files_is_raised_for_many_workers():
    # Stand-ins connect in the workers' place, for so many would not fit in memory.
    program = """
import resource, subprocess, sys
from pathlib import Path
from pfmap_deap.cluster import hosts, launcher, pool

CROWD = '''
import pickle, sys, zmq
context = zmq.Context()
context.set(zmq.MAX_SOCKETS, 2000)
crowd = [context.socket(zmq.DEALER) for _ in range(1100)]
for one in crowd:
    one.connect(sys.argv[1])
    one.send_multipart([b"I", pickle.dumps({})])
print(sum(bool(one.poll(60_000)) for one in crowd))
'''
resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 4096))
launcher.Launcher.launches = lambda *_: [launcher.Launch("localhost", 1100, ["cat"])]
with pool.Pool(hosts.Placement([]), Path(), print) as running:
    running._start()
    subprocess.run(
        ["sh", "-c", 'ulimit -n 4096; exec "$@"', "-", sys.executable, "-c", CROWD]
        + [f"ipc://{running._folder}/tasks"]
    )
"""
    if 0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 4096:
        pytest.skip("needs a hard limit of 4,096 open files")
    assert subprocess.check_output([sys.executable, "-c", program], timeout=180) == b"1100\n"


@pytest.mark.slow
def test_more_workers_than_the_hard_limit_allows_are_refused():
    limited = ["sh", "-c", 'ulimit -n 64; exec "$@"', "-", *PFMAP]
    command = [*limited, "run", write_experiment(), "--out", "out", "--workers", "60"]
    said = subprocess.run(command, capture_output=True, text=True)
    assert said.returncode == 1
    assert "the limit is 64 (ulimit -Hn)" in said.stderr
    assert finished("out") == []
