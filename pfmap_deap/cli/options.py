"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pfmap_deap.model.objectives import Objective


def flag(help_text: str, metavar: str | None = None, *, name: str | None = None) -> Any:
    """Declare an option, which is named after its parameter unless `name` is given.

    A boolean option that is given a `name` has no `--no-` form.
    """
    names = [name] if name else []
    return typer.Option(*names, help=help_text, metavar=metavar)


InstanceName = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A .json or .npz file, or a built-in name: S1-S7, R1-R4 or Q1-Q4."
    ),
]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan's JSON file.")]
OutFile = Annotated[Path, flag("The file to write.", "FILE")]
Force = Annotated[bool, flag("Replace files that are already there.", name="--force")]
ObjectiveName = Annotated[
    Objective | None,
    flag("What to maximise. The default is the instance's objective, or else coverage."),
]
Seed = Annotated[
    int | None, flag("The seed of all random choices. Without it, one is drawn and printed.", "N")
]
Start = Annotated[
    str | None,
    flag("The plan to start from: a plan's file, or the word current or conventional.", "PLAN"),
]
Margin = Annotated[
    float, flag("How much more SIR and signal than necessary every link must have.", "DB")
]
ParameterSettings = Annotated[
    list[str] | None,
    flag(
        "Set a parameter of the algorithm. Repeat the flag for several.", "NAME=VALUE", name="--set"
    ),
]
