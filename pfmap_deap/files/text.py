"""The one place where a user's file becomes bytes or text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pfmap_deap import limits
from pfmap_deap.errors import InputError, InputWarning

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk"]
_CHUNK_BYTES = 2**22


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2 or xz."""
    try:
        limits.check_count(f"{path}: size in bytes", path.stat().st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = _read_limited(path, file, keep=True)
        for mark, unpack in _COMPRESSIONS.items():
            if data.startswith(mark):
                _read_limited(path, unpack(io.BytesIO(data)), keep=False)
                return bytes(unpack(io.BytesIO(data)).read())
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from error
    return data


def _read_limited(path: Path, file: Any, keep: bool) -> bytes:
    size, chunks = 0, []
    while chunk := file.read(_CHUNK_BYTES):
        size += len(chunk)
        if size > limits.MAX_FILE_BYTES:
            raise InputError(f"{path}: holds over the limit of {limits.MAX_FILE_BYTES:,} bytes")
        if keep:
            chunks.append(chunk)
    return b"".join(chunks)


def check_unpacked_size(archive: zipfile.ZipFile) -> None:
    """`zipfile` never yields more than a member declares, so the declared sizes settle it."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_count("unpacked size in bytes", unpacked, limits.MAX_FILE_BYTES)


def read_text(path: Path) -> str:
    return decode(path, read_bytes(path), None, "save it as UTF-8")


def decode(path: Path, data: bytes, encoding: str | None, cure: str) -> str:
    """Text with every line end as a line feed. A guessed code page is announced with `cure`."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(path, data, cure)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise InputError(f"--encoding: {encoding!r} is no known text encoding") from error
    except UnicodeError as error:
        raise InputError(f"{path}: is not {encoding} text ({error}); {cure}") from error
    if "\0" in text:
        raise InputError(f"{path}: holds binary data, not text")
    return re.sub(r"\r\r?\n?" if "\n" in text else "\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _unmarked_encoding(path: Path, data: bytes, cure: str) -> str:
    sample = data[:4096]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if high_bytes and len(high_bytes) / 2 < high_bytes.count(0) > sample.count(0) * 0.9:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return "latin-1" if b"\0" in sample else _code_page(path, data, cure)
    return "utf-8"


def _code_page(path: Path, data: bytes, cure: str) -> str:
    from charset_normalizer import from_bytes

    # Digits drown the evidence, so only the words with special characters are judged.
    words = [word for word in re.split(rb'[\r\n\t,;"]+', data[: 2**24]) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:200])
    if re.search(rb"[a-z]\xc3[\x80-\xbf]", sample):
        raise InputError(f"{path}: mixes UTF-8 with another encoding; {cure}")
    # Western text has its accents one or two at a time; other scripts fill whole words.
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\x9c\x9f][a-z]", sample):
        matches = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES, threshold=0.5)
        best = matches.best()
        if best is None:
            raise InputError(f"{path}: is neither UTF-8 nor a recognisable code page; {cure}")
        encoding = best.encoding
    example = (words[0] if words else b"").decode(encoding, "replace")[:40]
    warnings.warn(
        f"{path} is not UTF-8 and was read as {encoding}, which gives {example!r}. "
        f"If that is wrong, {cure}.",
        InputWarning,
        stacklevel=2,
    )
    return encoding
