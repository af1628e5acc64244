"""The path loss models against reference values."""

import numpy as np
import pytest

from pfmap_deap.radio import propagation


def test_hata_meets_its_reference_value():
    path = propagation.Geometry(np.array([2000.0]), 2114, 30, 1)
    assert propagation.cost231_hata_db(path) == pytest.approx(150.64, abs=0.01)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("uma-los", [72.938, 86.236, 109.725, 137.679]), ("uma", [82.513, 106.136, 144.764, 172.075])],
)
def test_uma_meets_its_reference_values(model, expected):
    path = propagation.Geometry(np.array([10.0, 100, 1000, 5000]), 5000, 25, 1.5)
    assert propagation.MODELS[model].loss_db(path) == pytest.approx(expected, abs=0.002)


def test_sui_is_free_space_at_100_m_and_rises_by_its_exponent():
    path = propagation.Geometry(np.array([100.0, 1000]), 2000, 30, 2)
    exponent = 4.0 - 0.0065 * 30 + 17.1 / 30
    expected = [78.46, 78.46 + 10 * exponent]
    assert propagation.MODELS["sui"].loss_db(path) == pytest.approx(expected, abs=0.01)
