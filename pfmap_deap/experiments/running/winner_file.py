"""The experiment file that runs the winner of a tuning on the test instances."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from pfmap_deap.experiments.design.manifest import is_plain
from pfmap_deap.experiments.design.schedule import is_instance_file
from pfmap_deap.experiments.design.spec import SPEC_VERSION, Experiment
from pfmap_deap.parameters import AlgorithmSettings

_COPIED_KEYS = {"objective", "reference_point", "repetitions", "seed", "stop", "hang_seconds"}


def winner_toml(experiment: Experiment, winner: AlgorithmSettings, folder: Path) -> str | None:
    """Return the file's text, with paths relative to `folder`, where it will be stored.

    Return None if TOML cannot express it, because it holds a Python object or None.
    """
    spec = experiment.spec
    assert spec.tune is not None
    origin = experiment.path.parent
    parameters = {
        name: _moved_function(value, origin, folder) if name in winner.operators else value
        for name, value in winner.typed.items()
    }
    document = {
        "version": SPEC_VERSION,
        "instances": [_moved_file(entry, origin, folder) for entry in spec.tune.test_instances],
        "algorithms": [_moved_function(spec.algorithms[0], origin, folder)],
        **spec.model_dump(include=_COPIED_KEYS, exclude_none=True),
        "parameters": parameters,
    }
    if spec.measure is not None:
        document["measure"] = spec.measure
    if spec.statistics:
        statistics = {n: _moved_function(one, origin, folder) for n, one in spec.statistics.items()}
        if is_plain(statistics) or spec.measure is not None:
            document["statistics"] = statistics
    if not is_plain(document) or None in parameters.values():
        return None
    return tomli_w.dumps(document)


def _moved_file(entry: Any, origin: Path, folder: Path) -> Any:
    """Rewrite a path from `origin` to start from `folder`. Built-in names and objects stay."""
    if not is_instance_file(entry):
        return entry
    return Path(os.path.relpath(origin / entry, folder)).as_posix()


def _moved_function(entry: Any, origin: Path, folder: Path) -> Any:
    """Rewrite `file.py:function` or `module:function` likewise, if its file is in `origin`."""
    if not isinstance(entry, str) or ":" not in entry:
        return entry
    module, _, function = entry.partition(":")
    file = module if module.endswith(".py") else f"{module}.py"
    if not (origin / file).exists():
        return entry
    return f"{_moved_file(file, origin, folder)}:{function}"
