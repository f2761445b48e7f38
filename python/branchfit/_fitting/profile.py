"""Limits of the profile likelihood, and the flat stretches that they reveal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from .._arguments import Interval
from .problem import Climb, Problem


def strides(problem: Problem, best: Climb, names: Sequence[str]) -> list[float]:
    """Return a first guess at the standard error of each parameter's quantity."""
    parameters, values = problem.parameters, problem.quantities(best[0])
    errors, _, _ = problem.core.information(best[0], [parameters[name].quantity for name in names])
    guesses = []
    for name, error in zip(names, errors, strict=True):
        kind, index = parameters[name].quantity
        typical = abs(values[name]) + (problem.bounds[int(index)][2] if kind == "entry" else 1.0)
        guesses.append(
            min(error, 0.25 * typical) if 1e-12 * typical < error < math.inf else 0.05 * typical
        )
    return guesses


def limits(
    problem: Problem,
    maxima: Sequence[Climb],
    covered: dict[str, Interval | None],
    drop: float,
    threads: int,
) -> tuple[dict[str, Interval], list[str]]:
    """Return the intervals within `drop` of the maximum, and the names whose search fell short.

    `covered` holds the parameters wanted, each with any range already known to lie inside.
    """
    parameters, values = problem.parameters, problem.quantities(maxima[0][0])
    ends: dict[tuple[tuple[str, float], int], float] = {}
    wanted: dict[tuple[tuple[str, float], int], tuple[float, int, float]] = {}
    for name, stride in zip(covered, strides(problem, maxima[0], list(covered)), strict=True):
        parameter = parameters[name]
        kind, index = parameter.quantity
        searched = problem.bounds[int(index)][1] if kind == "entry" else parameter.upper
        for side, end, stop in (
            (-1, parameter.lower, parameter.lower),
            (1, parameter.upper, searched),
        ):
            ends[parameter.quantity, side] = end
            if values[name] != end and parameter.convert(end) not in (covered[name] or ()):
                wanted[parameter.quantity, side] = (stride, side, stop)
    found = problem.core.limits(
        maxima, [(key[0], *rest) for key, rest in wanted.items()], drop, threads
    )
    doubtful = set()
    for (key, (_, side, stop)), (value, converged) in zip(wanted.items(), found, strict=True):
        # The edge of the range searched stands for infinity.
        if not (side > 0 and ends[key] == math.inf and value >= 0.99 * stop):
            ends[key] = value
        if not converged:
            doubtful.add(key[0])
    intervals = {}
    for name, inside in covered.items():
        parameter = parameters[name]
        interval = parameter.interval(ends[parameter.quantity, -1], ends[parameter.quantity, 1])
        intervals[name] = hull([interval, inside or interval])
    return intervals, [name for name in covered if parameters[name].quantity in doubtful]


def hull(intervals: Iterable[Interval]) -> Interval:
    """Return the shortest interval that holds all of these."""
    lows, highs = zip(*intervals, strict=True)
    return min(lows), max(highs)


def flat_ranges(problem: Problem, maxima: Sequence[Climb], threads: int) -> dict[str, Interval]:
    """Return the ranges over which the likelihood stays at its maximum, found numerically.

    Around an ordinary maximum an interval shrinks with the drop allowed; along a ridge it does not.
    """
    free: dict[str, Interval | None] = {
        name: None for name, parameter in problem.parameters.items() if parameter.free
    }
    tight, _ = limits(problem, maxima[:1], free, 1e-6, threads)
    wide: dict[str, Interval | None] = {
        name: None
        for name, (low, high) in tight.items()
        if high - low > 1e-3 * min(abs(low) + 0.01, 1)
    }
    if not wide:
        return {}
    loose, _ = limits(problem, maxima[:1], wide, 1e-4, threads)

    def width(name: str, interval: Interval) -> float:
        parameter = problem.parameters[name]
        if parameter.convert is not float and name != "theta":
            return abs(parameter.convert(interval[0]) - parameter.convert(interval[1]))
        return interval[1] - interval[0]

    flat = {name for name in wide if width(name, tight[name]) >= 0.6 * width(name, loose[name])}
    if "theta" in free:
        flat = (flat - {"theta"}) | ({"theta"} if "migration" in flat else set())
    return {name: interval for name, interval in tight.items() if name in flat}
