"""The paper's ΔCOV crossover.

Layout. The kernel works in place on the parents' genes, and on the evaluator's `RuleState`. The
first child grows in transmitter order: its finished transmitters are in the state's sums, the one
being decided is the state's candidate, and all later ones are off. So trying a level takes one
pass over one transmitter's receivers, and not a whole evaluation.

Invariant. Whenever two levels are compared, the state's choices are current for every receiver in
the transmitter's window (see `make_windows`). No receiver outside the window can tell the two
levels apart, so only the window is scored.
"""

from pfmap_deap.arrays import Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import Records, inlined, kernel
from pfmap_deap.evaluator.network import GainsByTransmitter, Radio
from pfmap_deap.evaluator.paper_rule import (
    ABOVE,
    UNUSABLE,
    RuleState,
    add_transmitter,
    admit_all,
    choose_links,
    clear,
    highest_power_mw,
    within_levels,
)
from pfmap_deap.evaluator.vector_ops import fill
from pfmap_deap.operators.individual import Individual, gene_bytes, set_genes

# In place of the child's value, when that has to be computed again.
_UNKNOWN = -1.0


def delta_cov_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator
) -> tuple[Individual, Individual]:
    """Replace two parents by their children with the paper's ΔCOV crossover.

    Both children start all off. Locus by locus, the first takes the parent's level that gives it
    more coverage, and the second takes the other. On a tie, the first child follows the first
    parent.

    Args:
        first: One parent, which becomes the first child.
        second: The other parent, which becomes the second child.
        evaluator: The toolbox's `evaluator`.

    Returns:
        The two children.
    """
    first_bytes, second_bytes = gene_bytes(first, evaluator), gene_bytes(second, evaluator)
    if first_bytes == second_bytes:
        return first, second
    parents = first_bytes + second_bytes
    found = evaluator.children.get(parents)
    if found is None:
        found = evaluator.children.keep(parents, _children(first, second, evaluator))
    first_genes, second_genes, scorings = found
    set_genes(first, first_genes)
    set_genes(second, second_genes)
    evaluator.uncounted_scorings += scorings  # cached work counts, as a cached evaluation does
    return first, second


def _children(
    first: Individual, second: Individual, evaluator: Evaluator
) -> tuple[Genes, Genes, int]:
    """The genes of both children, and the number of candidates that were scored for them."""
    first_genes, second_genes = evaluator.genes(first).copy(), evaluator.genes(second).copy()
    scorings = evaluator.bound(_cross)(first_genes, second_genes)
    if scorings < 0:
        evaluator.check_levels(first_genes)
        evaluator.check_levels(second_genes)
    return first_genes, second_genes, scorings


@kernel
def _cross(
    radio: Radio,
    by_transmitter: GainsByTransmitter,
    state: RuleState,
    windows: Records,
    first: Genes,
    second: Genes,
) -> int:
    """Turn the parents into their children, and return how many candidates that scored.

    The result is -1 if a gene is not a level.

    The calls of `choose_links` stay in this one function, because each further function around it
    would have Numba optimise its code once more.
    """
    if not (within_levels(radio, first) and within_levels(radio, second)):
        return -1
    frequencies = radio.frequencies
    scorings = 0
    last_difference = len(first) - 1
    while last_difference >= 0 and first[last_difference] == second[last_difference]:
        last_difference -= 1
    clear(state)
    fill(state.best_margin_mw, UNUSABLE)
    value = _UNKNOWN  # of the first child so far, within the window
    start, end = 0, 0  # the window
    first_stale = 0  # receivers in range of this transmitter or a later one may have stale choices

    for b in range(last_difference // frequencies + 1):
        window = windows[b]
        if start != window.start or end != window.end:
            start, end = window.start, window.end
            value = _UNKNOWN
        first_locus = b * frequencies
        fill(state.emitted_mw, 0.0)
        if _differ(first, second, first_locus, first_locus + frequencies):
            if not _reaches_everybody(by_transmitter, b):
                # With `emitted_mw` at 0, this only brings the choices up to date with the sums.
                for finished in range(first_stale, b):
                    choose_links(radio, by_transmitter, state, finished)
            first_stale = b

        for f in range(frequencies):
            locus = first_locus + f
            first_level, second_level = first[locus], second[locus]
            if first_level != second_level:
                value_if_off = value
                for level in (first_level, second_level):
                    level_value = value_if_off
                    if level or value_if_off == _UNKNOWN:
                        state.emitted_mw[f] = radio.power_mw[level]
                        choose_links(radio, by_transmitter, state, b)
                        level_value = admit_all(radio, state, start, end)
                        scorings += 1
                    if level == first_level:
                        value = level_value
                    elif level_value > value * ABOVE:
                        first[locus], second[locus] = second_level, first_level
                        value = level_value
            elif first_level:
                value = _UNKNOWN  # equal levels need no comparison, but they change the value
            state.emitted_mw[f] = radio.power_mw[first[locus]]

        if highest_power_mw(state.emitted_mw) > 0:
            add_transmitter(radio, by_transmitter, state, b)
    return scorings


@inlined
def _differ(first: Genes, second: Genes, start: int, end: int) -> bool:
    """Whether the parents differ at any locus from `start` up to `end`."""
    differ = False
    for locus in range(start, end):
        differ |= first[locus] != second[locus]
    return differ


@inlined
def _reaches_everybody(by_transmitter: GainsByTransmitter, b: int) -> bool:
    """Whether one run of transmitter b holds all receivers, so that it renews every choice.

    For a transmitter without runs, this is the answer of the next one that has any. That is safe,
    because its own window is empty and the next one then renews every choice.
    """
    run = by_transmitter.runs[by_transmitter.first[b]]
    everybody = by_transmitter.runs[-1]  # the run of the silent transmitter
    return bool(run.end - run.start == everybody.end)
