"""`pfmap generate`, `info` and `export`."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.cli.options import Force, InstanceName, ObjectiveName, OutFile, flag
from pfmap_deap.errors import InputError, warn
from pfmap_deap.wording import count_of, first_few

_MOST_NAMED = 10

if TYPE_CHECKING:
    from pfmap_deap.radio.generator import Shape


def generate(
    out: OutFile,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="A built-in name: S1-S7, R1-R4 or Q1-Q4. Without one, give the sizes as flags.",
        ),
    ] = None,
    seed: Annotated[
        int, flag("The generator's seed. With a name, 0 gives the built-in instance itself.", "N")
    ] = 0,
    receivers: Annotated[int | None, flag("The number of receivers.", "N")] = None,
    transmitters: Annotated[
        int | None, flag("The number of transmitters, which stand three to a site.", "N")
    ] = None,
    frequencies: Annotated[
        int | None, flag("The number of frequencies. The default is 1.", "N")
    ] = None,
    profiles: Annotated[
        int | None, flag("The number of burst profiles, from 1 to 4. The default is 4.", "N")
    ] = None,
    family: Annotated[
        Literal["grid", "dense", "clustered", "survey", "graph"], flag("The kind of network.")
    ] = "grid",
    load: Annotated[
        float | None,
        flag("The total demand, as a share of what all cells would carry at 2 bit/s/Hz.", "SHARE"),
    ] = None,
    planted: Annotated[
        bool,
        flag("Hide a plan in it that serves everybody, and write that plan as .plan.json."),
    ] = False,
    force: Force = False,
) -> None:
    """Write a synthetic instance, as .json or .npz."""
    from pfmap_deap.files.documents import suggestion
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.radio import families
    from pfmap_deap.radio.catalogue import SHAPES
    from pfmap_deap.radio.generator import BUILT_IN, Shape
    from pfmap_deap.radio.planted import PLANTED, SUFFIX

    check_output_file(out, force)
    shape_flags = (receivers, transmitters, frequencies, profiles, load)
    has_shape = family != "grid" or any(value is not None for value in shape_flags)
    if name and not has_shape:
        if name not in SHAPES:
            raise InputError(f"{name}: is no built-in instance; {suggestion(name, BUILT_IN)}")
        shape = SHAPES[name]
        if planted or name in PLANTED:
            planted, name = True, name.removesuffix(SUFFIX) + SUFFIX
        if seed != 0:
            name += f"-seed{seed}"
    elif not name and receivers is not None and transmitters is not None:
        frequencies = 1 if frequencies is None else frequencies
        profiles = 4 if profiles is None else profiles
        shape, name = Shape(receivers, transmitters, frequencies, profiles), out.stem
    else:
        raise InputError("give either a name, or sizes with --receivers and --transmitters")
    if planted:
        if family != "grid" or load is not None:
            raise InputError("--planted: goes with neither --family nor --load")
        _write_planted(shape, seed, name, out, force)
    else:
        _write_instance(families.generate_family(family, shape, seed, name, load), out)


def _write_instance(instance: "pf.Instance", out: Path) -> None:
    pf.save_instance(instance, out)
    console.say(f"Wrote {out}: {describe_sizes(instance)}.\n{instance.description}")


def _write_planted(shape: "Shape", seed: int, name: str, out: Path, force: bool) -> None:
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.radio.planted import generate_planted

    plan_path = out.with_suffix(".plan.json")
    check_output_file(plan_path, force)
    instance, plan = generate_planted(shape, seed, name)
    _write_instance(instance, out)
    pf.save_plan(instance, plan, plan_path)
    usual = pf.conventional_plan(instance).covered
    console.say(f"Wrote {plan_path}: the hidden plan. The conventional plan serves {usual:,}.")
    if usual == plan.covered:
        warn("The conventional plan is optimal too, so this tests no search. Try another --seed.")


def describe_sizes(instance: "pf.Instance") -> str:
    counts = [
        count_of(instance.receivers, "receiver"),
        count_of(instance.transmitters, "transmitter"),
        count_of(instance.frequencies, "frequency", "frequencies"),
        count_of(instance.levels, "power level"),
        count_of(len(instance.profiles), "profile"),
    ]
    return ", ".join(counts)


def info(
    instance: InstanceName,
    seconds: Annotated[
        float, flag("How long to search for what limits coverage. 0 skips the search.", "S")
    ] = 4,
) -> None:
    """Describe an instance, and what limits its coverage."""
    if not 0 <= seconds < math.inf:
        raise InputError(f"--seconds: should be 0 or more, not {seconds:g}")
    problem = pf.load_instance(instance)
    _print_overview(problem)
    if problem.has_rules:
        _print_rules(problem)
    _print_out_of_reach(problem)
    if seconds > 0:
        _print_coverage_limits(problem, seconds)


def _print_overview(instance: "pf.Instance") -> None:
    heard = int((instance.gain_db > -math.inf).sum())
    levels_dbm = instance.power_levels_dbm
    best_efficiency = max(profile.efficiency for profile in instance.profiles)
    capacity_mbps = instance.loci * instance.bandwidth_mhz * best_efficiency
    console.say(f"{instance.name}. {instance.description}".strip())
    console.say(f"Sizes: {describe_sizes(instance)}")
    console.say(f"Links heard: {heard:,} of {instance.gain_db.size:,}")
    console.say(
        f"Radio: {levels_dbm[0]:g} to {levels_dbm[-1]:g} dBm, {instance.bandwidth_mhz:g} MHz, "
        f"noise {instance.noise_dbm:g} dBm"
    )
    if instance.channels:
        console.say(f"Channels: {', '.join(instance.channels)}")
    if instance.objective:
        console.say(f"Objective: {instance.objective}")
    if instance.current_dbm:
        console.say("It has a current configuration, for --start current.")
    console.say(
        f"Demand: {instance.demand_mbps.sum():,.1f} Mbit/s; all cells on their best profile "
        f"would carry {capacity_mbps:,.1f}"
    )


def _print_rules(instance: "pf.Instance") -> None:
    """Print each kind of rule with the number of transmitters that have it."""
    counts = Counter(name for rules in instance.rules for name in rules.stated)
    parts = [f"{name} for {count:,}" for name, count in counts.items()]
    if instance.min_signal_dbm is not None:
        parts.append(f"a signal of at least {instance.min_signal_dbm:g} dBm")
    console.say(f"Rules: {', '.join(parts)}")


def _print_out_of_reach(instance: "pf.Instance") -> None:
    from pfmap_deap.evaluator.network import reachable

    reach_by_id = zip(instance.receiver_ids, reachable(instance), strict=True)
    names = [repr(name) for name, is_in_reach in reach_by_id if not is_in_reach]
    text = f"Out of reach at any power: {len(names):,}"
    if names:
        text += f" ({first_few(names, _MOST_NAMED)})"
    console.say(text)


def _print_coverage_limits(instance: "pf.Instance", seconds: float) -> None:
    """Search briefly, and print how many receivers each constraint loses."""
    from pfmap_deap.planning.limiting import find_ceilings

    console.note(f"Searching for up to {seconds:g} s, with and without the capacity limit.")
    with console.compiling():
        ceilings = find_ceilings(instance, seconds)
    lost = {cause: f"{count:,} lost to {cause}" for cause, count in ceilings.losses.items()}
    console.table(
        [
            ("in reach", ceilings.in_reach, lost["reach"]),
            (
                "served if capacity were unlimited",
                ceilings.under_interference,
                lost["interference"],
            ),
            ("served", ceilings.under_capacity, lost["capacity"]),
        ]
    )
    causes = ", then ".join(ceilings.binding) or "nothing"
    console.say(f"Coverage is limited by {causes}. A longer search may serve more.")


def export(
    instance: InstanceName,
    formulation: Annotated[Literal["bigm", "power-indexed"], flag("The model to write.")],
    out: Annotated[Path, flag("The file to write, which ends in .mps or .lp.", "FILE")],
    objective: ObjectiveName = None,
    continuous: Annotated[
        bool,
        flag("Give bigm the paper's continuous powers in place of levels.", name="--continuous"),
    ] = False,
    force: Force = False,
) -> None:
    """Write a MILP model for another solver.

    Throughput is not linear, so an instance with that objective needs --objective coverage or
    revenue.
    """
    from pfmap_deap.exact.export import export_model
    from pfmap_deap.files.output import check_output_file

    problem = pf.load_instance(instance)
    check_output_file(out, force)
    objective = problem.chosen_objective(objective)
    header = export_model(problem, formulation, objective, continuous, out)
    console.say("\n".join([*header, f"Wrote {out}"]))
