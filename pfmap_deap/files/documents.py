"""Versioned JSON documents, and schema errors in a user's words."""

import difflib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from pfmap_deap.errors import InputError
from pfmap_deap.files.text import read_text


class Schema(BaseModel):
    """A part of a file: exact types, finite numbers and no unknown keys."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


SchemaT = TypeVar("SchemaT", bound=BaseModel)
_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file name, or another place, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{place}:"):
            raise
        raise InputError(f"{place}: {error}") from error


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of an error message that offers the closest choice, or else all of them."""
    names = list(choices)
    close = difflib.get_close_matches(word, names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"


def validate(schema: type[SchemaT], data: object) -> SchemaT:
    """Check data against a schema, and report the first fault with its place."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        faults = error.errors()
        # A misspelt key is reported both as unknown and as missing. "Unknown" helps more.
        unknown_keys = [fault for fault in faults if fault["type"] == "extra_forbidden"]
        fault = (unknown_keys or faults)[0]
        place = _place_of(fault)
        cause = _cause_of(fault, schema)
        raise InputError(f"{place}: {cause}" if place else cause) from error


def _place_of(fault: Mapping[str, Any]) -> str:
    """Return where one of pydantic's errors is, such as `receivers[2].id`."""
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]]
    return "".join(steps).lstrip(".")


def _cause_of(fault: Mapping[str, Any], schema: type[BaseModel]) -> str:
    """Return one of pydantic's errors in a user's words."""
    message: str = fault["msg"]
    match fault["type"]:
        case "extra_forbidden" if len(fault["loc"]) == 1:
            return f"unknown key; {suggestion(_place_of(fault), schema.model_fields)}"
        case "extra_forbidden":
            return "unknown key"
        case "missing":
            return "is missing"
        case "value_error":
            return message.removeprefix("Value error, ")
        case "model_type":
            wanted = "should be a group of keys and values"
        case _:
            wanted = message.removeprefix("Input ")
    return f"{wanted}, not {fault['input']!r:.60}"


def _object_with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object. Python's parser would silently keep the last of two equal keys."""
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key '{key}' appears twice in one object")
    return found


def parse_document(text: str, format_name: str, newest_version: int) -> dict[str, Any]:
    """Parse JSON and check its `format` and `version`, which stay in the result."""
    try:
        document = json.loads(text, object_pairs_hook=_object_with_unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError("not valid JSON: nested too deeply, or a number is too long") from error
    found = document.get("format") if isinstance(document, dict) else None
    if found != format_name:
        raise InputError(f"format: should be '{format_name}', not {found!r:.60}")
    check_version(document.get("version"), newest_version)
    return dict(document)


def check_version(version: object, newest: int) -> None:
    """Refuse a format version that is malformed, or newer than this release can read."""
    if type(version) is not int or version < 1:
        raise InputError(f"version: should be a whole number from 1, not {version!r:.60}")
    if version > newest:
        raise InputError(
            f"version: {version} is newer than this release reads ({newest}); upgrade pfmap-deap"
        )


def read_document(path: Path, format_name: str, newest_version: int) -> dict[str, Any]:
    """Read a JSON file, and check its `format` and `version`."""
    with naming(path):
        return parse_document(read_text(path), format_name, newest_version)


def format_document(document: dict[str, Any]) -> str:
    """Return the whole text of `document_pieces`."""
    return "".join(document_pieces(document))


def document_pieces(document: dict[str, Any]) -> Iterator[str]:
    """Yield JSON with one line per key and per row, so that files read and compare well.

    A value may be an iterator of rows, which then are never all in memory.
    """
    yield "{\n"
    separator = ""
    for key, value in document.items():
        yield f"{separator} {_one_line(key)}: "
        yield from _value_pieces(value)
        separator = ",\n"
    yield "\n}\n"


def _value_pieces(value: Any) -> Iterator[str]:
    """Yield the JSON of one top-level value."""
    if isinstance(value, dict) and value:
        rows = (f"{_one_line(name)}: {_one_line(item)}" for name, item in value.items())
        yield "{\n  " + ",\n  ".join(rows) + "\n }"
    elif _holds_rows(value):
        yield "["
        separator = ""
        for row in value:
            yield f"{separator}\n  {_one_line(row)}"
            separator = ","
        yield "\n ]"
    else:
        yield _one_line(value)


def _holds_rows(value: object) -> bool:
    if isinstance(value, list) and value:
        return isinstance(value[0], list | dict)
    return isinstance(value, Iterator)
