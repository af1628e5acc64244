"""Plans under errors in the gains."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose, estimate_robustness


def test_a_link_at_its_threshold_holds_half_of_the_time():
    instance = pf.Instance([[-129.1, -np.inf]] * 200 + [[-90, -np.inf]] * 100)
    found = estimate_robustness(
        diagnose(instance, pf.evaluate(instance, {"b1": [40], "b2": [None]}))
    )
    assert found == pytest.approx((200, 200), abs=5)
