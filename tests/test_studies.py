"""Small seeded runs of the simulation studies. The full ones are `make studies`."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

from studies import coverage, prediction, recovery, search


def least_plausible(count, rate):
    """The share below which a true rate this high is ruled out."""
    return stats.binom.ppf(1e-3, count, rate) / count


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        (("tree", "negative_binomial", 10), 300),
        (("progenitors", "poisson", 10), 150),
        (("progenitors", "binomial", 10_000), 25),
        (("sizes", "binomial", 10), 25),
    ],
)
def test_intervals_cover(cell, count):
    ((_, covered, widths),) = coverage.run(count, cells=[cell])
    assert covered.min() >= least_plausible(count, 0.925)
    assert widths[-1] < 0.3


def test_forecast_bands_cover():
    ((_, shares),) = prediction.run(60, cells=["the paper's model, progenitors"])
    assert np.all(np.abs(shares[:3] - 0.9) < 0.04)


def test_capacity_and_control_are_recovered():
    ((_, covered, width, chosen),) = recovery.run(30, cells=[("ricker", "progenitors")])
    assert covered.min() >= least_plausible(30, 0.925)
    assert width[0] < 30
    assert chosen > 0.5


def test_searches_do_not_fall_short():
    for name, shortfalls in search.run(4, starts=50):
        assert shortfalls.max() < search.SHORT, name


def test_an_executor_gives_the_same_numbers():
    cells = [("tree", "binomial", 10)]
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        ((_, *pooled),) = coverage.run(8, pool, cells)
    ((_, *local),) = coverage.run(8, cells=cells)
    assert np.array_equal(pooled, local)
