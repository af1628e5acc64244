"""The errors that the command line turns into a message and an exit code."""

import warnings


class InputError(ValueError):
    """A file, argument or parameter is wrong. The message names the place and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished or stored."""


class StorageError(RunError):
    """A file could not be written, as on a full disk."""


class InputWarning(UserWarning):
    """Something had to be guessed, or is not as the user may think."""


def warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)
