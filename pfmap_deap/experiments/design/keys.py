"""A configuration's key, which says which stored runs are its own.

A parameter enters the key only where it differs from its default. So a release can add one and
still find old runs, and one that changes what an algorithm does must raise its `revision`.
"""

from collections.abc import Mapping

from pfmap_deap.engine.settings import AlgorithmSettings
from pfmap_deap.experiments.design.manifest import fingerprint
from pfmap_deap.experiments.design.spec import ExperimentSpec
from pfmap_deap.experiments.design.values import as_plain
from pfmap_deap.migrations.keys_v1 import ALWAYS_KEYED


def make_key(spec: ExperimentSpec, settings: AlgorithmSettings, sources: Mapping[str, str]) -> str:
    """Hash all that decides a run, other than its instance and repetition.

    `sources` holds a hash of each of the user's functions.
    """
    algorithm = settings.algorithm
    always_keyed = () if algorithm.named.is_own else ALWAYS_KEYED.get(algorithm.name, ())
    values = {
        name: as_plain(value)
        for name, value in settings.values.items()
        if name in always_keyed or name in settings.chosen
    }
    parts: list[object] = [algorithm.name, values, sources, spec.objective, spec.limits, spec.seed]
    if algorithm.traits.revision != 1:
        parts.append(algorithm.traits.revision)
    return fingerprint(*parts)
