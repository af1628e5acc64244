"""The errors that the command line turns into a message and an exit code."""

import warnings
from typing import Any


class InputError(ValueError):
    """A file, argument or parameter is wrong. The message names the place and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished or stored.

    If a process of a search died, `result` is the `Result` with the best plan found until then.
    """

    result: Any = None


class SolverError(RunError):
    """A MILP solver's process ended before its work did."""

    code = 0  # its exit code, or minus the signal that killed it


class StorageError(RunError):
    """A file could not be written, as on a full disk."""


class InputWarning(UserWarning):
    """Something had to be guessed, or is not as the user may think."""


def warn(text: str) -> None:
    """Issue an InputWarning."""
    warnings.warn(text, InputWarning, stacklevel=2)
