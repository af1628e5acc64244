"""Either formulation as an MPS or LP file."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pfmap_deap import limits
from pfmap_deap.errors import InputError, StorageError
from pfmap_deap.evaluator.network import linear, make_radio
from pfmap_deap.exact import covers, sizes
from pfmap_deap.exact.bigm_model import bigm_program
from pfmap_deap.exact.process import require_solvers
from pfmap_deap.exact.program import Program, load_highs, shared_rows
from pfmap_deap.exact.scaling import LARGEST_COST
from pfmap_deap.exact.space import Problem, Space
from pfmap_deap.files.output import atomic_file, slug
from pfmap_deap.model.gene_bounds import make_gene_bounds
from pfmap_deap.model.instance import Instance, Objective

_COMMENT_MARKS = {".mps": "*", ".lp": "\\"}
_LAST_WORDS = {".mps": b"ENDATA", ".lp": b"end"}
_BYTES_PER_CUT = 700
# From here up to the largest cost, solvers cope with revenues as they are.
_LEAST_PLAIN_COST = 1e-2


def export_model(
    instance: Instance, formulation: str, objective: Objective, continuous: bool, path: Path
) -> list[str]:
    """Write the model, and return the lines of its header."""
    suffix = path.suffix.lower()
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"{path}: the name should end in .mps or .lp")
    if continuous and formulation != "bigm":
        raise InputError("--continuous goes only with --formulation bigm")
    require_solvers("pfmap export", "highspy")
    sizes.check_model_size(instance, formulation)
    problem = Problem(
        make_radio(instance, objective), linear(instance.gain_db), make_gene_bounds(instance)
    )
    if formulation == "bigm":
        program, verdict = bigm_program(problem, continuous), "This is a complete model."
        if continuous:
            verdict = (
                "RELAXATION: powers are continuous, as in the paper, and not the listed levels."
            )
    else:
        program, verdict = _power_indexed(problem)
    if program.space.links == 0:
        raise InputError(
            f"{instance.name}: nobody of any worth can be served, so the model is empty"
        )
    weight, factor = program.space.weight, 1.0
    if weight.min() < _LEAST_PLAIN_COST or weight.max() > LARGEST_COST:
        factor = program.space.scaling.factor
    times = f" times {factor:g}" * (factor != 1)
    header = [
        f"The {formulation} model of {slug(instance.name)}: maximise the {objective}{times}.",
        verdict,
        *_cautions(program, formulation),
        "x_T_B_F_H: receiver T is served by transmitter B on frequency F with profile H.",
        *["y_B_F_L: transmitter B emits level L or more on frequency F."]
        * len(program.space.level[:1]),
        *["p_B_F: its power, as a share of the highest level."] * (formulation == "bigm"),
        "Numbers count from 1 in the instance's order. Level 1 is the lowest above off.",
    ]
    with tempfile.TemporaryDirectory(prefix="pfmap-") as folder, atomic_file(path) as file:
        body = Path(folder, f"model{suffix}")
        load_highs(program, named=True, factor=factor).writeModel(str(body))
        file.write("".join(f"{_COMMENT_MARKS[suffix]} {line}\n" for line in header).encode())
        with body.open("rb") as written:
            shutil.copyfileobj(written, file)
            written.seek(max(written.tell() - 16, 0))
            if not written.read().strip().endswith(_LAST_WORDS[suffix]):  # HiGHS does not check
                raise StorageError(f"{folder}: the model could not be written in full")
    return header


def _cautions(program: Program, formulation: str) -> Iterator[str]:
    """What a solver's usual tolerances cannot resolve in this model."""
    scaling = program.space.scaling
    if formulation == "bigm":
        yield "CAUTION: within its tolerances a solver may claim receivers who are not served."
        yield "Turn presolve off: with faint signals it can cut the optimum off."
    if scaling.faint_worth or not scaling.is_coarse:
        yield "CAUTION: a solver may overlook differences under a millionth of the largest revenue."


def _power_indexed(problem: Problem) -> tuple[Program, str]:
    space = Space(problem, problem.everything())
    cuts = covers.count_single_cuts(space)
    limits.check_memory(f"A model with some {cuts:,} cuts", cuts * _BYTES_PER_CUT, "Export bigm.")
    blocks = [*shared_rows(space), covers.noise_cuts(space), *covers.single_cuts(space)]
    if (problem.gain > 0).sum(axis=1).max() <= 2:
        return Program(space, blocks), "This is a complete model: no link has two interferers."
    return Program(space, blocks), (
        "RELAXATION: covers of two or more interferers are left out. Its optimum is an upper "
        "bound, and its solutions may claim receivers who are not served."
    )
