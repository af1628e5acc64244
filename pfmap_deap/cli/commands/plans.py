"""`pfmap evaluate`, `verify` and `compare`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.cli import exit_codes
from pfmap_deap.cli.options import Force, InstanceName, ObjectiveName, OutFile, PlanFile, flag


def evaluate(
    instance: InstanceName,
    plan: PlanFile,
    out: OutFile,
    assignment: Annotated[
        Literal["paper", "best"], flag("The rule that assigns receivers to cells.")
    ] = "paper",
    objective: ObjectiveName = None,
    force: Force = False,
) -> None:
    """Assign receivers to a plan's powers, and write the full plan."""
    from pfmap_deap.cli import summaries
    from pfmap_deap.files.documents import naming
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.model.plan_file import load_powers
    from pfmap_deap.planning.diagnosis import diagnose

    problem = pf.load_instance(instance)
    powers = load_powers(plan)
    check_output_file(out, force)
    with console.compiling():
        with naming(plan):
            full = pf.evaluate(problem, powers, assignment=assignment, objective=objective)
        pf.save_plan(problem, full, out)
        summaries.describe_plan(diagnose(problem, full))
    console.say(f"Wrote {out}")


def verify(instance: InstanceName, plan: PlanFile) -> None:
    """Check a plan, and name each constraint that it violates."""
    checked = _load_valid_plan(pf.load_instance(instance), plan)
    totals = f"covered {checked.covered}, revenue {checked.revenue:.10g}"
    if checked.throughput_mbps is not None:
        totals += f", throughput {checked.throughput_mbps:.6g} Mbit/s"
    console.say(f"valid: {totals}")


def compare(
    instance: InstanceName,
    plan: PlanFile,
    existing: Annotated[
        Path | None,
        flag(
            "The plan to compare with. The default is the current configuration, or else the "
            "conventional plan.",
            "PLAN",
        ),
    ] = None,
    objective: ObjectiveName = None,
    out: Annotated[
        Path | None, flag("Also write the plan's page, tables and maps to this folder.", "DIR")
    ] = None,
    force: Force = False,
) -> None:
    """Show a plan beside the network that it would replace.

    A plan that was made for throughput is compared under that objective, unless you give another.
    """
    from pfmap_deap.cli import summaries
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.model.plan_file import load_start
    from pfmap_deap.planning.diagnosis import diagnose
    from pfmap_deap.reports.plan.plan_folder import DETAIL_FILES

    problem = pf.load_instance(instance)
    checked = _load_valid_plan(problem, plan)
    if objective is None and checked.throughput_mbps is not None:
        objective = "throughput"
    objective = problem.chosen_objective(objective)
    before = load_start(existing, problem) if existing else None
    if out:
        for name in DETAIL_FILES:
            check_output_file(out / name, force)
    with console.compiling():
        diagnosis = diagnose(problem, checked)
        summaries.describe_plan(diagnosis)
        summaries.compare_and_write(diagnosis, before, objective, out)


def _load_valid_plan(instance: "pf.Instance", path: Path) -> "pf.Plan":
    """Load a plan. If it is invalid, print its violations and end the command."""
    plan = pf.load_plan(path)
    violations = pf.verify(instance, plan)
    for violation in violations:
        console.say(str(violation))
    if violations:
        console.say(f"invalid: {path} breaks {len(violations):,} of the constraints")
        raise typer.Exit(exit_codes.FAILED)
    return plan
