"""A power vector whose changes are valued one at a time, for a local search in Python.

It uses the annealer's incremental state, but skips no faint signal. A change that has been tried
stays applied until the next one, so that trying and keeping take one call of the kernel together.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import Records, bind_kernel, expanded, int64, kernel, record_type
from pfmap_deap.search.association import (
    Association,
    commit_cell,
    list_affected,
    make_association,
    reassociate,
    rebuild_association,
    undo_reassociation,
    value_touched_cells,
)
from pfmap_deap.search.blocked_network import BlockedNetwork, blocked_network_of
from pfmap_deap.search.interference import (
    InterferenceState,
    apply_move,
    fits_undo_log,
    make_interference_state,
    rebuild_interference,
    resum_loud_receivers,
    undo_move,
)
from pfmap_deap.search.links import as_hint, from_hint
from pfmap_deap.search.move import MAX_CHANGES, Move, make_move

# What the kernel is asked to do in place of trying a locus.
_SETTLE = -1  # only keep or drop the change on trial
_TRY_MOVE = -2  # try what has been written into the move
_REBUILD = -3
_TOO_LARGE = -1.0  # the value of a move for which the undo log has no room
_CHANGES_BETWEEN_REBUILDS = 5000  # Rounding errors add up until then.

# The accepted value, and the change on trial with the lengths of its undo logs.
_TRIAL = record_type(
    value="f8",
    gain="f8",
    is_open="?",
    saved_blocks="i8",
    changed_links="i8",
    affected="i8",
    touched="i8",
)


class _State(NamedTuple):
    genes: Genes  # the accepted levels, by transmitter and frequency
    move: Move
    trial: Records  # one _TRIAL


class IncrementalVector:
    """Call `load`, and then any number of times `try_locus` or `try_genes`, and perhaps `keep`."""

    def __init__(self, evaluator: Evaluator) -> None:
        network = self._network = blocked_network_of(evaluator)
        self._receivers = evaluator.instance.receivers
        self._association = make_association(network)
        genes = np.zeros((network.transmitters, network.frequencies), np.int16)
        self._state = _State(genes, make_move(), np.zeros(1, _TRIAL))
        interference = make_interference_state(network)
        self._step = bind_kernel(_step, network, interference, self._association, self._state)
        self._keeps_trial = False
        self._kept_changes = 0
        # A trial that was too large to undo is loaded whole. This is the vector before it.
        self._replaced: tuple[Genes, Links] | None = None

    @property
    def is_exact(self) -> bool:
        """Whether no cell can be full, so that values are those of the best assignment."""
        return self._network.capacity_mhz == np.inf

    def load(self, genes: Genes, hint: Links | None) -> float:
        """Start from these genes, with the receivers in the cells of `hint`. Return the value."""
        self._state.trial["is_open"] = False
        self._state.genes[:] = genes.reshape(self._state.genes.shape)
        self._association.link[:] = from_hint(self._network, hint)
        self._keeps_trial = False
        self._replaced = None
        return self._call(_REBUILD)

    def try_locus(self, locus: int, level: int) -> float:
        """The value with one gene changed. Neither argument is checked."""
        if self._replaced or self._kept_changes > _CHANGES_BETWEEN_REBUILDS:
            self._settle()
        return self._call(locus, level)

    def try_genes(self, genes: Genes) -> float:
        """The value of other genes, which is quick to find if few of them differ."""
        self._settle()
        accepted = self._state.genes.ravel()
        loci: Ints = np.flatnonzero(genes != accepted)
        if len(loci) <= MAX_CHANGES:
            transmitters, frequencies = np.divmod(loci, self._network.frequencies)
            self._state.move.write(transmitters, frequencies, genes[loci])
            if (value := self._call(_TRY_MOVE)) != _TOO_LARGE:
                return value
        replaced = accepted.copy(), self.hint()
        value = self.load(genes, replaced[1])
        self._replaced = replaced
        return value

    def keep(self) -> None:
        """Accept the last trial. Otherwise the next one drops it."""
        self._keeps_trial = True
        self._replaced = None
        self._kept_changes += 1

    def hint(self) -> Links:
        """The receivers' cells in the last trial."""
        return as_hint(self._network, self._association.link, self._receivers)

    def _settle(self) -> None:
        if self._replaced:
            self.load(*self._replaced)
        elif self._kept_changes > _CHANGES_BETWEEN_REBUILDS:
            self._kept_changes = 0
            self._call(_REBUILD)
        else:
            self._call(_SETTLE)

    def _call(self, locus_or_request: int, level: int = 0) -> float:
        value: float = self._step(self._keeps_trial, locus_or_request, level)
        self._keeps_trial = False
        return value


@kernel
def _step(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    state: _State,
    keeps_trial: bool,
    locus: int,
    level: int,
) -> float:
    """Keep or drop the open trial. Then try a level, or do what a negative `locus` asks for."""
    trial, move = state.trial[0], state.move
    if trial.is_open:
        _close_trial(network, interference, association, state, keeps_trial)
    if locus == _REBUILD:
        for b in range(len(state.genes)):
            for f in range(network.frequencies):
                interference.emitted_mw[f, b] = network.power_mw[state.genes[b, f]]
        rebuild_interference(network, interference, 0.0)
        trial.value = rebuild_association(network, interference, association)
    if locus in (_SETTLE, _REBUILD):
        return float(trial.value)
    if locus >= 0:
        change = move.changes[0]
        change.transmitter, change.frequency = divmod(locus, network.frequencies)
        change.level = level
        move.size[0] = 1 if state.genes[change.transmitter, change.frequency] != level else 0
    elif not fits_undo_log(interference, move, int64(2)):
        return _TOO_LARGE

    saved_blocks, changed_links = apply_move(network, interference, move)
    changed_links = resum_loud_receivers(network, interference, move, state.genes, changed_links)
    affected = list_affected(network, interference, association, changed_links)
    touched = reassociate(network, interference, association, affected)
    trial.gain, _ = value_touched_cells(network, association, touched)
    trial.saved_blocks, trial.changed_links = saved_blocks, changed_links
    trial.affected, trial.touched = affected, touched
    trial.is_open = True
    return float(max(trial.value + trial.gain, 0.0))


@expanded
def _close_trial(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    state: _State,
    keeps_trial: bool,
) -> None:
    trial, move = state.trial[0], state.move
    trial.is_open = False
    if keeps_trial:
        trial.value += trial.gain
        for i in range(trial.touched):
            commit_cell(association, association.touched_cells[i])
        for i in range(move.size[0]):
            change = move.changes[i]
            state.genes[change.transmitter, change.frequency] = change.level
    else:
        undo_reassociation(network, association, trial.affected)
        undo_move(network, interference, move, state.genes, trial.saved_blocks, trial.changed_links)
