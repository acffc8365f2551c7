"""Time and peak memory of a function or a command."""

import os
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

# ru_maxrss is in bytes on macOS, and in KiB on Linux.
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    """What one piece of work took."""

    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.mebibytes:,.0f} MiB"


def of_function(work: Callable[[], object], repeats: int = 1, trace_apart: bool = True) -> Cost:
    """The best time of `repeats` runs, and the peak of the arrays that the work allocates.

    Tracing slows small allocations, so it gets a run of its own unless the work is all large ones.
    """
    tracemalloc.start()
    seconds = _timed(work)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if trace_apart:
        seconds = min(_timed(work) for _ in range(repeats))
    return Cost(seconds, peak / 2**20)


def of_command(*arguments: object, repeats: int = 1) -> Cost:
    """The best time of a new Python process, and its peak resident memory."""
    costs = []
    for _ in range(repeats):
        # A child inherits its parent's peak, so a small process starts it and reports on it.
        command = [sys.executable, __file__, sys.executable, *map(str, arguments)]
        seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
        costs.append(Cost(float(seconds), int(peak) * _RSS_UNIT / 2**20))
    return min(costs, key=lambda cost: cost.seconds)


def _timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


if __name__ == "__main__":
    start = perf_counter()
    with subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    print(perf_counter() - start, usage.ru_maxrss)
    sys.exit(os.waitstatus_to_exitcode(status))
