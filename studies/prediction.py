"""How often forecast bands hold the future, and how often a correct model is flagged."""

import branchfit as bf
import numpy as np

from .harness import markdown, repeat, surviving

DEFAULT_COUNT = 400
AHEAD = 10
_PAPER = bf.Model([0.1084, 0.2709, 0.3386, 0.2821], bf.control.Binomial(0.6))
# The true model, the first size, the generations seen, the scheme, and the laws fitted.
CELLS = {
    "the paper's model, progenitors": (
        _PAPER,
        20,
        30,
        "progenitors",
        {"control": "binomial", "max_offspring": 3},
    ),
    "the paper's model, sizes": (
        _PAPER,
        20,
        30,
        "sizes",
        {"control": "binomial", "max_offspring": 3},
    ),
    "negative binomial, sizes": (
        bf.Model(bf.offspring.NegativeBinomial(1.03, 0.7)),
        200,
        20,
        "sizes",
        {"control": "identity", "offspring": "negative_binomial"},
    ),
    "Ricker, progenitors": (
        bf.Model(bf.offspring.Poisson(2), bf.control.Ricker(0.8, 300)),
        10,
        30,
        "progenitors",
        {"control": "ricker", "offspring": "poisson"},
    ),
    "immigration, progenitors": (
        bf.Model(bf.offspring.Poisson(2), bf.control.Immigration(bf.control.Binomial(0.4), 8)),
        20,
        30,
        "progenitors",
        {"control": "binomial+immigration", "offspring": "poisson"},
    ),
}


def _outcome(name, rng):
    model, initial, generations, scheme, laws = CELLS[name]
    sample = surviving(model, generations, initial, rng, scheme)
    fit = bf.fit(sample, threads=1, **laws)
    low, high = fit.forecast(AHEAD, rng=rng, paths=4000, draws=100).interval(0.9)
    futures = model.simulate(AHEAD, sample.sizes[-1], rng=rng, paths=200).sizes[:, 1:]
    covered = ((low <= futures) & (futures <= high)).mean(axis=0)
    return [covered[0], covered[4], covered[-1], fit.diagnose(rng=rng).flagged]


def run(count=DEFAULT_COUNT, executor=None, cells=CELLS):
    """Yield each cell, with its coverage 1, 5 and 10 generations ahead and the share flagged."""
    for name in cells:
        yield (
            name,
            np.mean(repeat(_outcome, name, count, [2, list(CELLS).index(name)], executor), axis=0),
        )


def report(count, executor):
    """Yield the lines of the table."""
    rows = ([name, *(f"{share:.1%}" for share in shares)] for name, shares in run(count, executor))
    return markdown(["model", "1 ahead", "5 ahead", "10 ahead", "flagged"], rows)
