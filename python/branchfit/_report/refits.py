"""One set of bootstrap refits for every answer about a fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._fit import Fit
from .._model.model import Model
from .._model.observations import COUNT, Observations, gaps

_LARGE = 1000
_FEW_DRAWS = 100


def is_slow(observed: Observations) -> bool:
    """Say whether each fit takes long, as it does where large counts have gaps between them."""
    return bool((observed.links[gaps(observed.links), COUNT] > _LARGE).any())


class SharedRefits(Fit):
    """A fit whose forecast, risks and plots all use the refits drawn for the first of them."""

    @classmethod
    def of(cls, fit: Fit) -> SharedRefits:
        """Return the same fit, sharing."""
        return fit if isinstance(fit, cls) else cls(fit._estimate, fit._threads)

    @cached_property
    def _drawn(self) -> list[tuple[list[Model], int]]:
        return []

    def _plausible(self, draws: int | None, rng: np.random.Generator) -> tuple[list[Model], int]:
        if not self._drawn:
            slow = is_slow(self._estimate.problem.observed)
            self._drawn.append(super()._plausible(_FEW_DRAWS if slow else draws, rng))
        return self._drawn[0]
