"""What a careful NumPy user would write instead of using branchfit. Binomial control only."""

import itertools

import numpy as np
from scipy import optimize, special, stats


def direct_fit(sizes, progenitors, max_offspring):
    """Baseline A: one BFGS climb on a likelihood built with `np.convolve`.

    Returns the offspring law and the log-likelihood.
    """
    order = np.argsort(progenitors)
    steps = list(zip(progenitors[order].tolist(), sizes[1:][order].tolist(), strict=True))
    top = int(sizes.max()) + 1

    def law_of(logits):
        weights = np.exp(np.append(0.0, logits))
        return weights / weights.sum()

    def cost(logits):
        law, power, reached = law_of(logits), np.ones(1), 0
        probabilities = []
        for count, following in steps:
            for _ in range(reached, count):
                power = np.convolve(power, law)[:top]
            reached = count
            probabilities.append(power[following])
        return -np.log(np.maximum(probabilities, 1e-300)).sum()

    result = optimize.minimize(cost, np.zeros(max_offspring), method="BFGS")
    migration = progenitors.sum() / sizes[:-1].sum()
    control = stats.binom.logpmf(progenitors, sizes[:-1], migration).sum()
    return law_of(result.x), control - result.fun


def _configurations(counts, following):
    """Return the rows (z0, z1, z2, z3) for each of several numbers of progenitors."""
    count, two, three = np.meshgrid(
        counts, np.arange(following // 2 + 1), np.arange(following // 3 + 1), sparse=True
    )
    one = following - 2 * two - 3 * three
    rows = np.broadcast_arrays(count - one - two - three, one, two, three)
    possible = (rows[0] >= 0) & (rows[1] >= 0)
    return np.stack([column[possible] for column in rows], axis=1)


def enumeration_em(sizes, progenitors=None):
    """Baseline B: the paper's EM for at most 3 offspring, over matrices of configurations.

    Returns the offspring law and the number of updates.
    """
    blocks = [
        _configurations(np.arange(size + 1) if progenitors is None else progenitors[i : i + 1], end)
        for i, (size, end) in enumerate(itertools.pairwise(sizes))
    ]
    lengths = [len(block) for block in blocks]
    starts = np.cumsum([0, *lengths[:-1]])
    rows = np.concatenate(blocks).astype(float)
    constant = -special.gammaln(rows + 1).sum(axis=1)
    if progenitors is None:
        constant -= special.gammaln(np.repeat(sizes[:-1], lengths) - rows.sum(axis=1) + 1)
    columns = np.ascontiguousarray(rows.T)
    law, migration, change, updates = np.full(4, 0.25), 0.5, 1.0, 0
    while change >= 1e-6:
        # Factors that a generation's configurations share cancel in the weights.
        logs = constant + np.log(law * migration / (1 - migration)) @ columns
        weights = np.exp(logs - np.repeat(np.maximum.reduceat(logs, starts), lengths))
        weights /= np.repeat(np.add.reduceat(weights, starts), lengths)
        counts = columns @ weights
        updated = counts / counts.sum(), counts.sum() / sizes[:-1].sum()
        change = max(np.abs(updated[0] - law).max(), abs(updated[1] - migration))
        (law, migration), updates = updated, updates + 1
    return law, updates
