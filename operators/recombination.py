"""The crossovers besides the paper's. Most pass on regions or whole frequencies."""

import numpy as np
from deap import tools

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, assignment_hint, gene_array, set_genes
from pfmap_deap.search.annealer import Annealer, annealer_of
from pfmap_deap.search.neighbours import connected_components

_RANDOM_REGIONS = 12  # that the partition crossover tries
_SMALL_REGION_SIZES = (2, 13)  # in transmitters; the second is one past the largest


def two_point_crossover(first: Individual, second: Individual) -> tuple[Individual, Individual]:
    """DEAP's `cxTwoPoint`, on lists. On NumPy arrays, it would lose one parent's genes."""
    ours, theirs = tools.cxTwoPoint(gene_array(first).tolist(), gene_array(second).tolist())
    set_genes(first, np.array(ours, np.int16))
    set_genes(second, np.array(theirs, np.int16))
    return first, second


def match_frequencies(ours: Genes | Flags, theirs: Genes | Flags, interchangeable: Flags) -> Ints:
    """For each of our frequencies, the one of theirs that plays its part. Rows are transmitters.

    Equal plans may number differently the frequencies that no rule tells apart. So frequencies are
    paired by how many transmitters use both. Taking the best pairs greedily is nearly always
    optimal for so few, and avoids the time that importing SciPy takes.
    """
    frequencies = len(interchangeable)
    match = np.zeros(frequencies, np.int64)
    if frequencies == 1:
        return match
    shared_transmitters = (ours > 0).T.astype(float) @ (theirs > 0)
    agreement = np.where(interchangeable, shared_transmitters, -1)
    for _ in range(frequencies):
        our_f, their_f = divmod(int(agreement.argmax()), frequencies)
        match[our_f] = their_f
        agreement[our_f, :] = -1
        agreement[:, their_f] = -1
    return match


def aligned_to(ours: np.ndarray, theirs: np.ndarray, interchangeable: Flags) -> np.ndarray:
    """Their rows, with the frequencies renumbered to match ours."""
    return theirs[:, match_frequencies(ours, theirs, interchangeable)]


def region_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual, Individual]:
    """Swap the powers of a region of up to half the transmitters, with frequencies aligned."""
    annealer = annealer_of(evaluator)
    transmitters = evaluator.instance.transmitters
    region = annealer.random_region(rng, int(rng.integers(1, transmitters // 2 + 2)))
    _swap_region(first, second, region, annealer)
    return first, second


def small_region_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual, Individual]:
    """Swap the powers of a few neighbouring transmitters, with frequencies aligned.

    Restarts settle on different layouts in each crowded place, and annealing cannot pass from one
    to another. A small region carries one such layout, and has a short border to repair.
    """
    annealer = annealer_of(evaluator)
    size = int(np.exp(rng.uniform(*np.log(_SMALL_REGION_SIZES))))
    _swap_region(first, second, annealer.random_region(rng, size), annealer)
    return first, second


def _swap_region(first: Individual, second: Individual, region: Ints, annealer: Annealer) -> None:
    ours = gene_array(first).reshape(annealer.genes.shape)
    theirs = gene_array(second).reshape(annealer.genes.shape)
    our_levels = ours[region]
    their_levels = theirs[region]
    match = match_frequencies(our_levels, their_levels, annealer.interchangeable)
    ours[region] = their_levels[:, match]
    theirs[region[:, None], match] = our_levels
    set_genes(first, ours.ravel())
    set_genes(second, theirs.ravel())


def partition_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual, Individual]:
    """The first takes each part of the second that makes it better; the second stays as it is.

    The parts are the independent components of the transmitters in which they differ. Interference
    often joins those into one, so random regions are tried as well.
    """
    annealer = annealer_of(evaluator)
    first_genes = evaluator.repaired(first)
    theirs = evaluator.repaired(second).reshape(annealer.genes.shape)
    annealer.load(first_genes, assignment_hint(first), annealer.adjustable)
    for part in _parts_to_try(annealer, theirs, rng):
        levels = aligned_to(annealer.genes[part], theirs[part], annealer.interchangeable)
        annealer.try_levels(part, levels)
        evaluator.uncounted_scorings += 1
    genes, links = annealer.incumbent()
    set_genes(first, genes)
    if isinstance(first, Individual):
        first.links = links
    return first, second


def _parts_to_try(annealer: Annealer, theirs: Genes, rng: np.random.Generator) -> list[Ints]:
    """The components in which the annealer's genes differ from theirs, and some random regions."""
    ours = annealer.genes
    differs = (ours != aligned_to(ours, theirs, annealer.interchangeable)).any(axis=1)
    # The sizes are log-uniform, from 2 to about 60% of the transmitters.
    sizes = np.exp(rng.uniform(0.7, np.log(0.6 * len(ours) + 2), _RANDOM_REGIONS)).astype(int)
    if not differs.any():
        return []
    regions = [annealer.random_region(rng, size) for size in sizes]
    return connected_components(annealer.neighbours, differs) + regions


def class_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator
) -> tuple[Individual, Individual]:
    """The parents take turns to pass on a whole frequency, as colour classes are in HEAD.

    HEAD is a memetic algorithm for graph colouring. Each parent gives the frequency that serves the
    most weight among the receivers that the child's earlier frequencies do not serve.
    """
    shape = (evaluator.instance.transmitters, -1)
    parents = [evaluator.repaired(parent).copy() for parent in (first, second)]
    serving_frequencies = [_serving_frequencies(evaluator, genes) for genes in parents]
    interchangeable = annealer_of(evaluator).interchangeable
    for first_donor, child in enumerate((first, second)):
        levels = gene_array(child).reshape(shape)
        unserved_weight = evaluator.radio.weight.copy()
        for f, is_allowed in enumerate(interchangeable):
            donor = (first_donor + f) % 2
            serving = serving_frequencies[donor]
            # The first bin collects the receivers that the donor does not serve.
            weight_served = np.bincount(serving + 1, unserved_weight, len(is_allowed) + 1)[1:]
            chosen = np.where(is_allowed, weight_served, -1).argmax()
            levels[:, f] = parents[donor].reshape(shape)[:, chosen]
            unserved_weight[serving == chosen] = 0
        set_genes(child, levels.ravel())
    return first, second


def _serving_frequencies(evaluator: Evaluator, genes: Genes) -> np.ndarray:
    """The frequency on which each receiver is served, or -1."""
    evaluator.uncounted_scorings += 1
    _, frequencies, _ = evaluator.best_links(genes, None, tries=0).T
    return np.asarray(frequencies)
