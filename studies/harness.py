"""What the studies share: seeded tasks on any executor, and Markdown tables."""

import functools
import warnings

import branchfit as bf
import numpy as np


def _one(task, cell, seed):
    with warnings.catch_warnings():
        # Ridges are expected here, and each study counts the fits that do not converge.
        warnings.simplefilter("ignore", bf.IdentifiabilityWarning)
        warnings.simplefilter("ignore", bf.ConvergenceWarning)
        return task(cell, np.random.default_rng(seed))


def repeat(task, cell, count, seed, executor=None):
    """Return `count` outcomes of `task(cell, rng)`, the same on any executor."""
    seeds = np.random.SeedSequence(seed).spawn(count)
    return list((executor.map if executor else map)(functools.partial(_one, task, cell), seeds))


def surviving(model, generations, initial, rng, scheme):
    """Simulate until a path is alive at the end, as the series that people fit are."""
    while True:
        sample = model.simulate(generations, initial, rng=rng, scheme=scheme)
        if sample.sizes[-1] > 0:
            return sample


def markdown(header, rows):
    """Yield the lines of a table, as its rows become known."""
    yield "| " + " | ".join(header) + " |"
    yield "|" + "---|" * len(header)
    for row in rows:
        yield "| " + " | ".join(map(str, row)) + " |"
