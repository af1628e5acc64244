"""Reading the manifest, `experiment.json`, of a results folder that an earlier release wrote."""

from pathlib import Path
from typing import Any


def upgrade(document: dict[str, Any], path: Path) -> None:
    """Add to a parsed manifest, in place, the keys that earlier releases did not write.

    The document has not been validated yet. Malformed parts are left for the schema to report.
    """
    if document["version"] == 1:
        for configuration in _objects_in(document.get("configurations")):
            # Version 1 has one set of limits for the whole experiment.
            configuration["stop"] = document.get("stop")
            # Its `sources` are hashes of whole files. `keys_v1` needs to know when they were taken.
            has_user_code = bool(configuration.get("sources"))
            configuration["files_hashed_at"] = path.stat().st_mtime if has_user_code else None
    # Some manifests of version 2 also hold samples that state no revision.
    for sample in _objects_in(document.get("samples")):
        sample.setdefault("revision", 1)


def _objects_in(value: object) -> list[dict[str, Any]]:
    if not isinstance(value, list):
        return []
    return [item for item in value if isinstance(item, dict)]
