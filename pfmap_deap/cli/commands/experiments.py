"""`pfmap run`, `report`, `tune` and `merge`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from pfmap_deap import console
from pfmap_deap.cli import exit_codes
from pfmap_deap.cli.options import Force, flag
from pfmap_deap.errors import InputError
from pfmap_deap.wording import count_of, duration, first_few, significant

if TYPE_CHECKING:
    from pfmap_deap.experiments.design.manifest import Configuration, Manifest
    from pfmap_deap.experiments.running.estimate import Estimate
    from pfmap_deap.experiments.running.execute import Missing
    from pfmap_deap.experiments.storage.results import Results
    from pfmap_deap.workflows.tuning import Tuned

_MOST_REMARKS = 20

ExperimentFile = Annotated[
    Path, typer.Argument(metavar="EXPERIMENT", help="The experiment's TOML file.")
]
OutFolder = Annotated[
    Path | None,
    flag("The results folder. The default is in results/, and is named after the file.", "DIR"),
]
Workers = Annotated[
    int | None, flag("The number of workers on each host. The default is one for each core.", "N")
]
Hosts = Annotated[
    list[str] | None,
    flag("The hosts to use, each with an optional number of workers, as in a,b:8.", "HOST[:N],..."),
]
HostFile = Annotated[
    Path | None,
    flag("A file with a host, and optionally its number of workers, on each line.", "FILE"),
]
SshCommand = Annotated[str, flag("The command that reaches a host, with any options.", "COMMAND")]
RemotePython = Annotated[
    str | None, flag("The path of Python on the hosts, if it differs from this one's.", "PATH")
]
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
    dry_run: Annotated[
        bool,
        flag("Only check the experiment, count its runs and estimate its time.", name="--dry-run"),
    ] = False,
    report: Annotated[bool, flag("Write the report at the end.")] = True,
    force: Force = False,
) -> None:
    """Run an experiment on SCOOP workers, and write its report.

    The same command resumes an experiment that was interrupted or edited.
    """
    from pfmap_deap.cluster.hosts import place
    from pfmap_deap.workflows import running

    placement = place(_all_hosts(hosts, more_hosts), hostfile, workers, ssh_command, remote_python)
    description, folder = running.experiment_and_folder(experiment, out)
    if dry_run:
        in_full = partial(_announce, most_remarks=None)
        missing, estimate = running.dry_run(description, folder, force, in_full)
        busy_workers = min(placement.expected_workers, max(len(missing), 1))
        _describe_estimate(estimate, busy_workers)
        return
    results = running.run(description, folder, placement, force, _announce)
    _describe_finished(results)
    if report:
        _write_and_describe_report(results)
    if results.failures:
        console.note(f"error: {running.failure_summary(results)}")
        raise typer.Exit(exit_codes.FAILED)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The experiment's results folder.")],
    measure: Annotated[
        str | None,
        flag(
            "What to rank and test: coverage, revenue, throughput, power, fitness, hypervolume, a "
            "statistic's name, or min:NAME to minimise one. The default is what the runs "
            "optimised.",
            "NAME",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        flag(
            "Show only this configuration, variant or instance. Repeat the flag for several, in "
            "the order in which to show them.",
            "NAME",
        ),
    ] = None,
    baseline: Annotated[
        str | None, flag("The configuration with which the others are compared.", "NAME")
    ] = None,
    at: Annotated[
        list[str] | None,
        flag("Cut the runs at a smaller budget, such as evaluations=6000.", "LIMIT=VALUE"),
    ] = None,
    out: Annotated[
        Path | None, flag("The folder to write. The default is the results folder.", "DIR")
    ] = None,
    ioh: Annotated[
        bool, flag("Also write the curves to ioh/ in IOHprofiler's format.", name="--ioh")
    ] = False,
    force: Force = False,
) -> None:
    """Write an experiment's report.html, figures and tables.

    The experiment may still be running.
    """
    from pfmap_deap.experiments.storage.results import load_results
    from pfmap_deap.experiments.storage.store import write_run_tables
    from pfmap_deap.reports.experiment.ioh import write_ioh
    from pfmap_deap.workflows.running import warn_of_cautions

    whole = load_results(folder, measure=measure)
    results = _selection(whole, only or [], baseline)
    if at:
        results = results.at(**_limits(at))
    if out is None or out.resolve() == folder.resolve():
        out = folder
        write_run_tables(whole)
    else:
        _check_report_folder(out, force)
        write_run_tables(results, out)
    planned = count_of(results.manifest.runs, "run is", "runs are")
    console.say(f"{len(results.current()):,} of {planned} finished.")
    warn_of_cautions(results)
    _write_and_describe_report(results, out)
    if ioh:
        console.say(f"IOHprofiler data: {write_ioh(results, out)}")


def _selection(results: "Results", only: list[str], baseline: str | None) -> "Results":
    known = [entry.name for entry in results.manifest.instances]
    instances = [name for name in only if name in known]
    configurations = [name for name in only if name not in known]
    try:
        return results.select(instances or None, configurations or None, baseline=baseline)
    except InputError as error:
        text = str(error)
        if not text.startswith("configurations:"):
            raise
        names = first_few(known, _MOST_REMARKS)
        raise InputError(f"--only:{text.partition(':')[2]}; or an instance: {names}") from error


def _limits(texts: list[str]) -> dict[str, Any]:
    """Read the values of --at."""
    from pfmap_deap.experiments.storage.finished_run import EffortAxis

    limits: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        name = name.replace("-", "_")
        if name not in get_args(EffortAxis):
            choices = ", ".join(get_args(EffortAxis))
            raise InputError(f"--at: {name!r} is no limit; choose from {choices}")
        try:
            number = float(value)
        except ValueError:
            raise InputError(f"--at: should be as in {name}=6000, not {text!r}") from None
        limits[name] = int(number) if number.is_integer() else number
    return limits


def _check_report_folder(folder: Path, force: bool) -> None:
    """An earlier report may be replaced, but not an experiment or unrelated files."""
    from pfmap_deap.experiments.storage.changes import refuse_outputs
    from pfmap_deap.experiments.storage.loading import MANIFEST_FILE

    if (folder / MANIFEST_FILE).exists():
        raise InputError(f"--out: {folder} holds another experiment's results")
    is_report = all((folder / name).exists() for name in ("report.html", "runs.csv"))
    if not (force or is_report):
        refuse_outputs(folder)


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
    """Search an experiment's sweep for the best parameters.

    The search uses Optuna, and its winner is then tested on other instances.
    """
    from pfmap_deap.cluster.hosts import place
    from pfmap_deap.workflows import running, tuning

    placement = place(_all_hosts(hosts, more_hosts), hostfile, workers, ssh_command, remote_python)
    description, folder = running.experiment_and_folder(experiment, out)
    tuned = tuning.run(description, folder, placement, force)
    _describe_tuning(tuned)
    written = [file for file in (folder / "best.toml", folder / "trials.csv") if file.exists()]
    console.say(f"Wrote {' and '.join(map(str, written))}")
    _write_and_describe_report(tuned.results)
    if tuned.failure:
        console.note(f"error: {tuned.failure}")
        raise typer.Exit(exit_codes.FAILED)


def merge(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="The results folders to join.")
    ],
    out: Annotated[Path, flag("The folder to write, which must be new or empty.", "DIR")],
    report: Annotated[bool, flag("Write the report at the end.")] = True,
) -> None:
    """Join the results of several folders or machines."""
    from pfmap_deap.workflows.merging import merge_results

    results = merge_results(folders, out, report=False)
    _describe_finished(results)
    if report:
        _write_and_describe_report(results)


def _all_hosts(hosts: list[str] | None, more_hosts: list[str] | None) -> list[str]:
    """Join the values of --hosts and the arguments after them, which need that flag."""
    if more_hosts and not hosts:
        raise InputError(f"{more_hosts[0]}: unexpected argument; give one experiment file")
    return [*(hosts or ()), *(more_hosts or ())]


def _announce(
    manifest: "Manifest", missing: "Missing", most_remarks: int | None = _MOST_REMARKS
) -> None:
    """Print an experiment's size, how much of it is left to run, and remarks on its design."""
    counts = sorted({manifest.repetitions_of(one) for one in manifest.configurations})
    repetitions = count_of(counts[-1], "repetition")
    if len(counts) > 1:
        repetitions = f"{counts[0]:,} to {repetitions}"
    console.say(
        f"{manifest.name}: {count_of(manifest.runs, 'run')} "
        f"({count_of(len(manifest.instances), 'instance')}, "
        f"{count_of(len(manifest.configurations), 'configuration')}, "
        f"{repetitions}), {len(missing):,} to do."
    )
    remarks = [
        *manifest.infeasible_lines(),
        *(f"Note: {note}" for note in manifest.notes),
        *(f"Kept as an earlier configuration: {one.title}" for one in manifest.earlier),
    ]
    printed = remarks[:most_remarks]
    for remark in printed:
        console.say(remark)
    if len(remarks) > len(printed):
        console.say(f"... and {len(remarks) - len(printed):,} more, which --dry-run lists.")


def _describe_estimate(estimate: "Estimate", workers: int) -> None:
    """Print how long a dry run expects the experiment to take."""
    seconds = estimate.core_seconds
    text = (
        f"Expected time: about {duration(seconds / workers)} "
        f"on {count_of(workers, 'worker')} ({duration(seconds)} of core time)"
    )
    if estimate.timed < estimate.combinations:
        text += f", from {estimate.timed:,} of the {estimate.combinations:,} combinations"
    console.say(f"{text}. Nothing was written.")


def _describe_finished(results: "Results") -> None:
    finished = count_of(len(results.runs), "run is", "runs are")
    console.say(f"{finished} finished: {results.folder / 'runs.csv'}")


def _write_and_describe_report(results: "Results", folder: Path | None = None) -> None:
    """Write the report, and print its opening and where its files are."""
    from pfmap_deap.reports.experiment.opening import opening_of
    from pfmap_deap.workflows.running import make_report

    page = make_report(results, folder)
    opening = opening_of(results)
    for paragraph in (opening.answer, opening.evidence, *(f"- {one}" for one in opening.caveats)):
        if paragraph:
            console.say(paragraph)
    if results.current():
        console.say(f"Convergence plot: {page.parent / 'figures' / 'convergence.png'}")
    console.say(f"Report: {page}")


def _describe_tuning(tuned: "Tuned") -> None:
    """Print the best configuration, and its means beside the defaults' on the test instances."""
    console.say(f"Best: {tuned.label}, at {tuned.score:.2%} of the defaults in tuning.")
    console.say(f"The measure is {tuned.measure}, of which {tuned.results.measure.direction}.")
    results = tuned.results
    defaults = results.manifest.configurations[0]
    best = results.manifest.configurations[-1]
    rows = [
        (one.name, _mean_entry(results, one.name, defaults), _mean_entry(results, one.name, best))
        for one in results.manifest.instances
    ]
    score = "none" if tuned.test_score is None else f"{tuned.test_score:.2%}"
    console.table([("test instance", "defaults", "tuned"), *rows, ("test score", "100.00%", score)])


def _mean_entry(results: "Results", instance: str, configuration: "Configuration") -> str | float:
    """Return a combination's mean, rounded for printing, or the reason why it has none."""
    counts = results.run_counts(instance, configuration)
    if counts.failed:
        return f"{counts.failed:,} failed"
    if not counts.values:
        return "infeasible"
    return round(counts.mean, 2) if abs(counts.mean) >= 1 else significant(counts.mean, 3)
