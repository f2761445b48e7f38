"""What `fit` assumes where the user names no control or no maximum offspring."""

from __future__ import annotations

import dataclasses
import math

from .._arguments import whole
from .._errors import DataError
from .._limits import MAX_OFFSPRING, MAX_TRIALS
from .._model.law import ControlLaw, OffspringLaw
from .._model.observations import CONTROLLED, COUNT, NEXT, STAGES, Observations
from .._model.proportional import Binomial, Identity, Poisson
from ..offspring import Binomial as BinomialOffspring
from ..offspring import Nonparametric
from .problem import Problem
from .ridge import Ridge

# How far above the smallest possible maximum the choice looks: at first, and at most.
_FIRST_REACH, _REACH = 3, 12


def aicc(loglik: float, parameters: int, observations: int) -> float:
    """Return AIC with its small-sample correction, which is infinite if the data are too few."""
    spare = observations - parameters - 1
    if spare <= 0:
        return math.inf
    return 2 * parameters * observations / spare - 2 * loglik


def default_control(observed: Observations) -> tuple[ControlLaw, str]:
    """Return the control that the counts suggest, and the reason."""
    links = observed.links
    counted = links[(links[:, CONTROLLED] == 1) & (links[:, STAGES] == 1)]
    surplus = counted[:, NEXT] - counted[:, COUNT]
    if not len(counted):
        return Binomial(), "Binomial control was assumed: each individual breeds with one chance."
    if not surplus.any():
        return Identity(), "No control was assumed, as every individual counted was a progenitor."
    if surplus.max() > 0:
        return Poisson(), "Poisson control was assumed, as progenitors can outnumber individuals."
    return Binomial(), "Binomial control was assumed, as progenitors never outnumber individuals."


def is_bounded(law: OffspringLaw) -> bool:
    """Say whether the law has a maximum number of offspring, known or not."""
    return isinstance(law, Nonparametric | BinomialOffspring)


def with_maximum(law: OffspringLaw, max_offspring: int) -> OffspringLaw:
    """Return the law with its maximum set."""
    top = whole(
        "max_offspring",
        max_offspring,
        1,
        MAX_OFFSPRING if isinstance(law, Nonparametric) else MAX_TRIALS,
    )
    if law._greatest() not in (None, top):
        raise ValueError(
            f"max_offspring={top} disagrees with the law's own maximum of {law._greatest()}. "
            "Give one."
        )
    if isinstance(law, Nonparametric):
        return dataclasses.replace(law, max_offspring=top)
    if isinstance(law, BinomialOffspring):
        return dataclasses.replace(law, trials=top)
    raise ValueError(f"The {law._label()} law has no maximum, so leave out max_offspring.")


def choose_maximum(problem: Problem, smallest: int, threads: int) -> tuple[int, str]:
    """Return the maximum offspring to use, and the reason."""
    observed, law = problem.observed, problem.offspring
    if isinstance(law, Nonparametric) and observed.broods.any():
        return smallest, f"max_offspring={smallest} is the largest number of offspring in the data."
    if isinstance(law, BinomialOffspring):
        smallest = max(smallest, math.ceil(law.mean or 0))
    ceiling = min(smallest + _REACH, MAX_OFFSPRING if problem.is_table else MAX_TRIALS)
    scores: dict[int, float] = {}
    top = smallest + _FIRST_REACH if problem.is_table else smallest
    while True:
        top = min(top, ceiling)
        trial = dataclasses.replace(problem, offspring=with_maximum(law, top), engine="auto")
        ridge = Ridge.of(trial)
        trial = ridge.pinned if ridge else trial
        try:
            maxima, _, ladder = trial.core.search(trial.hints, None, threads)
        except DataError:
            if top == ceiling and not scores:
                raise trial.explain() from None
        else:
            for value, loglik in ladder if problem.is_table and ladder else [(top, maxima[0][1])]:
                count = trial.dimension - (top - value if problem.is_table else 0)
                scores[value] = aicc(loglik, count, observed.count)
        # Rounding lets the smaller of two equal fits win.
        best = min(scores, key=lambda value: (round(scores[value], 6), value), default=top)
        if top == ceiling or best <= top - 2:
            break
        top += _FIRST_REACH if problem.is_table else 1
    if scores[best] == math.inf:
        return (
            smallest,
            f"max_offspring={smallest} is the least possible; the data are too few to try more.",
        )
    reason = f"max_offspring={best} was chosen by AICc among {smallest} to {top}"
    if best == ceiling:
        return best, f'{reason}. A larger one may fit better: try offspring="negative_binomial".'
    return best, f"{reason}; intervals take it as known."
