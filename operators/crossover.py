"""The paper's ΔCOV crossover."""

from pfmap_deap.arrays import Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import inlined, kernel
from pfmap_deap.evaluator.network import GainsByTransmitter, Radio
from pfmap_deap.evaluator.paper_rule import (
    ABOVE,
    Tally,
    absorb,
    admit_all,
    clear,
    fill,
    loudest,
    offer,
    within_levels,
)
from pfmap_deap.operators.individual import Individual


def delta_cov_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator
) -> tuple[Individual, Individual]:
    """Replace two parents by their children, in place.

    Both children start all off. Locus by locus, the first takes the parent's level that gives it
    more coverage (the first parent's on a tie), and the second takes the other.
    """
    if first != second:
        ours, theirs = evaluator.genes(first), evaluator.genes(second)
        couple = ours.tobytes() + theirs.tobytes()
        if known := evaluator.children.get(couple):
            ours[:], theirs[:] = known
        else:
            network = (
                evaluator.radio,
                evaluator.by_transmitter,
                evaluator.tally,
                evaluator.windows,
            )
            if not _cross(*network, ours, theirs):
                evaluator.check_levels(ours)
                evaluator.check_levels(theirs)
            evaluator.children.keep(couple, (ours.copy(), theirs.copy()))
        if not isinstance(first, Individual) or not isinstance(second, Individual):
            for locus in range(len(first)):
                first[locus], second[locus] = int(ours[locus]), int(theirs[locus])
    return first, second


@inlined
def _hears_all(by_transmitter: GainsByTransmitter, b: int) -> bool:
    run = by_transmitter.runs[by_transmitter.first[b]]
    return bool(run[1] - run[0] == by_transmitter.runs[-1, 1])


@kernel
def _cross(
    radio: Radio,
    by_transmitter: GainsByTransmitter,
    tally: Tally,
    windows: Ints,
    first: Genes,
    second: Genes,
) -> bool:
    """The child grows in transmitter order, so the tally only ever absorbs finished transmitters.

    Equal levels need no evaluation, and off is worth what the child was worth already. A candidate
    is scored inside its transmitter's window only: nobody outside it can tell the two apart.
    """
    if not (within_levels(radio, first) and within_levels(radio, second)):
        return False
    frequencies = radio.frequencies
    last = len(first) - 1
    while last >= 0 and first[last] == second[last]:
        last -= 1
    clear(tally)
    fill(tally.best_score, -1.0)
    value, start, end = 0.0, 0, 0  # the child's worth in a window; negative when unknown
    shown = 0  # receivers' choices reflect the transmitters before this one
    for b in range(last // frequencies + 1):
        if start != windows[b, 0] or end != windows[b, 1]:
            value, start, end = -1.0, windows[b, 0], windows[b, 1]
        loci = range(b * frequencies, (b + 1) * frequencies)
        fill(tally.emitted_mw, 0.0)
        contested = False
        for locus in loci:
            contested |= first[locus] != second[locus]
        if contested and not _hears_all(by_transmitter, b):
            for finished in range(shown, b):
                offer(radio, by_transmitter, tally, finished)
        shown = b if contested else shown
        for locus in loci:
            f = locus - b * frequencies
            if first[locus] != second[locus]:
                ours = theirs = value
                for side in range(2):
                    level = second[locus] if side else first[locus]
                    if level or value < 0:
                        tally.emitted_mw[f] = radio.power_mw[level]
                        offer(radio, by_transmitter, tally, b)
                        worth = admit_all(radio, tally, start, end)
                        ours, theirs = (ours, worth) if side else (worth, theirs)
                value = ours
                if theirs > ours * ABOVE:
                    first[locus], second[locus], value = second[locus], first[locus], theirs
            elif first[locus]:
                value = -1.0
            tally.emitted_mw[f] = radio.power_mw[first[locus]]
        if loudest(tally) > 0:
            absorb(radio, by_transmitter, tally, b)
    return True
