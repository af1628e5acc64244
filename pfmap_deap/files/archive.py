"""Versioned `.npz` archives: a JSON header and plain arrays, never a pickle."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import format_document, naming, parse_document
from pfmap_deap.files.output import atomic_file
from pfmap_deap.files.text import check_unpacked_size


def write_archive(path: Path, header: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write a header and named arrays atomically."""
    encoded = np.frombuffer(format_document(header).encode(), dtype=np.uint8)
    members: dict[str, Any] = {"header": encoded, **arrays}
    # This is the layout of `numpy.savez_compressed`, at the fastest level of compression.
    with (
        atomic_file(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, array, allow_pickle=False)


def read_archive(
    path: Path, format_name: str, newest_version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return an archive's header, with its format and version checked, and its arrays."""
    with naming(path):
        try:
            arrays = _read_members(path)
            if "header" not in arrays:
                raise InputError(f"holds no 'header', so it is no {format_name} archive")
            text = arrays.pop("header").tobytes().decode()
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from error
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(f"not a readable .npz archive: {error}") from error
        return parse_document(text, format_name, newest_version), arrays


def _read_members(path: Path) -> dict[str, NDArray[Any]]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive)
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            arrays[name] = read_npy(member.filename, archive.open(member), member.file_size)
    return arrays


def read_npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and type that a `.npy` file declares, without reading its data."""
    first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def read_npy(name: str, file: IO[bytes], size: int, kinds: str = "biuf") -> NDArray[Any]:
    """Read one array from a file of `size` bytes, and close the file.

    `kinds` lists the accepted values of `dtype.kind`.
    """
    with file:
        # NumPy allocates whatever the header claims, so the claim is checked first.
        shape, dtype = read_npy_header(file)
        if dtype.kind not in kinds:
            pickled = " (pickled, and never loaded)" if dtype.hasobject else ""
            raise InputError(f"{name}: should hold plain numbers, not {dtype}{pickled}")
        if math.prod(shape) * dtype.itemsize > size:
            raise InputError(f"{name}: claims a shape of {shape} but holds less")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
