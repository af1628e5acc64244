"""What a test does when a system package that it needs is not installed."""

import os
from typing import NoReturn

import pytest


def missing(reason: str) -> NoReturn:
    """Skip the running test, or fail it if the environment has PFMAP_REQUIRE_TOOLS=1.

    CI sets that variable, so that a tool which was not installed cannot pass unnoticed.
    """
    if os.environ.get("PFMAP_REQUIRE_TOOLS") == "1":
        pytest.fail(f"{reason} (PFMAP_REQUIRE_TOOLS=1 forbids skipping)", pytrace=False)
    pytest.skip(reason)
