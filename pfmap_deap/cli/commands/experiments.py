"""`pfmap run`, `report` and `tune`."""

from pathlib import Path
from typing import Annotated

import typer

from pfmap_deap.cli import console
from pfmap_deap.cli.options import Force, flag

ExperimentFile = Annotated[Path, typer.Argument(metavar="EXPERIMENT", help="A .toml file.")]
OutFolder = Annotated[Path | None, flag("By default results/ and the file's name.", "DIR")]
Workers = Annotated[int | None, flag("Per host; by default one per core.", "N")]
Hosts = Annotated[list[str] | None, flag("Hosts to use, as in a,b:8.", "HOST[:N],...")]
HostFile = Annotated[Path | None, flag("A file with one HOST [N] a line.", "FILE")]
SshCommand = Annotated[str, flag("How hosts are reached, with any options.", "COMMAND")]
RemotePython = Annotated[str | None, flag("The hosts' Python, if its path differs.", "PATH")]
# `--hosts a b` is SCOOP's spelling, in which the later hosts arrive as arguments.
MoreHosts = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")]


def run(
    experiment: ExperimentFile,
    more_hosts: MoreHosts = None,
    out: OutFolder = None,
    workers: Workers = None,
    hosts: Hosts = None,
    hostfile: HostFile = None,
    ssh_command: SshCommand = "ssh",
    remote_python: RemotePython = None,
    dry_run: Annotated[bool, flag("Check, count and estimate only.", None, "--dry-run")] = False,
    report: Annotated[bool, flag("Write the report at the end.")] = True,
    force: Force = False,
) -> None:
    """Run an experiment on SCOOP workers. The same command resumes it."""
    from pfmap_deap.cli import running

    placement = running.place(hosts, more_hosts, hostfile, workers, ssh_command, remote_python)
    folder = out or Path("results", experiment.stem)
    if dry_run:
        running.dry_run(experiment, folder, placement, force)
    elif not running.run(experiment, folder, placement, force, report):
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An experiment's results.")],
) -> None:
    """Write report.html with its figures and tables, also for an unfinished experiment."""
    from pfmap_deap.cli import running
    from pfmap_deap.experiments.results import load_results
    from pfmap_deap.experiments.store import write_run_tables

    results = load_results(folder)
    write_run_tables(results)
    console.say(f"{len(results.runs):,} of {results.manifest.runs:,} runs are finished.")
    running.report(results)


def tune(
    experiment: ExperimentFile,
    more_hosts: MoreHosts = None,
    out: OutFolder = None,
    workers: Workers = None,
    hosts: Hosts = None,
    hostfile: HostFile = None,
    ssh_command: SshCommand = "ssh",
    remote_python: RemotePython = None,
    force: Force = False,
) -> None:
    """Search an experiment's sweep with Optuna, and test the winner on other instances."""
    from pfmap_deap.cli import running, tuning

    placement = running.place(hosts, more_hosts, hostfile, workers, ssh_command, remote_python)
    tuning.tune(experiment, out or Path("results", experiment.stem), placement, force)
