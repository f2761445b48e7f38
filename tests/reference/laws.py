"""Probability functions from their textbook formulas."""

from math import comb, exp, fsum, lgamma, log, log1p


def binomial(trials, chance, k):
    return comb(trials, k) * chance**k * (1 - chance) ** (trials - k) if k <= trials else 0.0


def poisson(mean, k):
    return exp(k * log(mean) - mean - lgamma(k + 1)) if mean else float(k == 0)


def negative_binomial(mean, dispersion, k):
    if mean == 0:
        return float(k == 0)
    ways = lgamma(k + dispersion) - lgamma(dispersion) - lgamma(k + 1)
    return exp(ways - dispersion * log1p(mean / dispersion) - k * log1p(dispersion / mean))


def table(law, *parameters, top=150):
    return [law(*parameters, k) for k in range(top + 1)]


def convolve(first, second, top):
    """Return the law of a sum, up to `top`."""
    total = [0.0] * min(len(first) + len(second) - 1, top + 1)
    for i, a in enumerate(first[: top + 1]):
        for j, b in enumerate(second[: top + 1 - i] if a else ()):
            total[i + j] += a * b
    return total


def moments(law):
    mean = fsum(k * p for k, p in enumerate(law))
    return mean, fsum((k - mean) ** 2 * p for k, p in enumerate(law))
