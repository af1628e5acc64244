"""Instances by file name or by built-in name."""

from os import PathLike
from pathlib import Path

from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.radio.generator import BUILT_IN, generate
from pfmap_deap.radio.planted import PLANTED, generate_planted

Source = Instance | str | PathLike[str]
SHAPES = BUILT_IN | PLANTED  # of all built-in instances, by name
NAMES_TEXT = "S1-S7, R1-R4 or Q1-Q4, each also as S1-planted and so on"


def load_instance(source: str | PathLike[str]) -> Instance:
    """Read an instance from a file, or make a built-in one.

    Args:
        source: The path of a `.json` or `.npz` file, or one of the names S1 to S7, R1 to R4 and Q1
            to Q4. With `-planted` after it, a name is that of an instance with a known optimum.

    Returns:
        The `Instance`.

    Raises:
        InputError: The file is missing, malformed, or from a newer release.
    """
    if isinstance(source, str) and source in BUILT_IN:
        return generate(BUILT_IN[source], seed=0, name=source)
    if isinstance(source, str) and source in PLANTED:
        return generate_planted(PLANTED[source], seed=0, name=source).instance
    if not isinstance(source, str | PathLike):
        raise InputError(f"instance: should be an Instance, a name or a path, not {source!r:.40}")
    path = Path(source)
    if not path.suffix and not path.exists():
        raise InputError(f"{path}: is neither a file nor a built-in name ({NAMES_TEXT})")
    return read_instance(path)


def as_instance(source: Source) -> Instance:
    """Return an instance as it is, or load the one that a name or path stands for."""
    return source if isinstance(source, Instance) else load_instance(source)
