"""The plan that a planner would make without a search."""

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.evaluator.network import GainsByReceiver, Radio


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
    power_mw = radio.power_mw[evaluator.gene_bounds.highest.max(axis=1)]
    matrix = np.zeros((len(power_mw), len(power_mw)), np.float32)
    _add_disturbances(radio, evaluator.by_receiver, power_mw, matrix)
    np.fill_diagonal(matrix, 0)
    return matrix


@kernel
def _add_disturbances(
    radio: Radio, by_receiver: GainsByReceiver, power_mw: Floats, matrix: NDArray[np.float32]
) -> None:
    for t in range(len(radio.weight)):
        start, end = by_receiver.first[t], by_receiver.first[t + 1]
        server, server_mw = -1, 0.0
        for i in range(start, end):
            b = by_receiver.transmitter[i]
            serving_mw = by_receiver.gain[i] * power_mw[b] * radio.serves[b]
            if serving_mw > server_mw:
                server, server_mw = b, serving_mw
        if server >= 0 and server_mw >= radio.weakest_usable_mw:
            for i in range(start, end):
                b = by_receiver.transmitter[i]
                share = min(by_receiver.gain[i] * power_mw[b] / server_mw, 1.0)
                matrix[server, b] += radio.weight[t] * share
