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
