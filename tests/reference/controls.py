"""Controls, each as the probability that z individuals yield j progenitors."""

from functools import cache
from math import exp, fsum

from . import laws


def identity(_migration=1.0):
    return lambda z, j: float(z == j)


def binomial(migration):
    return lambda z, j: laws.binomial(z, migration, j)


def poisson(migration):
    return lambda z, j: laws.poisson(z * migration, j)


def negative_binomial(migration):
    return lambda z, j: laws.negative_binomial(z * migration, z, j)


def power_series(coefficients, theta):
    """Return a_z(j) theta^j / A_z(theta), where A_z is the z-th power of A_1."""

    @cache
    def a(z):
        return laws.convolve(a(z - 1), coefficients, z * len(coefficients)) if z else [1.0]

    series = fsum(c * theta**j for j, c in enumerate(coefficients))
    return lambda z, j: a(z)[j] * theta**j / series**z if j < len(a(z)) else 0.0


def series_migration(coefficients, theta):
    terms = [c * theta**j for j, c in enumerate(coefficients)]
    return fsum(j * term for j, term in enumerate(terms)) / fsum(terms)


def series_theta(coefficients, migration):
    low, high = -40.0, 40.0
    for _ in range(70):
        middle = (low + high) / 2
        below = series_migration(coefficients, exp(middle)) < migration
        low, high = (middle, high) if below else (low, middle)
    return exp(low)


def beverton_holt(migration, scale):
    return lambda z, j: laws.binomial(z, migration / (1 + z / scale), j)


def ricker(migration, scale):
    return lambda z, j: laws.binomial(z, migration * exp(-z / scale), j)


def immigration(residents, rate, at_zero=False):
    residents, arrivals = cache(residents), cache(lambda i: laws.poisson(rate, i))

    def control(z, j):
        if at_zero and z:
            return residents(z, j)
        return fsum(residents(z, j - i) * arrivals(i) for i in range(j + 1))

    return cache(control)
