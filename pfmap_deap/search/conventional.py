"""The plan that a planner would make without a search."""

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Genes
from pfmap_deap.evaluator.evaluator import Evaluator


def conventional_genes(evaluator: Evaluator) -> Genes:
    """Put each transmitter on one frequency at its highest power. Locked ones stay as they are.

    This is greedy graph colouring. The transmitters with the most interference choose first. Each
    takes the frequency on which it causes and suffers the least among those that have chosen.
    """
    bounds = evaluator.gene_bounds
    conflict = _interference_matrix(evaluator)
    conflict += conflict.T
    genes = np.zeros_like(bounds.highest)
    genes[bounds.locked] = bounds.highest[bounds.locked]
    # By transmitter and frequency: its conflict with the transmitters that are there so far.
    conflict_on = conflict[:, bounds.locked] @ (genes[bounds.locked] > 0)
    for b in np.argsort(-conflict.sum(axis=1), kind="stable"):
        if bounds.highest[b].any() and not bounds.locked[b]:
            f = np.where(bounds.highest[b] > 0, conflict_on[b], np.inf).argmin()
            genes[b, f] = bounds.highest[b, f]
            conflict_on[:, f] += conflict[b]
    return bounds.repair(genes.ravel())


def _interference_matrix(evaluator: Evaluator) -> NDArray[np.float32]:
    """How much each transmitter (column) disturbs each server (row), with all at full power.

    An entry is the transmitter's signal as a share of the server's, at most 1, summed by weight
    over the receivers that hear that server best.
    """
    radio = evaluator.radio
    by_receiver = evaluator.by_receiver
    power_mw = radio.power_mw[evaluator.gene_bounds.highest.max(axis=1)]
    matrix = np.zeros((len(power_mw), len(power_mw)), np.float32)
    hears_any = np.diff(by_receiver.first) > 0
    for t in np.flatnonzero(hears_any & (radio.weight != 0)):
        heard = slice(by_receiver.first[t], by_receiver.first[t + 1])
        transmitters = by_receiver.transmitter[heard]
        signal_mw = by_receiver.gain[heard] * power_mw[transmitters]
        serving_mw = signal_mw * radio.serves[transmitters]
        best = serving_mw.argmax()
        if serving_mw[best] >= radio.weakest_usable_mw:
            shares = np.minimum(signal_mw / signal_mw[best], 1)
            matrix[transmitters[best], transmitters] += radio.weight[t] * shares
    np.fill_diagonal(matrix, 0)
    return matrix
