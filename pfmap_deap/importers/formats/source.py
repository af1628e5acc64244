"""What an import reads from: a file, or a DataFrame. A kind of file that is not read is named."""

import io
import os
import re
import struct
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from pfmap_deap.errors import InputError
from pfmap_deap.files.text import decode, find_encoding, read_bytes

FRAME = "DataFrame"
_ENCODING_ADVICE = "name its encoding with --encoding"

ARRAYS = ("NPY", "NPZ", "MAT")
_AS_TABLE = "export it as CSV"
_AS_FEATURES = "export it as GeoJSON or CSV"
# A file's first bytes, what it is then, and the way out.
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": (
        "an old .xls or a password-protected workbook",
        "save it as XLSX or CSV",
    ),
    rb"MATLAB 7\.3": ("a MATLAB 7.3 file", "save it again with the option -v7"),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("HDF5 or NetCDF", "save its arrays with numpy.savez"),
    rb"\x80[\x02-\x05]": ("a Python pickle", "save it as CSV, or with numpy.savez"),
    rb"PAR1\x15|ARROW1\0": ("Parquet or Arrow", _AS_TABLE),
    rb"SQLite format 3\0": ("an SQLite database or a GeoPackage", _AS_TABLE),
    rb"\0\0\x27\x0a": ("a shapefile", _AS_FEATURES),
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0": ("a dBase table", _AS_TABLE),
    rb"II\*\0|MM\0\*": ("a TIFF image", "save its values with numpy.save"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", "export the numbers behind it"),
    rb"%PDF-": ("a PDF document", "export the table behind it as CSV"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", "unpack it"),
    rb"#PRODUCT,|#START,": ("a raw Nemo log", "export it from Nemo as CSV"),
    rb"(?i)!table\s+!version": ("a MapInfo table", _AS_FEATURES),
}
_ZIPPED_NOT_READ = {
    r"content\.xml": ("an OpenDocument file", "save it as XLSX or CSV"),
    r"xl/workbook\.bin": ("a binary workbook", "save it as XLSX or CSV"),
    r"(?i).*\.shp": ("a zipped shapefile", _AS_FEATURES),
    r".*\.pkl": ("a PyTorch file or another pickle", "save its arrays with numpy.savez"),
}
_ZIPPED = {r"xl/workbook\.xml": "XLSX", r"(?i).*\.kml": "KMZ", r".*\.npy": "NPZ"}


class Source:
    """A file is read once, since it may be a pipe. Its content is handed over, to be freed."""

    def __init__(self, given: Any) -> None:
        self.frame = given if isinstance(given, pd.DataFrame) else None
        if self.frame is None and not isinstance(given, str | os.PathLike):
            raise InputError(f"should be a path or a DataFrame, not {type(given).__name__}")
        self.path = Path(given if self.frame is None else FRAME)
        self._data = read_bytes(self.path) if self.frame is None else b""
        self._text: str | None = None
        # None for text.
        self.format = _binary_format(self._data) if self.frame is None else FRAME

    def encoding(self, given: str | None) -> str:
        """That of a byte order mark, or the given one, or the declared one, or a guess."""
        return self._encoding_of(self._data, given)

    def is_utf8_with_accents(self) -> bool:
        return not self._data.isascii() and "\ufffd" not in self._data.decode(errors="replace")

    def decoded(self, data: bytes, encoding: str | None) -> str:
        return decode(self.path, data, self._encoding_of(data, encoding), _ENCODING_ADVICE)

    def text(self, encoding: str | None) -> str:
        if self._text is None:
            self._text = self.decoded(self.take_bytes(), encoding)
        return self._text

    def take_text(self, encoding: str | None) -> str:
        text, self._text = self.text(encoding), ""
        return text

    def take_bytes(self) -> bytes:
        data, self._data = self._data, b""
        return data

    def _encoding_of(self, data: bytes, given: str | None) -> str:
        declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
        stated = given or (declared[1].decode() if declared else None)
        return find_encoding(self.path, data, stated, _ENCODING_ADVICE)


def name_of(given: Any) -> str:
    """What messages call a file or a DataFrame."""
    return str(given) if isinstance(given, str | os.PathLike) else FRAME


def _binary_format(data: bytes) -> str | None:
    """XLSX, KMZ, one of `ARRAYS`, or None for what may be text."""
    for mark, (kind, cure) in _NOT_READ.items():
        if re.match(mark, data, re.DOTALL):
            raise _not_read(kind, cure)
    if data.startswith(b"PK\x03\x04"):
        return _zipped_format(data)
    if data.startswith(b"\x93NUMPY"):
        return "NPY"
    return "MAT" if data.startswith(b"MATLAB 5.0 MAT-file") or _is_matlab_4(data) else None


def _is_matlab_4(data: bytes) -> bool:
    """It has no signature, but starts with five integers and the name of its first array."""
    for byte_order, first_type in (("<", 0), (">", 1000)):
        array_type, rows, columns, imaginary, length = struct.unpack(
            f"{byte_order}5I", data[:20].ljust(20)
        )
        has_name = re.fullmatch(rb"[A-Za-z]\w{0,63}\0", data[20 : 20 + min(length, 66)])
        if has_name and 0 <= array_type - first_type <= 52 and imaginary <= 1 and rows * columns:
            return True
    return False


def _zipped_format(data: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"is a damaged XLSX, KMZ, NPZ or zip file: {error}") from error
    for pattern, kind in _ZIPPED.items():
        if any(re.fullmatch(pattern, name) for name in names):
            return kind
    for pattern, (kind, cure) in _ZIPPED_NOT_READ.items():
        if any(re.fullmatch(pattern, name) for name in names):
            raise _not_read(kind, cure)
    raise InputError("is a zip archive but no XLSX workbook; unpack it, or save as XLSX")


def text_format(path: Path, text: str) -> str | None:
    """KML, GeoJSON, or None for what may be a table."""
    start = text[:4096].lstrip()
    if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+=|>\s*<)", start):
        if re.search(r"<(\w+:)?kml\b", start) or path.suffix.lower() == ".kml":
            return "KML"
        kind = re.search(r"<(gpx|html)\b", start, re.IGNORECASE)
        raise _not_read(kind[1].upper() if kind else "XML", _AS_TABLE)
    if re.match(r'\{\s*["}]|\[\s*[\[{]', start):
        if re.search(r'"format"\s*:\s*"pfmap-', start):
            raise InputError("is one of pfmap's own files, and needs no import")
        if re.search(r'"type"\s*:\s*"Feature(Collection)?"', text):
            return "GeoJSON"
        raise _not_read("JSON without GeoJSON features", _AS_TABLE)
    if re.match(r"(var|let|const)\s+\w+\s*=\s*[\[{]", start):
        raise _not_read("JavaScript", "if it holds GeoJSON, delete what stands before the first {")
    return None


def _not_read(kind: str, cure: str) -> InputError:
    return InputError(f"is {kind}, which is not read; {cure}")
