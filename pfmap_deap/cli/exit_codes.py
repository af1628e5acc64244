"""The exit codes of the `pfmap` command."""

import signal

DONE = 0
FAILED = 1  # a run failed, or a plan is invalid
BAD_INPUT = 2
# A shell reports a process that a signal ended as 128 plus the signal's number.
INTERRUPTED = 128 + signal.SIGINT
TERMINATED = 128 + signal.SIGTERM
