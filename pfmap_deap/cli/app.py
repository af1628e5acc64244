"""The commands, and how their errors and interruptions become exit codes."""

import io
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from pfmap_deap import console
from pfmap_deap.cli import exit_codes
from pfmap_deap.cli.commands import experiments, imports, instances, plans, solve
from pfmap_deap.errors import InputError, InputWarning, RunError

_PLAIN_HELP: dict[str, Any] = {"rich_markup_mode": None, "no_args_is_help": True}
# In the order in which --help lists them.
_COMMANDS = (
    solve.solve,
    solve.tradeoff,
    plans.evaluate,
    plans.verify,
    plans.compare,
    instances.generate,
    instances.info,
    instances.export,
    experiments.run,
    experiments.report,
    experiments.tune,
    experiments.merge,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, **_PLAIN_HELP)
import_app = typer.Typer(help="Make an instance from your own tables.", **_PLAIN_HELP)
import_app.command()(imports.signals)
import_app.command()(imports.sites)
app.add_typer(import_app, name="import")
for command in _COMMANDS:
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        console.say(f"pfmap-deap {version('pfmap-deap')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def pfmap(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan the powers, frequencies and burst profiles of a wireless network.

    The exit code is 0 on success, 1 for a failed run or an invalid plan, 2 for bad input, and 130
    after Ctrl-C.
    """


def main() -> None:
    """Run the command that the process was started with, and exit with its code."""
    was_terminated = False

    def terminate(*_: object) -> None:
        # A scheduler's SIGTERM ends the work as tidily as Ctrl-C does.
        nonlocal was_terminated
        was_terminated = True
        signal.raise_signal(signal.SIGINT)

    # A shell starts background jobs with SIGINT ignored, so the handler is set explicitly.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = call(sys.argv[1:])
    if was_terminated and code == exit_codes.INTERRUPTED:
        code = exit_codes.TERMINATED
    sys.exit(code)


def call(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
        try:
            app(arguments, prog_name="pfmap")
        except SystemExit as ended:
            return int(ended.code or exit_codes.DONE)
        except KeyboardInterrupt:
            return exit_codes.INTERRUPTED
        except (InputError, RunError, OSError, MemoryError) as error:
            console.note(f"error: {str(error) or 'out of memory'}")
            return exit_codes.BAD_INPUT if isinstance(error, InputError) else exit_codes.FAILED
    return exit_codes.DONE
