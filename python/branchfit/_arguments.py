"""Checks on arguments, and the types that recur."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Collection, Mapping, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._advice import argument

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Interval: TypeAlias = tuple[float, float]
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"


def real(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """Return a number within bounds; `above` leaves out the lower one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(max(min(value, 1e308), -1e308)) if isinstance(value, int) else float(value)
    if not low <= number <= high or (above and number == low):
        start = f"above {low:g}" if above else f"at least {low:g}"
        end = "" if high == math.inf else f" and at most {high:g}"
        raise ValueError(argument(name) + f" must be {start}{end}, not {value}.")
    return number


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    number: Any = value
    if not low <= number <= high or number != int(number):
        raise ValueError(
            argument(name) + f" must be a whole number from {low:,} to {high:,}, not {value}."
        )
    return int(number)


def ordered(name: str, values: Any) -> list[Any]:
    """Return the items of a sequence."""
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise TypeError(f"{name} must be a list, not {values!r}.")
    return list(values)


def generator(rng: Any) -> np.random.Generator:
    """Return the random numbers that a seed stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a whole number of at least 0, or a NumPy Generator, not {rng!r}."
        ) from None


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of a few names."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return value


def confidence(level: Any) -> float:
    """Return a confidence level."""
    return real("level", level, 0.01, 0.999999)


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use; by default, every core this process may run on."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
