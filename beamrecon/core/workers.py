"""Worker processes on this machine."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from threading import Event, Thread
from typing import Any

from joblib import Parallel, delayed


def run_each(work: Callable[..., None], arguments: Iterable[tuple[Any, ...]], jobs: int) -> None:
    """Call `work` with each tuple of arguments, on `jobs` processes; -1 is one for each core."""
    with workers_deaf_to_ctrl_c():
        Parallel(jobs, batch_size=1)(delayed(work)(*each) for each in arguments)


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
