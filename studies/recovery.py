"""Whether carrying capacities and immigration rates are recovered, and the true control chosen."""

import math

import branchfit as bf
import numpy as np
from branchfit.control import BevertonHolt, Binomial, Immigration, Ricker

from .harness import markdown, repeat, surviving

DEFAULT_COUNT = 1000
GENERATIONS = 100
# The true control, the first size, and the parameter to recover with its true value.
CASES = {
    "beverton_holt": (BevertonHolt(0.9, 100), 5, "carrying_capacity", 100 * (0.9 * 3 - 1)),
    "ricker": (Ricker(0.9, 170), 5, "carrying_capacity", 170 * math.log(0.9 * 3)),
    "binomial+immigration": (Immigration(Binomial(0.25), 3), 5, "immigration", 3),
    "binomial+immigration_at_zero": (
        Immigration(Binomial(0.25), 2, at_zero=True),
        5,
        "immigration",
        2,
    ),
}
CELLS = [(case, scheme) for case in CASES for scheme in ("progenitors", "sizes")]


def _outcome(cell, rng):
    case, scheme = cell
    control, initial, name, truth = CASES[case]
    sample = surviving(
        bf.Model(bf.offspring.Poisson(3), control), GENERATIONS, initial, rng, scheme
    )
    ranking = bf.compare(sample, ["binomial", *CASES], offspring="poisson", threads=1)
    fit = next(
        fit for fit, row in zip(ranking.fits, ranking.rows, strict=False) if row["control"] == case
    )
    # A fit without the parameter, or that does not converge, counts as a miss.
    low, high = fit.conf_int().get(name, (-1, -1)) if fit.converged else (-1, -1)
    return [low <= truth <= high, high - low, fit is ranking.best]


def run(count=DEFAULT_COUNT, executor=None, cells=CELLS):
    """Yield each cell, its coverage, its median width, and how often its control ranks first."""
    for cell in cells:
        covered, widths, chosen = np.transpose(
            repeat(_outcome, cell, count, [3, CELLS.index(cell)], executor)
        )
        yield cell, covered.mean(), np.median(widths), chosen.mean()


def report(count, executor):
    """Yield the lines of the table."""
    rows = (
        [
            case,
            scheme,
            f"{CASES[case][2]} = {CASES[case][3]:.4g}",
            f"{covered:.1%}",
            f"{width:.3g}",
            f"{chosen:.1%}",
        ]
        for (case, scheme), covered, width, chosen in run(count, executor)
    )
    return markdown(
        ["true control", "scheme", "parameter", "coverage", "median width", "ranked first"], rows
    )
