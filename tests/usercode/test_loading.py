"""Loading a user's files afresh, without disturbing other modules."""

import os
import sys
from pathlib import Path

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
