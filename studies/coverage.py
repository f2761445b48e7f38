"""How often the default 95% intervals hold the true value."""

import itertools

import branchfit as bf
import numpy as np

from .harness import markdown, repeat, surviving

DEFAULT_COUNT = 1000
LAW = np.array([0.1084, 0.2709, 0.3386, 0.2821])
MIGRATION, GENERATIONS = 0.6, 30
CONTROLS = {
    "binomial": bf.control.Binomial,
    "poisson": bf.control.Poisson,
    "negative_binomial": bf.control.NegativeBinomial,
}
CELLS = list(itertools.product(["tree", "progenitors", "sizes"], CONTROLS, [10, 10_000]))

_MEAN = LAW @ np.arange(4)
TRUTH = {
    **{f"p{k}": p for k, p in enumerate(LAW)},
    "mean": _MEAN,
    "variance": LAW @ (np.arange(4) - _MEAN) ** 2,
    "migration": MIGRATION,
    "growth_rate": _MEAN * MIGRATION,
}


def _intervals(cell, rng):
    scheme, control, initial = cell
    sample = surviving(
        bf.Model(LAW, CONTROLS[control](MIGRATION)), GENERATIONS, initial, rng, scheme
    )
    fit = bf.fit(sample, control, max_offspring=3, threads=1)
    # A fit that does not converge counts as a miss.
    return [fit.conf_int()[name] if fit.converged else (-1, -1) for name in TRUTH]


def run(count=DEFAULT_COUNT, executor=None, cells=CELLS):
    """Yield each cell, with the coverage and the median width of each parameter in `TRUTH`."""
    truth = np.array(list(TRUTH.values()))
    for cell in cells:
        ends = np.array(repeat(_intervals, cell, count, [1, CELLS.index(cell)], executor))
        low, high = ends[..., 0], ends[..., 1]
        yield cell, ((low <= truth) & (truth <= high)).mean(axis=0), np.median(high - low, axis=0)


def report(count, executor):
    """Yield the lines of the table: coverage in percent, with the median width in brackets."""
    rows = (
        [
            scheme,
            control.replace("_", " "),
            f"{initial:,}",
            *(f"{100 * c:.1f} ({w:.2g})" for c, w in zip(covered, widths, strict=True)),
        ]
        for (scheme, control, initial), covered, widths in run(count, executor)
    )
    return markdown(["scheme", "control", "start", *TRUTH], rows)
