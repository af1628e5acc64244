"""`pfmap generate`, `info` and `export`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.cli.options import Force, InstanceName, ObjectiveName, OutFile, flag
from pfmap_deap.errors import InputError


def generate(
    out: OutFile,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="S1-S7, R1-R4 or Q1-Q4; or give sizes.")
    ] = None,
    seed: Annotated[int, flag("0 gives the built-in instance.", "N")] = 0,
    receivers: Annotated[int | None, flag("Their number.", "N")] = None,
    transmitters: Annotated[int | None, flag("Sectors, three to a site.", "N")] = None,
    frequencies: Annotated[int | None, flag("1 unless given.", "N")] = None,
    profiles: Annotated[int | None, flag("Up to 4, and 4 unless given.", "N")] = None,
    family: Annotated[
        Literal["grid", "dense", "clustered", "survey", "graph"], flag("The kind of network.")
    ] = "grid",
    load: Annotated[float | None, flag("Total demand, as a share of capacity.", "SHARE")] = None,
    force: Force = False,
) -> None:
    """Write a synthetic instance, as .json or .npz."""
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.radio import families, generator

    check_output_file(out, force)
    if (
        name
        and {receivers, transmitters, frequencies, profiles, load} == {None}
        and family == "grid"
    ):
        instance = generator.generate_named(name, seed)
    elif not name and receivers is not None and transmitters is not None:
        defaults = (1 if frequencies is None else frequencies, 4 if profiles is None else profiles)
        shape = generator.Shape(receivers, transmitters, *defaults)
        instance = families.generate_family(family, shape, seed, out.stem, load)
    else:
        raise InputError("give either a name, or sizes with --receivers and --transmitters")
    pf.save_instance(instance, out)
    console.say(f"Wrote {out}: {sizes(instance)}.\n{instance.description}")


def sizes(instance: "pf.Instance") -> str:
    counts = {
        "receivers": instance.receivers,
        "transmitters": instance.transmitters,
        "frequencies": instance.frequencies,
        "power levels": instance.levels,
        "profiles": len(instance.profiles),
    }
    return ", ".join(f"{what} {count:,}" for what, count in counts.items())


def info(
    instance: InstanceName,
    seconds: Annotated[float, flag("For finding what limits coverage; 0 skips it.", "S")] = 4,
) -> None:
    """Show an instance's sizes, who is out of reach, and what limits coverage."""
    import numpy as np

    from pfmap_deap.evaluator.network import reachable
    from pfmap_deap.importers.summary import some
    from pfmap_deap.planning.limiting import find_ceilings

    if not 0 <= seconds < np.inf:
        raise InputError(f"--seconds: should be 0 or more, not {seconds:g}")
    problem = pf.load_instance(instance)
    heard, levels = int((problem.gain_db > -np.inf).sum()), problem.power_levels_dbm
    most_mbps = problem.loci * problem.bandwidth_mhz * max(h.efficiency for h in problem.profiles)
    lost = [problem.receiver_ids[t] for t in np.flatnonzero(~reachable(problem))]
    console.say(f"{problem.name}. {problem.description}".strip())
    console.say(f"Sizes: {sizes(problem)}")
    console.say(f"Links heard: {heard:,} of {problem.gain_db.size:,}")
    console.say(
        f"Radio: {levels[0]:g} to {levels[-1]:g} dBm, {problem.bandwidth_mhz:g} MHz, "
        f"noise {problem.noise_dbm:g} dBm"
    )
    console.say(
        f"Demand: {problem.demand_mbps.sum():,.1f} Mbit/s; all cells on their best profile "
        f"would carry {most_mbps:,.1f}"
    )
    if problem.has_rules:
        counts = Counter(name for rules in problem.rules for name in rules.stated)
        stated = [f"{name} for {count:,}" for name, count in counts.items()]
        weakest = problem.min_signal_dbm
        stated += [] if weakest is None else [f"a signal of at least {weakest:g} dBm"]
        console.say(f"Rules: {', '.join(stated)}")
    console.say(f"Out of reach at any power: {len(lost):,}{f' ({some(lost)})' if lost else ''}")
    if seconds == 0:
        return
    console.note(f"Searching for up to {seconds:g} s, with and without the capacity limit.")
    with console.compiling():
        ceilings = find_ceilings(problem, seconds)
    steps = ("in reach", "served if capacity were unlimited", "served")
    rows = zip(steps, ceilings[1:], ceilings.losses.items(), strict=True)
    console.table(
        [(step, count, f"{loss:,} lost to {cause}") for step, count, (cause, loss) in rows]
    )
    verdict = ", then ".join(ceilings.binding) or "nothing"
    console.say(f"Coverage is limited by {verdict}. A longer search may serve more.")


def export(
    instance: InstanceName,
    formulation: Annotated[Literal["bigm", "power-indexed"], flag("The model to write.")],
    out: Annotated[Path, flag("A .mps or .lp file.", "FILE")],
    objective: ObjectiveName = "coverage",
    continuous: Annotated[
        bool, flag("bigm with the paper's continuous powers.", None, "--continuous")
    ] = False,
    force: Force = False,
) -> None:
    """Write a MILP model for another solver."""
    from pfmap_deap.exact.export import export_model
    from pfmap_deap.files.output import check_output_file

    problem = pf.load_instance(instance)
    check_output_file(out, force)
    header = export_model(problem, formulation, objective, continuous, out)
    console.say("\n".join([*header, f"Wrote {out}"]))
