"""The paper's configurations: the ways in which progenitors can share a number of offspring."""

from __future__ import annotations

from collections.abc import Iterable
from typing import overload

from .. import _core
from .._arguments import Integers, ordered, whole
from .._limits import MAX_OFFSPRING, MAX_SIZE


def _range(progenitors: int | None, individuals: int | None) -> tuple[int, int]:
    if (progenitors is None) == (individuals is None):
        raise ValueError("Give either progenitors, or None in their place and individuals.")
    if progenitors is None:
        return 1, whole("individuals", individuals, 0, MAX_SIZE)
    count = whole("progenitors", progenitors, 0, MAX_SIZE)
    return count, count


def configurations(
    progenitors: int | None, next_size: int, max_offspring: int, *, individuals: int | None = None
) -> Integers:
    """List the ways in which progenitors can have `next_size` offspring in all.

    Parameters
    ----------
    progenitors : int or None
        The number of progenitors, or None if they were not counted.
    next_size : int
        The size of the next generation.
    max_offspring : int
        The most offspring of one progenitor.
    individuals : int, optional
        With ``progenitors=None``, allow from one to this many progenitors, as the paper does for
        sizes alone under binomial control.

    Returns
    -------
    ndarray
        A row for each configuration; column k counts the progenitors with k offspring.

    Raises
    ------
    ValueError
        If the matrix would have more than 50 million entries.

    Examples
    --------
    >>> configurations(2, 2, 2).tolist()
    [[0, 2, 0], [1, 0, 1]]
    """
    top = whole("max_offspring", max_offspring, 1, MAX_OFFSPRING)
    total = whole("next_size", next_size, 0, MAX_SIZE)
    return _core.configurations(*_range(progenitors, individuals), total, top).reshape(-1, top + 1)


@overload
def count_configurations(
    progenitors: int | None, next_size: int, max_offspring: int, *, individuals: int | None = None
) -> int: ...
@overload
def count_configurations(
    progenitors: int | None,
    next_size: Iterable[int],
    max_offspring: int,
    *,
    individuals: int | None = None,
) -> list[int]: ...
def count_configurations(
    progenitors: int | None,
    next_size: int | Iterable[int],
    max_offspring: int,
    *,
    individuals: int | None = None,
) -> int | list[int]:
    """Count the rows of `configurations` without listing them.

    Parameters
    ----------
    progenitors, max_offspring, individuals
        As for `configurations`.
    next_size : int or sequence of int
        The size of the next generation. Several sizes cost no more than the largest.

    Returns
    -------
    int or list of int

    Examples
    --------
    >>> count_configurations(167, 250, 3)
    3570
    """
    fewest, most = _range(progenitors, individuals)
    top = whole("max_offspring", max_offspring, 1, MAX_OFFSPRING)
    given = ordered("next_size", next_size) if isinstance(next_size, Iterable) else [next_size]
    totals = [whole("next_size", total, 0, MAX_SIZE) for total in given]
    reach = max((total for total in totals if total <= most * top), default=0)
    counts = _core.count_configurations(fewest, most, reach, top)
    found = [counts[total] if total <= reach else 0 for total in totals]
    return found if isinstance(next_size, Iterable) else found[0]
