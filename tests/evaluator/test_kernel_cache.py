"""Where kernels are cached if the install cannot be written to, and when they are recompiled."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pfmap_deap as pf

KERNEL = """
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.evaluator.part import part

@kernel
def whole():
    return part()
"""
PART = """
from pfmap_deap.evaluator.jit import helper
from pfmap_deap.model.constant import CONSTANT

@helper
def part():
    return CONSTANT + {}
"""
CALL = "from pfmap_deap.{} import whole; print(whole(), len(whole.stats.cache_hits))"
# A file where a folder is needed stops root as well, which permissions do not.
NOWHERE = "/dev/null/nowhere"


@pytest.fixture
def install():
    package = Path("install/pfmap_deap")
    shutil.copytree(Path(pf.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "evaluator/__pycache__").touch()
    (package / "evaluator/whole.py").write_text(KERNEL)
    (package / "evaluator/part.py").write_text(PART.format(1))
    (package / "model/constant.py").write_text("CONSTANT = 10")
    Path("temporary").mkdir()
    return package


def call(home, module="evaluator.whole", **variables):
    """The kernel's value, whether it came from a cache, and any warning."""
    environment = {"HOME": home, "TMPDIR": str(Path("temporary").absolute())} | variables
    command = [sys.executable, "-B", "-c", CALL.format(module)]
    done = subprocess.run(command, cwd="install", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return *map(int, done.stdout.split()), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("has_home", [True, False])
def test_kernels_are_cached_elsewhere_and_an_upgrade_replaces_them(install, has_home, tmp_path):
    home = str(tmp_path / "home") if has_home else NOWHERE
    assert call(home) == (11, 0, "")
    assert call(home, NUMBA_CACHE_DIR=NOWHERE) == (11, 1, "")
    assert list(Path("home" if has_home else "temporary").rglob("*.nbi"))
    (install / "evaluator/part.py").write_text(PART.format(2))
    assert call(home) == (12, 0, "")
    (install / "model/constant.py").write_text("CONSTANT = 20")
    assert call(home) == (22, 0, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel_package", "helper_package"),
    [
        ("evaluator", "evaluator.nested"),
        ("search", "search.nested"),
        ("search.nested", "search"),
    ],
)
def test_an_edit_in_another_folder_of_the_package_replaces_a_kernel(
    install, kernel_package, helper_package
):
    kernel_folder = install / kernel_package.replace(".", "/")
    helper_folder = install / helper_package.replace(".", "/")
    for folder in (kernel_folder, helper_folder):
        folder.mkdir(exist_ok=True)
        (folder / "__init__.py").touch()
    source = KERNEL.replace("evaluator.part", f"{helper_package}.part")
    (kernel_folder / "whole.py").write_text(source)
    module = f"{kernel_package}.whole"
    (helper_folder / "part.py").write_text(PART.format(1))
    assert call(NOWHERE, module) == (11, 0, "")
    assert call(NOWHERE, module) == (11, 1, "")
    (helper_folder / "part.py").write_text(PART.format(2))
    assert call(NOWHERE, module) == (12, 0, "")


@pytest.mark.usefixtures("install")
def test_a_folder_that_others_can_write_to_is_no_cache():
    shared = Path(f"temporary/pfmap-deap-cache-{os.getuid()}")
    shared.mkdir()
    shared.chmod(0o777)
    value, _, warning = call(NOWHERE)
    assert (value, list(shared.iterdir())) == (11, [])
    assert "Set NUMBA_CACHE_DIR" in warning


@pytest.mark.slow
@pytest.mark.usefixtures("install")
def test_each_kind_of_processor_has_a_folder_of_its_own(tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for target in ({}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": ""}):
        assert call(NOWHERE, **shared, **target) == (11, 0, "")
    assert len(list((tmp_path / "cache").iterdir())) == 3


@pytest.mark.slow
def test_the_default_search_is_compiled_although_users_functions_are_not(tmp_path):
    program = (
        "import numba, pfmap_deap as pf\n"
        "def own(): pass\n"
        "print(pf.solve('S1', generations=2, seed=1).value, numba.njit(own) is own)"
    )
    variables = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.stdout == f"{pf.solve('S1', generations=2, seed=1).value} True\n", done.stderr
