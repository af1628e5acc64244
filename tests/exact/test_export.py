"""Exported models, as other solvers read them."""

from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest

import pfmap_deap as pf
from pfmap_deap.exact.export import export_model
from support.instances import tiny_with_optimum, wide_gains


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("formulation", ["bigm", "power-indexed"])
@pytest.mark.parametrize("seed", [1, 4, 5, 7])
def test_a_second_solver_reads_an_export(seed, formulation, suffix, tmp_path):
    instance, objective, optimum = tiny_with_optimum(seed)
    path = tmp_path / f"model{suffix}"
    export_model(instance, formulation, objective, False, path)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    relaxed = "RELAXATION" in path.read_text().splitlines()[1]
    most_heard = (instance.gain_db > -np.inf).sum(axis=1).max()
    assert relaxed == (formulation == "power-indexed" and most_heard > 2)
    assert model.getObjVal() >= optimum - 1e-6
    assert relaxed or model.getObjVal() == pytest.approx(optimum)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("formulation", ["bigm", "power-indexed"])
@pytest.mark.parametrize(("revenue", "factor"), [(1e-9, 1e15), (0.5, 1), (2e9, 1e-4)])
def test_an_export_states_its_unit_and_keeps_the_optimum(revenue, factor, formulation, suffix):
    path = Path(f"model{suffix}")
    header = export_model(wide_gains(revenue), formulation, "revenue", False, path)
    assert header[0].endswith("revenue." if factor == 1 else f"revenue times {factor:g}.")
    assert any("presolve off" in line for line in header) == (formulation == "bigm")
    highs, scip = highspy.Highs(), pyscipopt.Model()
    highs.silent()
    highs.setOptionValue("threads", 1)  # as in the other tests; a process keeps its first number
    highs.readModel(str(path))
    highs.setOptionValue("presolve", "off")
    highs.run()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.optimize()
    for found in (highs.getObjectiveValue(), scip.getObjVal()):
        assert 20 <= round(found / factor / revenue, 3) <= 25


def test_an_export_names_revenues_that_no_unit_can_save():
    instance = pf.Instance([[-90], [-90]], revenue=[1e9, 1e-9])
    header = export_model(instance, "power-indexed", "revenue", False, Path("model.lp"))
    assert "millionth of the largest revenue" in header[2]
