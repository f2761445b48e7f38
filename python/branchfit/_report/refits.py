"""One set of bootstrap refits for every answer about a fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._fit import Fit
from .._model.immigration import Immigration
from .._model.model import Model
from .._model.observations import COUNT, Observations, gaps

_LARGE = 1000


def is_slow(observed: Observations) -> bool:
    """Say whether each fit takes long, as it does where large counts have gaps between them."""
    return bool((observed.links[gaps(observed.links), COUNT] > _LARGE).any())


class SharedRefits(Fit):
    """A fit whose forecast, risks and plots all use the refits drawn for the first of them."""

    @classmethod
    def of(cls, fit: Fit) -> SharedRefits:
        """Return the same fit, sharing."""
        return fit if isinstance(fit, cls) else cls(fit._estimate, fit._threads)

    @property
    def fewer_draws(self) -> int | None:
        """The number of refits, where the usual number would take minutes."""
        problem = self._estimate.problem
        if is_slow(problem.observed):
            return 40
        return 100 if isinstance(problem.control, Immigration) else None

    @cached_property
    def _drawn(self) -> list[tuple[list[Model], int]]:
        return []

    def _plausible(self, draws: int | None, rng: np.random.Generator) -> tuple[list[Model], int]:
        if not self._drawn:
            self._drawn.append(super()._plausible(self.fewer_draws or draws, rng))
        return self._drawn[0]
