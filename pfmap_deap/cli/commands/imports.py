"""`pfmap import signals` and `pfmap import sites`.

Each command hands its flags on by name, as the keywords of the function of the same purpose.
"""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from pfmap_deap import console
from pfmap_deap.cli.commands.instances import describe_sizes
from pfmap_deap.cli.options import Force, OutFile, flag
from pfmap_deap.importers.flags import FLAGS, Flag, Kind

Command = Callable[..., None]


def _with_flags(kind: Kind, metavar: str, file_help: str) -> Callable[[Command], Command]:
    """Give a command the signature from which Typer reads its argument and its flags."""
    file = Annotated[Path, typer.Argument(metavar=metavar, help=file_help)]
    parameters = [
        Parameter("file", Parameter.KEYWORD_ONLY, annotation=file),
        Parameter("out", Parameter.KEYWORD_ONLY, annotation=OutFile),
        *map(_parameter, FLAGS[kind]),
        Parameter("force", Parameter.KEYWORD_ONLY, annotation=Force, default=False),
    ]

    def declare(command: Command) -> Command:
        vars(command)["__signature__"] = Signature(parameters)
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return declare


def _parameter(one: Flag) -> Parameter:
    annotation: Any
    if one.type is bool:
        switch = f"--{one.name.replace('_', '-')}"
        annotation, default = Annotated[bool, flag(one.help, name=switch)], False
    else:
        annotation, default = Annotated[one.type | None, flag(one.help, one.metavar)], None
    return Parameter(one.name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


@_with_flags("signals", "FILE", "A table or a log, or arrays in a .npy, .npz or .mat file.")
def signals(**parameters: Any) -> None:
    """Make an instance from received levels, path losses or gains.

    Columns are found by their headings and values. To choose one yourself, give its heading, its
    number from 1, or the word none.
    """
    _run_importer("signals", **parameters)


@_with_flags("sites", "SITES", "A site list, as a table or as GeoJSON, KML or KMZ.")
def sites(**parameters: Any) -> None:
    """Make an instance from a site list and a propagation model.

    Columns are found by their headings and values. To choose one yourself, give its heading, its
    number from 1, or the word none.
    """
    _run_importer("sites", **parameters)


def _run_importer(
    kind: Kind, file: Path, out: Path, name: str | None, force: bool, **flags: Any
) -> None:
    from pfmap_deap.workflows.importing import import_file

    # A switch that is off, and a list that is empty, were not given.
    given = {key: value for key, value in flags.items() if value is not False and value != []}
    console.note(f"Reading {file}")
    instance = import_file(kind, file, given, out, name, force, console.say, console.warn)
    console.say(f"Wrote {out}: {describe_sizes(instance)}.")
