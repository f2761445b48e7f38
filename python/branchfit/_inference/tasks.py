"""Running independent tasks here or on an executor, with the same results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from .._arguments import thread_count
from .._present.progress import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def run_tasks(
    task: Callable[[_Item, int], _Outcome],
    items: Sequence[_Item],
    label: str,
    threads: int | None,
    executor: Executor | None,
    sizes: Sequence[int] | None = None,
) -> list[_Outcome]:
    """Return `task(item, threads)` for each item, in order.

    An executor already spreads the work, so its tasks get one thread unless told otherwise.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {executor!r}. For a number of "
            "cores, use threads."
        )
    sizes = sizes or [1] * len(items)
    count = 1 if executor is not None and threads is None else thread_count(threads)
    futures = [] if executor is None else [executor.submit(task, item, count) for item in items]
    outcomes = []
    try:
        with progress(sum(sizes), label) as advance:
            for index, item in enumerate(items):
                outcomes.append(futures[index].result() if futures else task(item, count))
                advance(sizes[index])
    finally:
        for future in futures[len(outcomes) :]:
            future.cancel()
    return outcomes
