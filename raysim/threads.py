"""Spreading NumPy work over the cores."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Value = TypeVar("Value")
_controller = cache(ThreadpoolController)


class Memo:
    """Values by key, each made only once, however many threads ask for it at a time."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, Lock] = {}

    def __len__(self) -> int:
        return len(self._values)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._values

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._locks.setdefault(key, Lock()):
            values = self._values  # the same one throughout, even if `clear` is called meanwhile
            if key not in values:
                values[key] = make()
            return values[key]

    def values(self) -> list[Any]:
        return list(self._values.values())

    def clear(self) -> None:
        self._values = {}
        self._locks = {}


def one_blas_thread() -> AbstractContextManager:
    """A context in which BLAS has one thread.

    Its idle threads spin, which slows the tracer's, and its sums could depend on their number.
    """
    return _controller().limit(limits=1, user_api="blas")


def in_order(work: Callable[[Item], Value], items: Iterable[Item], threads: int) -> Iterator[Value]:
    """Like `map`, working a few items ahead: never so many that memory grows with their number."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Value]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
