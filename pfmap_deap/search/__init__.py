"""Simulated annealing of power vectors, and the simple plans that need no search.

Other packages use `annealer`, `single_changes`, `balanced_changes`, `caps`, `neighbours`, `simple`
and `conventional`, and the kinds in `move`. The annealer's kernels are best read in this order:

    simd             vectors of eight floats, and masks
    sampling         random numbers, and sets from which to draw
    blocked_network  the instance, arranged for vector instructions
    links            a cell and a profile in one integer, and its form for the evaluator
    move             the changes of level that are tried together
    interference     what each receiver hears, and which links it could use
    association      which link each receiver uses, and what each cell is worth
    proposals        how each kind of move is drawn
    bonuses          what makes moves that serve a long-unserved receiver likelier to be accepted
    chain            the scores, and the best vector so far
    metropolis       the loop that accepts or rejects moves
    sharing          for throughput, in place of interference and association
    sharing_loop     for throughput, in place of metropolis
    movers           either set of kernels, as the annealer calls it

In the kernels, `t` is a receiver (a test point), `b` a transmitter (a base station) and `f` a
frequency. A cell is one transmitter on one frequency, and has the number `b * frequencies + f`.
Kernels cannot allocate, so all state is in named tuples of arrays that are made once.
"""
