"""Which edits of a user's code count as a change."""

import logging
import sys
import threading
from functools import partial, update_wrapper
from pathlib import Path
from types import MappingProxyType

import numba
import numpy as np
import pydantic
import pytest

from pfmap_deap.experiments.design.keys import CodeHasher
from pfmap_deap.usercode.loading import ResolvedFunction
from pfmap_deap.usercode.object_digest import object_digest
from support.runs import manifest_of

FILES = {
    "mine.py": """
import helper
from kit import tool
from starred import *
RATE, TABLE = 1, {}
TABLE["a"] = 1

class Base:
    def step(self): return 1

class Stepper(Base): pass

def unused(): return 1

def mutate(one):
    "Words."
    from lazy import late
    return one, helper.assist(), tool(), star(), late(), RATE, TABLE, Stepper().step()

if __name__ == "__main__":
    print(1)
""",
    "helper.py": "import deeper\ndef assist(): return deeper.DEPTH\ndef spare(): return 1",
    "deeper.py": "DEPTH = 1",
    "kit/__init__.py": "from .tool import tool",
    "kit/tool.py": "from . import parts\ndef tool(): return parts.part()",
    "kit/parts.py": "def part(): return 1",
    "starred.py": "def star(): return 1",
    "lazy.py": "def late(): return 1",
}


def configuration_key(**entries):
    return manifest_of({"instances": ["S1"], **entries}).configurations[0].key


@pytest.mark.parametrize(
    ("file", "old", "new", "counts"),
    [
        ("mine.py", "RATE, TABLE = 1", "RATE, TABLE = 2", True),
        ("mine.py", '["a"] = 1', '["a"] = 2', True),
        ("mine.py", "step(self): return 1", "step(self): return 2", True),
        ("mine.py", "import helper", "import helper\nhelper.deeper.DEPTH = 5", True),
        ("helper.py", "deeper.DEPTH", "deeper.DEPTH + 1", True),
        ("deeper.py", "1", "2", True),
        ("kit/parts.py", "1", "2", True),
        ("starred.py", "1", "2", True),
        ("lazy.py", "1", "2", True),
        ("mine.py", "unused(): return 1", "unused(): return 2", False),
        (
            "mine.py",
            "def unused",
            "import math\nK = math.pi\ndef new(): return K\ndef unused",
            False,
        ),
        ("mine.py", '"Words."', '"Other words."  # and a comment', False),
        ("mine.py", "print(1)", "print(2)", False),
        ("helper.py", "spare(): return 1", "spare(): return 2", False),
    ],
)
def test_an_edit_counts_only_if_the_function_depends_on_it(file, old, new, counts):
    Path("kit").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    before = configuration_key(parameters={"mutate": "mine.py:mutate"})
    Path(file).write_text(FILES[file].replace(old, new))
    assert (configuration_key(parameters={"mutate": "mine.py:mutate"}) != before) == counts


NOTEBOOK = """
import numpy as np
RATE, TABLE, unused = 1, np.array([1]), 1
class Stepper:
    def step(self): return 1
def assist(): return RATE + TABLE[0] + Stepper().step()
def make(size):
    def mine(toolbox, *, mu=1): return assist(), size
    return mine
mine = make(1)
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("unused = 1,", "unused = 2,", True),
        ("[1]", "[2]", True),
        ("return 1", "return 2", True),
        ("make(1)", "make(2)", True),
        ("mu=1", "mu=2", True),
        ("]), 1", "]), 2", False),
        ("def assist", "\n# words\ndef new(): pass\ndef assist", False),
    ],
)
def test_the_same_holds_for_functions_of_a_script_or_a_notebook(old, new, counts):
    def key_of(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return configuration_key(algorithms=[names["mine"]])

    assert (key_of(NOTEBOOK) != key_of(NOTEBOOK.replace(old, new))) == counts


@pytest.mark.parametrize(
    "source",
    [
        "from lib import ops\ndef mine(toolbox, *, op='f'): getattr(ops, op)()",
        "from lib import ops\ndef call(module): module.f()\ndef mine(toolbox): call(ops)",
        "import lib.ops\ndef mine(toolbox): lib.ops.f()",
        "def mine(toolbox):\n    from lib import ops\n    ops.f()",
        "def mine(toolbox):\n    import lib.ops\n    lib.ops.f()",
    ],
)
def test_a_script_reaches_its_modules_in_many_ways(source, monkeypatch):
    Path("lib").mkdir()
    monkeypatch.syspath_prepend(Path.cwd())
    keys = set()
    for value in ("1", "22"):
        Path("lib/ops.py").write_text(f"def f(): return {value}")
        names = {"__name__": "__main__"}
        exec(source, names)
        keys.add(configuration_key(algorithms=[names["mine"]]))
        for name in ("lib", "lib.ops"):
            sys.modules.pop(name, None)
    assert len(keys) == 2


def test_the_arguments_of_a_wrapper_count():
    def mutate(one, rate): ...

    wrapped = (update_wrapper(partial(mutate, rate=rate), mutate) for rate in (1, 2))
    assert len({object_digest(one, into_files=False).digest for one in wrapped}) == 2


def stencil_of(weight):
    return numba.stencil(lambda values: weight * values[0])


def model_of(level):
    class Settings(pydantic.BaseModel):
        levels: list[int] = pydantic.Field(default=[level], max_length=3)

    return Settings


@pytest.mark.parametrize(
    "make",
    [
        lambda level: MappingProxyType({"level": level}),
        lambda level: {"level": level}.values(),
        lambda level: {level: 0}.keys(),
        lambda level: numba.typed.List([level]),
        lambda level: numba.int8 if level == 1 else numba.int16,
        stencil_of,
        model_of,
        lambda level: model_of(0)(levels=[level]),
    ],
)
def test_a_value_counts_by_its_contents_and_by_nothing_else(make):
    values = [make(1), make(1), make(2)]
    first, same, edited = (object_digest(one, into_files=False) for one in values)
    assert first == same != edited
    assert first.opaque_types == []


def test_a_value_that_cannot_be_read_is_never_taken_as_unchanged():
    def hashed(value):
        return CodeHasher().of_function(ResolvedFunction("f", lambda: value, {}, is_named=False))

    made_at_run_time = np.frompyfunc(abs, 1, 1)
    with pytest.warns(UserWarning, match="uses a ufunc, whose contents cannot be read"):
        hashes = {hashed(made_at_run_time), hashed(made_at_run_time)}
    assert len(hashes) == 2
    for harmless in (np.add, len, threading.Lock(), sys.stderr, logging.getLogger("mine")):
        assert hashed(harmless) == hashed(harmless)
