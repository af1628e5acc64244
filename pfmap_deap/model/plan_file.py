"""Plans as JSON. Unknown keys are allowed, so that other tools can annotate a plan."""

from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from pfmap_deap.files.documents import Schema, format_document, naming, read_document, validate
from pfmap_deap.files.output import write_text
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Assignment, Plan, Powers, genes_of, links_of
from pfmap_deap.model.verifier import require_valid

FORMAT = "pfmap-plan"
VERSION = 1


class _Open(Schema):
    model_config = ConfigDict(extra="ignore")


class _Assignment(_Open):
    receiver: str
    transmitter: str
    frequency: int
    profile: str


class _Powers(_Open):
    power_dbm: dict[str, list[float | None]]

    def powers(self) -> Powers:
        return {transmitter: tuple(row) for transmitter, row in self.power_dbm.items()}


class _Document(_Powers):
    instance: str
    covered: int
    revenue: float
    assignments: list[_Assignment]


def _plan(document: dict[str, Any]) -> Plan:
    read = validate(_Document, document)
    links = (
        Assignment(a.receiver, a.transmitter, a.frequency, a.profile) for a in read.assignments
    )
    return Plan(read.instance, read.covered, read.revenue, read.powers(), tuple(links))


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan. Use `verify` to check it against an instance."""
    with naming(path):
        return _plan(read_document(Path(path), FORMAT, VERSION))


def load_powers(path: Path) -> Powers:
    """Read only the `power_dbm` of a plan file; the rest may be absent."""
    with naming(path):
        return validate(_Powers, read_document(path, FORMAT, VERSION)).powers()


def load_start(path: Path, instance: Instance) -> Plan:
    """Read a whole plan, or a file with powers alone as a plan that serves nobody yet."""
    with naming(path):
        blank = {"instance": "", "covered": 0, "revenue": 0, "assignments": []}
        plan = _plan(blank | read_document(path, FORMAT, VERSION))
        genes_of(instance, plan.power_dbm)  # both raise if the plan is for another instance
        links_of(instance, plan)
        return plan


def save_plan(instance: Instance, plan: Plan, path: str | PathLike[str]) -> None:
    """Verify a plan and write it. An invalid plan raises RunError and writes nothing."""
    write_text(Path(path), plan_text(instance, plan, {}))


def plan_text(instance: Instance, plan: Plan, extra: dict[str, Any]) -> str:
    """The file of a plan that passes the verifier, with `extra` as further keys."""
    require_valid(instance, plan)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "instance": plan.instance,
        "covered": plan.covered,
        "revenue": plan.revenue,
        **extra,
        "power_dbm": dict(plan.power_dbm),
        "assignments": [assignment._asdict() for assignment in plan.assignments],
    }
    return format_document(document)
