"""What the plots say of a view that they cannot draw."""

import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from support.stored import stored


@pytest.mark.parametrize(
    ("entries", "view", "message"),
    [
        ({}, "coverage", "has no receiver positions"),
        ({"receiver_xy": [[0, 0]]}, "height", "by: should be one of coverage, server"),
        ({"receiver_xy": [[0, 0]], "demand_mbps": 1}, "rate", "has no map by rate"),
    ],
)
def test_a_map_needs_positions_and_a_view_that_fits(entries, view, message):
    instance = pf.Instance([[-90]], **entries)
    with pytest.raises(pf.InputError, match=message):
        pf.plots.plot_map(instance, pf.conventional_plan(instance), view, Figure().subplots())


def test_an_axis_must_be_one_that_the_experiment_has():
    results = stored(lambda *_: 1, repetitions=1, sweep={"k": [1, 2]})
    with pytest.raises(pf.InputError, match="against: should be evaluations or seconds"):
        pf.plots.plot_ecdf(results, against="generations")
    with pytest.raises(pf.InputError, match="k and m are not swept together"):
        pf.plots.plot_heat_map(results, "k", "m", ax=Figure().subplots())
