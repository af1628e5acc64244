"""The errors that the command line turns into a message and an exit code."""


class InputError(ValueError):
    """A file, argument or parameter is wrong. The message names the place and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished or stored."""


class StorageError(RunError):
    """A file could not be written, as on a full disk."""


class InputWarning(UserWarning):
    """Something about a file had to be guessed."""
