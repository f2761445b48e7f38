"""Whether carrying capacities and immigration rates are recovered, and the true control chosen."""

import math

import branchfit as bf
import numpy as np
from branchfit._inference.intervals import profile_intervals
from branchfit.control import BevertonHolt, Binomial, Immigration, Ricker

from .harness import markdown, repeat, surviving

DEFAULT_COUNT = 500
GENERATIONS, MEAN = 60, 3
# Comparing costs far more than fitting, so it gets a tenth of the samples.
COMPARED = 0.1
# The true control, the first size, and the parameter to recover with its true value.
CASES = {
    "beverton_holt": (BevertonHolt(0.9, 100), 5, "carrying_capacity", 100 * (0.9 * MEAN - 1)),
    "ricker": (Ricker(0.9, 170), 5, "carrying_capacity", 170 * math.log(0.9 * MEAN)),
    "binomial+immigration": (Immigration(Binomial(0.25), 3), 5, "immigration", 3),
    "binomial+immigration_at_zero": (
        Immigration(Binomial(0.25), 2, at_zero=True),
        5,
        "immigration",
        2,
    ),
}
CELLS = [(case, scheme) for case in CASES for scheme in ("progenitors", "sizes")]


def _sample(cell, rng):
    control, initial, _, _ = CASES[cell[0]]
    return surviving(
        bf.Model(bf.offspring.Poisson(MEAN), control), GENERATIONS, initial, rng, cell[1]
    )


def _intervals(cell, rng):
    names = [CASES[cell[0]][2], "growth_rate"]
    fit = bf.fit(_sample(cell, rng), cell[0], "poisson", threads=1)
    # A fit without the parameter, or that does not converge, counts as a miss.
    if not fit.converged or names[0] not in fit.params:
        return [(-1, -1)] * 2
    # These are the intervals of conf_int, without the cost of the others.
    found = profile_intervals(fit._estimate, names, 0.95, 1, corrected=True)
    return [found[name] for name in names]


def _is_chosen(cell, rng):
    ranking = bf.compare(_sample(cell, rng), ["binomial", *CASES], offspring="poisson", threads=1)
    return ranking.rows[0]["control"] == cell[0]


def run(count=DEFAULT_COUNT, executor=None, cells=CELLS):
    """Yield each cell, two coverages and median widths, and how often its control ranks first.

    The first of each pair is for the cell's own parameter, the second for the growth rate.
    """
    for cell in cells:
        control, _, _, truth = CASES[cell[0]]
        truths, index = [truth, MEAN * control._residents().migration], CELLS.index(cell)
        low, high = np.moveaxis(repeat(_intervals, cell, count, [3, index], executor), -1, 0)
        chosen = repeat(_is_chosen, cell, math.ceil(COMPARED * count), [4, index], executor)
        covered = np.mean((low <= truths) & (truths <= high), axis=0)
        yield cell, covered, np.median(high - low, axis=0), np.mean(chosen)


def report(count, executor):
    """Yield the lines of the table."""
    rows = (
        [
            case,
            scheme,
            f"{CASES[case][2]} = {CASES[case][3]:.4g}",
            *(f"{100 * x:.1f} ({width:.3g})" for x, width in zip(covered, widths, strict=True)),
            f"{chosen:.0%}",
        ]
        for (case, scheme), covered, widths, chosen in run(count, executor)
    )
    header = ["true control", "scheme", "parameter", "its coverage", "growth_rate", "ranked first"]
    return markdown(header, rows)
