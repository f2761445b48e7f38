from collections.abc import Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Point: TypeAlias = Sequence[float]
_Climb: TypeAlias = tuple[list[float], float, int, bool]
_Found: TypeAlias = tuple[list[_Climb], list[_Climb]]
_Quantity: TypeAlias = tuple[str, float]
_Steps: TypeAlias = NDArray[np.int64]

__version__: str

def count_configurations(fewest: int, most: int, top: int, max: int) -> list[int]: ...
def configurations(fewest: int, most: int, offspring: int, max: int) -> NDArray[np.int64]: ...

@final
class Likelihood:
    def __new__(
        cls,
        description: tuple[str, float, str, object, str],
        steps: _Steps,
        bounds: Sequence[tuple[float, float, float]],
        engine: str,
    ) -> Likelihood: ...
    def value(self, point: _Point) -> float: ...
    def expected_counts(self, point: _Point) -> list[float]: ...
    def positions(self, point: _Point, steps: _Steps) -> list[tuple[float, float, bool, float]]: ...
    def climb(self, point: _Point) -> _Climb: ...
    def search(self, hints: Sequence[_Point], starts: int | None, threads: int) -> _Found: ...
    def widen(self, hints: Sequence[_Point], below: Sequence[_Climb], threads: int) -> _Found: ...
    def em(self, starts: Sequence[_Point], threads: int) -> _Found: ...
    def refit(
        self,
        steps: _Steps,
        offsets: Sequence[int],
        hints: Sequence[_Point],
        by_em: bool,
        threads: int,
    ) -> list[_Climb | None]: ...
    def information(
        self, point: _Point, quantities: Sequence[_Quantity]
    ) -> tuple[list[float], bool, bool]: ...
    def limits(
        self,
        maxima: Sequence[_Climb],
        wanted: Sequence[tuple[_Quantity, float, float, float, float]],
        threads: int,
    ) -> list[tuple[float, bool, list[float]]]: ...
    def drops(
        self, maxima: Sequence[_Climb], quantity: _Quantity, stride: float, targets: Sequence[float]
    ) -> list[float]: ...
