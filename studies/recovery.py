"""Whether carrying capacities and immigration rates are recovered, and the true control chosen."""

import math

import branchfit as bf
import numpy as np
from branchfit._inference.intervals import profile_intervals
from branchfit.control import BevertonHolt, Binomial, Immigration, Ricker

from .harness import markdown, repeat, surviving

DEFAULT_COUNT = 200
GENERATIONS = 60
# Comparing costs far more than fitting, so it gets a tenth of the samples.
COMPARED = 0.1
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


def _sample(cell, rng):
    control, initial, _, _ = CASES[cell[0]]
    return surviving(bf.Model(bf.offspring.Poisson(3), control), GENERATIONS, initial, rng, cell[1])


def _interval(cell, rng):
    name = CASES[cell[0]][2]
    fit = bf.fit(_sample(cell, rng), cell[0], "poisson", threads=1)
    # A fit without the parameter, or that does not converge, counts as a miss.
    if not fit.converged or name not in fit.params:
        return -1, -1
    # This is the interval of conf_int, without the cost of the others.
    return profile_intervals(fit._estimate, [name], 0.95, 1)[name]


def _is_chosen(cell, rng):
    ranking = bf.compare(_sample(cell, rng), ["binomial", *CASES], offspring="poisson", threads=1)
    return ranking.rows[0]["control"] == cell[0]


def run(count=DEFAULT_COUNT, executor=None, cells=CELLS):
    """Yield each cell, its coverage, its median width, and how often its control ranks first."""
    for cell in cells:
        truth, index = CASES[cell[0]][3], CELLS.index(cell)
        low, high = np.transpose(repeat(_interval, cell, count, [3, index], executor))
        chosen = repeat(_is_chosen, cell, math.ceil(COMPARED * count), [4, index], executor)
        yield (
            cell,
            np.mean((low <= truth) & (truth <= high)),
            np.median(high - low),
            np.mean(chosen),
        )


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
