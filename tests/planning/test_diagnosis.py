"""Why receivers are unserved."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose


def test_each_cause_of_being_unserved_is_told_apart():
    gain_db = [[-100, -150], [-100, -150], [-100, -100], [-135, -150], [-160, -160]]
    instance = pf.Instance(gain_db, demand_mbps=20)
    diagnosis = diagnose(instance, pf.evaluate(instance, {"b1": [30], "b2": [30]}))
    assert list(diagnosis.status) == ["served", "capacity", "interference", "too weak", "too weak"]
    assert diagnosis.sir_db[0] == pytest.approx(-70 - 10 * np.log10(10**-9.85 + 1e-12))
