"""`pfmap run`, `report`, `tune` and `merge`."""

from pathlib import Path
from typing import Annotated

import typer

from pfmap_deap import console
from pfmap_deap.cli.options import Force, flag
from pfmap_deap.errors import InputError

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
    from pfmap_deap.cli import studies
    from pfmap_deap.cluster.hosts import place
    from pfmap_deap.workflows import running

    placement = place(_named(hosts, more_hosts), hostfile, workers, ssh_command, remote_python)
    description, folder = running.described(experiment, out)
    if dry_run:
        missing, estimate = running.dry_run(description, folder, force, studies.announce_all)
        studies.describe_estimate(estimate, min(placement.expected_workers, max(len(missing), 1)))
        return
    results = running.run(description, folder, placement, force, studies.announce)
    console.say(f"{len(results.runs):,} runs are finished: {folder / 'runs.csv'}")
    if report:
        studies.report(results)
    if results.failures:
        console.note(f"error: {running.failure_summary(results)}")
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An experiment's results.")],
) -> None:
    """Write report.html with its figures and tables, also for an unfinished experiment."""
    from pfmap_deap.cli import studies
    from pfmap_deap.experiments.storage.results import load_results
    from pfmap_deap.experiments.storage.store import write_run_tables
    from pfmap_deap.workflows.running import warn_of_cautions

    results = load_results(folder)
    write_run_tables(results)
    console.say(f"{len(results.current()):,} of {results.manifest.runs:,} runs are finished.")
    warn_of_cautions(results)
    studies.report(results)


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
    from pfmap_deap.cli import studies
    from pfmap_deap.cluster.hosts import place
    from pfmap_deap.workflows import running, tuning

    placement = place(_named(hosts, more_hosts), hostfile, workers, ssh_command, remote_python)
    description, folder = running.described(experiment, out)
    tuned = tuning.run(description, folder, placement, force)
    studies.describe_tuning(tuned)
    console.say(f"Wrote {folder / 'best.toml'} and {folder / 'trials.csv'}")
    studies.report(tuned.results)
    if tuned.failure:
        console.note(f"error: {tuned.failure}")
        raise typer.Exit(1)


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    out: Annotated[Path, flag("A new folder.", "DIR")],
    report: Annotated[bool, flag("Write the report at the end.")] = True,
) -> None:
    """Join the results of several folders, as from several machines."""
    from pfmap_deap.cli import studies
    from pfmap_deap.workflows.merging import merge_results

    results = merge_results(folders, out, report=False)
    console.say(f"{len(results.runs):,} runs are finished: {out / 'runs.csv'}")
    if report:
        studies.report(results)


def _named(hosts: list[str] | None, more_hosts: list[str] | None) -> list[str]:
    if more_hosts and not hosts:
        raise InputError(f"{more_hosts[0]}: unexpected argument; give one experiment file")
    return [*(hosts or ()), *(more_hosts or ())]
