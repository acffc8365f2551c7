"""Worker processes on this machine."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from multiprocessing import resource_tracker
from threading import Event, Thread
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

Result = TypeVar("Result")


def results_of(
    work: Callable[..., Result],
    arguments: Iterable[tuple[Any, ...]],
    jobs: int | None,
    progress: Callable[[int], object] | None = None,
) -> list[Result]:
    """`work` of each tuple of arguments, in order, on `jobs` processes of joblib's back end.

    −1 is one for each core, and None leaves it to joblib's `parallel_config`. `progress` is told
    how many are done.
    """
    # Some back ends, such as multiprocessing, can only give all results at the end.
    kind = "generator" if get_active_backend()[0].supports_return_generator else "list"
    results = []
    with nullcontext() if jobs in (None, 1) else workers_deaf_to_ctrl_c():
        parallel = Parallel(jobs, return_as=kind, batch_size=1, max_nbytes=None)
        for result in parallel(delayed(work)(*each) for each in arguments):
            results.append(result)
            if progress:
                progress(len(results))
    return results


@contextmanager
def workers_deaf_to_ctrl_c() -> Iterator[None]:
    """Leave Ctrl-C to this process, which then stops joblib's workers without their tracebacks.

    Workers inherit this thread's blocked signals, so they are deaf even while they start.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    # In some versions, starting a resource tracker unblocks the signal. So Python's and joblib's
    # both start first.
    resource_tracker.ensure_running()
    with Parallel(n_jobs=2):  # given no work, it starts its tracker and no worker
        pass
    done = Event()
    Thread(target=done.wait, daemon=True).start()  # receives the signal on this thread's behalf
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        done.set()
