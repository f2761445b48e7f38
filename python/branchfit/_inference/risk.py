"""The chance of dying out or of falling below a threshold, with an interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._advice import joined, option
from .._arguments import Floats, Interval
from .._model.extinction import MOST_STATES, TooManyStatesError, decline_probability
from .._model.futures import simulated_decline
from .._present.document import Block, percent
from .._present.result import Result
from .bootstrap import percentiles
from .scenarios import Scenario, allotted

# Where there is no formula: the paths for an estimate, and for each model behind its interval.
PATHS, PATHS_EACH = 100_000, 1000
# The most sizes that are followed exactly under each of those models.
_STATES_EACH = 128
# The quantiles that stand for the law of a hidden size.
_STARTS = 64
_CROWDED = (
    "Any population that crowding holds down dies out in the end, though that may "
    "take ages. A horizon, such as " + option(within=50) + ", says more."
)
_KEYS = ("estimate", "low", "high", "level", "initial", "threshold", "within", "exact", "failed")


@dataclass(frozen=True, repr=False)
class Risk(Result):
    """A probability with its interval; ``float(risk)`` is the estimate.

    Made by `Fit.extinction_probability` and `Fit.decline_probability`.

    Attributes
    ----------
    estimate, low, high, level : float
        The probability under the fitted model, and its bootstrap interval at that level.
    initial, threshold : int
        The starting size, and the size below which a fall counts; 1 means extinction.
    within : int or None
        The horizon in generations; None means ever.
    exact : bool
        False if the estimate comes from 100,000 simulated paths.
    failed : int
        How many refits failed, and were left out of the interval.
    """

    estimate: float
    low: float
    high: float
    level: float
    initial: int
    threshold: int
    within: int | None
    exact: bool
    failed: int
    _caution: str

    _keys = _KEYS

    def __float__(self) -> float:
        return self.estimate

    def _blocks(self) -> list[Block]:
        event = "dying out" if self.threshold == 1 else f"falling below {self.threshold:,}"
        horizon = "eventually"
        if self.within is not None:
            horizon = f"within {self.within:,} generation{'s' * (self.within != 1)}"
        text = (
            f"From a size of {self.initial:,}, the chance of {event} {horizon} is "
            f"{percent(self.estimate)}{'' if self.exact else ' by simulation'} "
            f"({percent(self.level)} interval: {percent(self.low)} to {percent(self.high)})."
        )
        if self.failed:
            text += f" {self.failed} refits failed and are left out."
        return [text, self._caution] if self._caution else [text]

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"caution": self._caution or None}


def chance_interval(drawn: Floats, held: Sequence[float], level: float, *, exact: bool) -> Interval:
    """Return the central interval of the chances under some draws, widened to hold others."""
    low, high = percentiles(drawn, level)
    # An event that no path showed may still be this likely.
    resolution = 0.0 if exact else -math.log((1 - level) / 2) / PATHS_EACH
    return min(low, *held, 1 - resolution), max(high, *held, resolution)


def risk(
    fitted: Sequence[Scenario],
    plausible: Sequence[Scenario],
    extreme: Sequence[Scenario],
    event: tuple[int, int, int | None],
    level: float,
    rng: np.random.Generator,
    failed: int,
    caution: str,
) -> Risk:
    """Return the risk of an event: a threshold, the initial size to report, and a horizon."""
    threshold, initial, within = event

    def chances(scenarios: Sequence[Scenario], states: int, paths: int) -> tuple[list[float], bool]:
        """Return the chance under each, and whether all are exact."""
        found, exact = [], True
        for x in scenarios:
            starts = 1 if isinstance(x.start, int) else _STARTS
            sizes, most = x.sizes((np.arange(starts) + 0.5) / starts), states if exact else 0
            try:
                chance = decline_probability(x.parts, sizes, x.future, threshold, within, most)
            except TooManyStatesError:
                sizes, exact = x.sizes(rng.random(paths)), False
                chance = simulated_decline(x.parts, sizes, x.future, threshold, within or 0, rng)
            found.append(chance)
        return found, exact

    own, exact = chances(fitted, MOST_STATES, PATHS // len(fitted))
    estimate = min(float(np.average(own, weights=[x.weight for x in fitted])), 1.0)
    values, all_exact = chances([*plausible, *extreme], _STATES_EACH, PATHS_EACH)
    drawn = np.repeat(values[: len(plausible)], allotted(plausible, None))
    held = [estimate, *values[len(plausible) :]]
    low, high = chance_interval(drawn, held, level, exact=all_exact)
    laws = (law for x in fitted for law in (x.parts.control._residents(), *x.parts.terms))
    if within is None and any(law._regulates for law in laws):
        caution = joined(" ", filter(None, [_CROWDED, caution]))
    return Risk(estimate, low, high, level, initial, threshold, within, exact, failed, caution)
