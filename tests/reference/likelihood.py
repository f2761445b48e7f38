"""Likelihoods and risks, by summing over everything that was not observed."""

from math import factorial, fsum, inf, log, prod

from .laws import convolve


def multinomial(counts, law):
    """Return the probability that counts[k] progenitors have k offspring."""
    if any(counts[len(law) :]):
        return 0.0
    ways = factorial(sum(counts)) // prod(map(factorial, counts))
    return ways * prod(p**n for p, n in zip(law, counts, strict=False))


def breed(sizes, control, most):
    """From weights on sizes to weights on 0 to `most` progenitors."""
    return {j: fsum(w * control(z, j) for z, w in sizes.items()) for j in range(most + 1)}


def reproduce(progenitors, law, top):
    """From weights on progenitors to weights on next sizes of 0 to `top`."""
    sizes, power = dict.fromkeys(range(top + 1), 0.0), [1.0]
    for j in range(max((j for j, w in progenitors.items() if w), default=0) + 1):
        for size, p in enumerate(power):
            sizes[size] += progenitors.get(j, 0.0) * p
        power = convolve(power, law, top)
    return sizes


def transition(law, control, size, following, most=150):
    return reproduce(breed({size: 1.0}, control, most), law, following)[following]


def loglik(law, control, sizes, progenitors=None, tree=None, most=150):
    """Return the log-probability given the first size; None marks what was not observed.

    Unobserved counts are summed up to `most`.
    """
    weights, chances = {sizes[0]: 1.0}, []

    def observe(chance, count):
        chances.append(chance)
        return {count: 1.0}

    for t, following in enumerate(sizes[1:]):
        counted = progenitors[t] if progenitors else None
        if counted is None:
            weights = breed(weights, control, most)
        else:
            weights = observe(fsum(w * control(z, counted) for z, w in weights.items()), counted)
        if tree and tree[t] is not None:
            weights = observe(multinomial(tree[t], law), following)
        elif following is None:
            weights = reproduce(weights, law, most)
        else:
            weights = observe(reproduce(weights, law, following)[following], following)
    return fsum(map(log, chances)) if min(chances) > 0 else -inf


def decline(law, control, threshold, initial, within, most=100):
    """Return the probability of a size below `threshold` within some generations."""
    weights, fallen = {initial: 1.0}, 0.0
    for _ in range(within):
        weights = reproduce(breed(weights, control, most), law, most)
        fallen += fsum(weights.pop(size) for size in range(threshold))
    return fallen
