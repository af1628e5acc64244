"""Reading the hosts that a user names in flags and files."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.cluster.hosts import find_hosts


def test_host_files_and_flags():
    Path("hosts").write_bytes(b"\xef\xbb\xbf# nodes\r\na 4\r\nb slots=2\r\n\r\nc # spare\r\n")
    assert find_hosts(["d:3"], Path("hosts"), 8) == [("d", 3), ("a", 4), ("b", 2), ("c", 8)]
    for entry in ("-oProxyCommand=x", "a:0", "a;b"):
        with pytest.raises(pf.InputError, match="should be HOST"):
            find_hosts([entry], None, None)
