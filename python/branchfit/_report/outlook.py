"""A forecast with its risks, all from one starting size."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._fit import Fit
from .._inference.forecast import Forecast
from .._inference.risk import Risk
from .._model.crowding import Crowded
from .._model.immigration import Immigration
from .._present.document import Block
from .refits import SharedRefits


class Question(NamedTuple):
    """What the user asks about the future; `within` is `generations` unless given."""

    generations: int = 10
    initial: int | None = None
    within: int | None = None
    threshold: int | None = None
    seed: int | None = None


class Outlook(NamedTuple):
    """The answers. `premise` explains a start other than the last count."""

    forecast: Forecast
    risks: dict[str, Risk]
    premise: str | None
    fewer_draws: int | None

    def blocks(self) -> list[Block]:
        """Return the answers in words, with any caution once, at the end."""
        caution = self.forecast._caution
        results: list[Forecast | Risk] = [self.forecast, *self.risks.values()]
        blocks = [block for result in results for block in result._blocks() if block != caution]
        blocks.append(
            "These chances are at the best estimates. The table averages over all plausible "
            "values, so its share that reached zero can differ."
        )
        if self.fewer_draws:
            blocks.append(
                f"This model is slow to refit, so only {self.fewer_draws} refits measure the error "
                "in its parameters, and the ends of the intervals are rough."
            )
        return [block for block in (self.premise, *blocks, caution) if block]

    def to_dict(self) -> dict[str, Any]:
        """Return the forecast's fields, and each risk under its own key."""
        return self.forecast.to_dict() | {name: risk.to_dict() for name, risk in self.risks.items()}


def look_ahead(fit: Fit, question: Question) -> Outlook:
    """Answer the question."""
    fit = SharedRefits.of(fit)
    control, last = fit._estimate.problem.control, fit._last_count()
    initial, seed, premise = question.initial, question.seed, None
    if initial is None and last is None:
        premise = "These data have no single last count, so the outlook is for one new founder."
    elif initial is None and last and not last[0] and not isinstance(control, Immigration):
        initial = 1
        premise = "This population has died out, so the outlook is for one new founder."
    forecast = fit.forecast(question.generations, initial=initial, rng=seed)
    within = question.generations if question.within is None else question.within
    risks = {"extinction": fit.extinction_probability(initial, within, rng=seed)}
    # Under crowding extinction is certain in the very long run, which tells nobody anything.
    if not isinstance(control, Immigration | Crowded):
        risks["eventual_extinction"] = fit.extinction_probability(initial, rng=seed)
    if question.threshold is not None:
        risks["decline"] = fit.decline_probability(
            question.threshold, initial, within=within, rng=seed
        )
    return Outlook(forecast, risks, premise, fit.fewer_draws)
