"""Threads that share a piece of work, and give the same numbers however many there are.

A threaded BLAS adds up in an order that depends on its threads, and gains little on small matrices.
So within `sharing_cores` it runs on one, and `each` gets the cores that it had. Callers cut their
work into the same pieces on any machine, so only the order in which those finish can differ.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Semaphore, Thread
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # more only queue for the interpreter's lock


class _Team:
    """The cores that are idle, and whether Ctrl-C has ended every thread's work."""

    def __init__(self, threads: int) -> None:
        self.idle = Semaphore(threads - 1)
        self.is_interrupted = False


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def _blas_on_one_thread() -> Iterator[int]:
    """Gives the number of threads that it had.

    The limit is the whole process's in some libraries. So a caller that finds it at 1 leaves it
    alone, or it might put that 1 back after another caller has restored the true number.
    """
    allowed = [library["num_threads"] for library in _blas_libraries().info()]
    with _blas_libraries().limit(limits=1) if max(allowed, default=1) > 1 else nullcontext():
        yield min(allowed, default=os.cpu_count() or 1)


@cache
def _blas_libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # it loads a BLAS of its own beside NumPy's

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def sharing_cores(most: int | None = None) -> Iterator[None]:
    """Let `each` use as many threads as BLAS may, up to `most`. An outer call has the last word.

    So `OMP_NUM_THREADS`, `threadpoolctl` and joblib's limits on its workers all hold. None and −1
    set no limit of their own.
    """
    if _team.get():
        yield
        return
    with _blas_on_one_thread() as threads:
        most = _MOST_THREADS if most is None or most == -1 else most
        token = _team.set(_Team(min(threads, most)))
        try:
            yield
        finally:
            _team.reset(token)


def each(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work(item)` for every item, in order, on this thread and on any core that is idle.

    Calls may be nested. After an error or Ctrl-C no further piece starts, and it is raised here.

    >>> with sharing_cores():
    ...     each(abs, [-1, 2, -3])
    [1, 2, 3]
    """
    team, tasks = _team.get(), list(items)
    if team is None:
        return [work(item) for item in tasks]
    pieces, helpers = _Pieces(work, tasks, team), list[Thread]()

    def help_out() -> None:
        with _blas_on_one_thread():  # in other libraries, each thread has a limit of its own
            pieces.take()
        team.idle.release()

    def recruit(waiting: int) -> None:
        while len(helpers) < waiting and team.idle.acquire(blocking=False):
            helper = Thread(target=copy_context().run, args=[help_out])
            helper.start()
            helpers.append(helper)

    pieces.take(recruit)
    _wait_for(helpers, team)
    if pieces.failures:
        raise pieces.failures[0]
    return pieces.results


class _Pieces:
    """The items of one call of `each`, which any thread may take."""

    def __init__(self, work: Callable[[Any], Any], items: list[Any], team: _Team) -> None:
        self._work, self._items, self._team = work, items, team
        self._places = iter(range(len(items)))
        self.results: list[Any] = [None] * len(items)
        self.failures: list[BaseException] = []

    def take(self, before_each: Callable[[int], None] | None = None) -> None:
        """Work until none is left or one fails. `before_each` is told how many more wait."""
        try:
            for place in self._places:
                if self._team.is_interrupted:
                    raise KeyboardInterrupt
                if self.failures:
                    return
                if before_each:
                    before_each(len(self._items) - place - 1)
                self.results[place] = self._work(self._items[place])
        except BaseException as error:
            self.failures.append(error)
            self._team.is_interrupted |= isinstance(error, KeyboardInterrupt)


def together(*calls: Callable[[], Any]) -> list[Any]:
    """The results of some independent calls, as by `each`. Give the longest first."""
    return each(lambda call: call(), calls)


def _wait_for(helpers: list[Thread], team: _Team) -> None:
    """Meanwhile this thread's core is free for the helpers' own nested calls."""
    if not helpers:
        return
    team.idle.release()
    try:
        for helper in helpers:
            helper.join()
    except KeyboardInterrupt:
        team.is_interrupted = True
        raise
    team.idle.acquire()


class kept(Generic[Result]):
    """As `functools.cached_property`, which before Python 3.12 makes threads take turns."""

    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Result:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
