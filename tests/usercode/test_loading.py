"""Loading a user's files afresh, without disturbing other modules."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import pfmap_deap as pf


def test_an_edit_takes_effect_even_within_the_same_second(monkeypatch):
    Path("mine.py").write_text(
        "import level\ndef mine(toolbox):\n    toolbox.evaluate([level.LEVEL] * 12)"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    for level in (1, 2):
        Path("level.py").write_text(f"LEVEL = {level}")
        os.utime("level.py", (1e9, 1e9))
        imported = __import__("level")
        assert pf.solve("S1", "mine.py:mine").hall_of_fame[0][0] == level
    assert sys.modules.pop("level") is imported


def test_a_users_file_shadows_no_library():
    Path("random.py").write_text(
        "import random\ndef mutate(one):\n    assert random.Random\n    return (one,)"
    )
    assert pf.solve("S1", "paper", generations=1, parameters={"mutate": "random.py:mutate"}).value


@pytest.mark.slow
def test_a_file_with_a_modules_name_finds_its_compiled_functions_again():
    Path("select.py").write_text(
        "import numba, numpy as np\n"
        "@numba.njit(cache=True)\ndef levels(): return np.full(12, 3)\n"
        "def flat(toolbox): toolbox.evaluate(levels())\n"
    )
    program = "import pfmap_deap as pf; pf.solve('S1', 'select.py:flat', evaluations=1)"
    for _ in range(2):
        subprocess.run([sys.executable, "-P", "-c", program], check=True)
    assert list(Path("__pycache__").glob("select.*.nbc"))
