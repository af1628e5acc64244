"""The plan that a planner would make without a search."""

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.evaluator import Evaluator


def conventional_genes(evaluator: Evaluator) -> Genes:
    """Each transmitter is on one frequency, at its highest power, and locked ones stay.

    The most troubled choose first, and take the frequency on which they cause and suffer the least
    interference from those that have chosen.
    """
    gene_bounds = evaluator.gene_bounds
    trouble = _interference(evaluator)
    trouble += trouble.T
    genes = gene_bounds.highest * gene_bounds.locked[:, None]
    met = trouble[:, gene_bounds.locked] @ (genes[gene_bounds.locked] > 0)
    for b in np.argsort(-trouble.sum(axis=1), kind="stable"):
        if gene_bounds.highest[b].any() and not gene_bounds.locked[b]:
            f = np.where(gene_bounds.highest[b] > 0, met[b], np.inf).argmin()
            genes[b, f] = gene_bounds.highest[b, f]
            met[:, f] += trouble[b]
    return gene_bounds.repair(genes.ravel())


def _interference(evaluator: Evaluator) -> Floats:
    """Row a, column b: b's signal as a share of a's, summed over those who hear a best."""
    radio, by_receiver = evaluator.radio, evaluator.by_receiver
    power_mw = radio.power_mw[evaluator.gene_bounds.highest.max(axis=1)]
    found = np.zeros((len(power_mw), len(power_mw)), np.float32)
    for t in np.flatnonzero(radio.weight * np.diff(by_receiver.first)):
        own = slice(by_receiver.first[t], by_receiver.first[t + 1])
        source = by_receiver.transmitter[own]
        heard_mw = by_receiver.gain[own] * power_mw[source]
        serving_mw = heard_mw * radio.serves[source]
        best = serving_mw.argmax()
        if serving_mw[best] >= max(radio.threshold[0] * radio.noise_mw, radio.min_signal_mw):
            found[source[best], source] += radio.weight[t] * np.minimum(
                heard_mw / heard_mw[best], 1
            )
    np.fill_diagonal(found, 0)
    return found  # type: ignore[return-value]
