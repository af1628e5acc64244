"""The evaluator's checks of genes, and the attributes that users' code reads."""

import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.network import make_radio
from support.instances import awkward


@pytest.mark.parametrize("gene", [-1, 4, 1.5])
def test_a_gene_that_is_no_level_is_refused(gene):
    toolbox = pf.make_toolbox(awkward(1, transmitters=2, frequencies=1, levels=3))
    with pytest.raises(pf.InputError, match="gene 1"):
        toolbox.evaluate([1, gene])


def test_the_released_attribute_names_still_work():
    evaluator = pf.make_toolbox(pf.Instance([[-90, -100]])).evaluator
    assert evaluator.audiences.gain is evaluator.by_transmitter.gain
    assert evaluator.hearing is evaluator.by_receiver
    assert evaluator.permits is evaluator.gene_bounds


@pytest.mark.parametrize(
    ("min_signal_dbm", "expected_mw"), [(None, 1e-9), (-95, 1e-9), (-80, 1e-8)]
)
def test_the_weakest_usable_signal_meets_both_limits(min_signal_dbm, expected_mw):
    instance = pf.Instance([[-90]], noise_dbm=-100, profiles=[("low", 10, 1), ("high", 20, 2)])
    radio = make_radio(instance.replace(min_signal_dbm=min_signal_dbm), "coverage")
    assert radio.weakest_usable_mw == pytest.approx(expected_mw, rel=1e-6, abs=0)
