"""Reading and writing a results folder's manifest."""

from pathlib import Path

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import MANIFEST_FORMAT, MANIFEST_VERSION, Manifest
from pfmap_deap.files.documents import format_document, naming, read_document, validate
from pfmap_deap.files.output import write_text
from pfmap_deap.migrations import manifest_v1

MANIFEST_FILE = "experiment.json"


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_text(folder / MANIFEST_FILE, format_document(manifest.model_dump()))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.exists():
        raise InputError(f"{folder}: is no results folder: it has no {MANIFEST_FILE}")
    with naming(path):
        document = read_document(path, MANIFEST_FORMAT, MANIFEST_VERSION)
        manifest_v1.upgrade(document, path)
        return validate(Manifest, document)


def stored_manifest(folder: Path, lenient: bool) -> Manifest | None:
    """Return the folder's manifest, or None if it has none. If `lenient`, a damaged one is None."""
    try:
        return read_manifest(folder)
    except InputError:
        if lenient or not (folder / MANIFEST_FILE).exists():
            return None
        raise
