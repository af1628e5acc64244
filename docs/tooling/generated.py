"""The parts of the reference that are made from the code.

A page marks each with `<!-- generated: NAME -->` and `<!-- end -->`. The name is `commands`, or
the classes whose fields are the keys of one table.
"""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from sphinx.pycode import ModuleAnalyzer

from pfmap_deap.cli.app import app

_PART = re.compile(r"(<!-- generated: (?P<name>[^>]+) -->\n).*?(<!-- end -->)", re.S)
_SHARES_FLAGS_WITH = {"pfmap import sites": "pfmap import signals", "pfmap tune": "pfmap run"}


def with_generated_parts(text: str) -> str:
    """Return a page with each of its generated parts made afresh."""

    def afresh(part: re.Match[str]) -> str:
        name = part["name"]
        lines = _commands() if name == "commands" else _keys(*name.split(" without "))
        return f"{part[1]}\n" + "\n".join(lines).strip() + f"\n\n{part[3]}"

    return _PART.sub(afresh, text)


def all_commands() -> dict[str, Any]:
    """Return each command by its full name, such as `pfmap import sites`."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        subcommands = getattr(command, "commands", {"": command})
        for subname, subcommand in subcommands.items():
            found[f"pfmap {name} {subname}".strip()] = subcommand
    return found


def _commands() -> Iterator[str]:
    tables = {}
    for name, command in all_commands().items():
        parameters = [one for one in command.params if not one.hidden]
        arguments = [one.metavar for one in parameters if one.param_type_name == "argument"]
        needed = [
            _usage(one) for one in parameters if one.required and one.metavar not in arguments
        ]
        usage = " ".join([name, *arguments, *needed])
        yield from (f"## {name}", "", _with_code(inspect.cleandoc(command.help)), "")
        yield from ("```text", f"{usage} [OPTIONS]", "```", "")
        annotations = inspect.get_annotations(inspect.unwrap(command.callback))
        rows = [(f"`{_usage(one)}`", _meaning(one, annotations[one.name])) for one in parameters]
        tables[name] = rows
        if earlier := _SHARES_FLAGS_WITH.get(name):
            shared = [row for row in rows if row in tables[earlier]]
            flags = ", ".join(f"`{usage.strip('`').split()[0]}`" for usage, _ in shared)
            yield from (f"These options are the same as for `{earlier}`: {flags}.", "")
            rows = [row for row in rows if row not in shared]
        if rows:
            yield from _table(("Option", "Meaning"), rows)


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar)
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return names
    return f"{names} {parameter.metavar or parameter.name.rpartition('_')[2].upper()}"


def _with_code(text: str) -> str:
    """Set flags and wildcards as code, which keeps Markdown from reading them as markup."""
    return re.sub(r"--[a-z-]+|'\S*\*'|!= < <= >", r"`\g<0>`", text)


def _meaning(parameter: Any, annotation: Any) -> str:
    text = _with_choices(_with_code(parameter.help), annotation)
    if parameter.default is not None and parameter.default is not False:
        default = "on" if parameter.default is True else f"`{parameter.default}`"
        text += f" The default is {default}."
    return text


def _with_choices(text: str, annotation: Any) -> str:
    """Add the values that an annotation allows to a description, unless it names them all."""
    choices = _choices(annotation)
    if all(f" {choice}" in text for choice in choices):
        return text
    *others, last = (f"`{choice}`" for choice in choices)
    return f"{text} The choices are {', '.join(others)} and {last}."


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _keys(name: str, left_out: str | None = None) -> Iterator[str]:
    """Tabulate the fields of a class, without those of the class `left_out`."""
    schema = pkgutil.resolve_name(f"pfmap_deap.{name}")
    skipped = {"basis"}  # It is never written to a file.
    if left_out:
        skipped |= set(pkgutil.resolve_name(f"pfmap_deap.{left_out}").model_fields)
    rows = [
        (f"`{key}`", _description(schema, key, field), _default(field))
        for key, field in schema.model_fields.items()
        if key not in skipped
    ]
    if any(default for _, _, default in rows):
        return _table(("Key", "Meaning", "Default"), rows)
    return _table(("Key", "Meaning"), [row[:2] for row in rows])


def _description(schema: type[BaseModel], key: str, field: FieldInfo) -> str:
    text = field.description or _attribute_docstring(schema, key)
    return _with_choices(text, field.annotation)


def _attribute_docstring(schema: type[BaseModel], key: str) -> str:
    for owner in schema.__mro__:
        if key in inspect.get_annotations(owner):
            docstrings = ModuleAnalyzer.for_module(owner.__module__).find_attr_docs()
            return " ".join(docstrings[owner.__name__, key]).strip()
    raise KeyError(key)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, BaseModel) or field.default in (None, "", (), [], {}):
        return ""
    return f"`{json.dumps(field.default)}`"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    for row in (header, ["---"] * len(header), *rows):
        yield "| " + " | ".join(entry.replace("|", "\\|") for entry in row) + " |"
    yield ""
