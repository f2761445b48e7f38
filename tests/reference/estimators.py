"""The paper's estimators: closed forms for a tree (section 3), and EM (section 4)."""

from functools import cache
from math import fsum, log, sqrt

from .laws import moments
from .likelihood import multinomial


def from_tree(sizes, tree, control_variance):
    """Return each parameter's estimate and asymptotic standard error.

    `control_variance(migration)` is the variance of one individual's progenitors.
    """
    individuals, parents = sum(sizes[:-1]), sum(map(sum, tree))
    law = [sum(column) / parents for column in zip(*tree, strict=True)]
    mean, variance = moments(law)
    fourth = fsum((k - mean) ** 4 * p for k, p in enumerate(law))
    migration = parents / individuals
    spread = control_variance(migration)
    return {f"p{k}": (p, sqrt(p * (1 - p) / parents)) for k, p in enumerate(law)} | {
        "mean": (mean, sqrt(variance / parents)),
        "variance": (variance, sqrt((fourth - variance**2) / parents)),
        "migration": (migration, sqrt(spread / individuals)),
        "growth_rate": (
            sum(sizes[1:]) / individuals,
            sqrt((variance * migration + mean**2 * spread) / individuals),
        ),
    }


@cache
def configurations(progenitors, offspring, top):
    """List every (z(0), ..., z(top)) with these totals."""
    if top == 0:
        return [] if offspring else [(progenitors,)]
    return [
        (*rest, n)
        for n in range(min(progenitors, offspring // top) + 1)
        for rest in configurations(progenitors - n, offspring - n * top, top - 1)
    ]


def joint(law, control, size, counted, following, most):
    """Return each configuration of one generation, with its probability given the size."""
    return [
        (counts, chance * multinomial(counts, law))
        for j in (range(most + 1) if counted is None else [counted])
        if (chance := control(size, j))
        for counts in configurations(j, following, len(law) - 1)
    ]


def _generations(law, control, sizes, progenitors, most):
    for t, following in enumerate(sizes[1:]):
        rows = joint(law, control, sizes[t], progenitors and progenitors[t], following, most)
        yield rows, fsum(chance for _, chance in rows)


def expected_counts(law, control, sizes, progenitors=None, most=90):
    """The E step: the expected number of progenitors with k offspring, over all generations."""
    expected = [0.0] * len(law)
    for rows, total in _generations(law, control, sizes, progenitors, most):
        for k in range(len(law)):
            expected[k] += fsum(counts[k] * chance for counts, chance in rows) / total
    return expected


def expected_loglik(law, control, sizes, progenitors=None, most=90):
    return fsum(
        chance / total * log(chance)
        for rows, total in _generations(law, control, sizes, progenitors, most)
        for _, chance in rows
        if chance
    )


def em_update(law, control, sizes, progenitors=None, most=90):
    """Return the next law and the next migration."""
    expected = expected_counts(law, control, sizes, progenitors, most)
    return [count / fsum(expected) for count in expected], fsum(expected) / sum(sizes[:-1])


def em(control_at, top, sizes, progenitors=None, migration=0.5, most=90, patience=10**5):
    """Iterate from the uniform law until nothing changes by 1e-6; None if that takes too long."""
    law = [1 / (top + 1)] * (top + 1)
    for updates in range(1, patience + 1):
        before = [*law, migration]
        law, migration = em_update(law, control_at(migration), sizes, progenitors, most)
        if max(abs(a - b) for a, b in zip(before, [*law, migration], strict=True)) < 1e-6:
            return law, migration, updates
    return None
