"""`pfmap generate` and `info`."""

import pytest

import pfmap_deap as pf


def test_generate_takes_sizes(pfmap):
    pfmap("generate", "--receivers", 30, "--transmitters", 5, "--frequencies", 2, "--out", "g.json")
    instance = pf.load_instance("g.json")
    assert (instance.gain_db.shape, instance.frequencies) == ((30, 5), 2)
    assert "Synthetic" in instance.description


@pytest.mark.parametrize(
    ("demand_mbps", "verdict"), [(0, "limited by reach."), (20, "limited by capacity, then reach.")]
)
def test_info_says_what_limits_coverage(demand_mbps, verdict, pfmap):
    pf.save_instance(pf.Instance([[-90]] * 4 + [[-190]], demand_mbps=demand_mbps), "a.json")
    said = pfmap("info", "a.json", "--seconds", 0.4).out
    assert "Out of reach at any power: 1 ('t5')" in said
    assert verdict in said


def test_info_lists_channels_rules_and_the_current_configuration(pfmap):
    instance = pf.Instance(
        [[-90, -95]],
        channels=[6],
        objective="revenue",
        rules=[{"fixed_dbm": [40]}, {}],
        min_signal_dbm=-80,
        current_dbm={"b1": [40], "b2": [None]},
    )
    pf.save_instance(instance, "a.json")
    said = pfmap("info", "a.json", "--seconds", 0).out
    assert "Channels: 6\nObjective: revenue\nIt has a current configuration" in said
    assert "Rules: fixed_dbm for 1, a signal of at least -80 dBm\n" in said
    assert "Coverage is limited" not in said
