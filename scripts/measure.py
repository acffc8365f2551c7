"""Time and peak memory of a function or a command."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter


@dataclass(frozen=True)
class Cost:
    """What one piece of work took."""

    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.mebibytes:,.0f} MiB"


def of_function(work: Callable[[], object], repeats: int = 1) -> Cost:
    """The best time of `repeats` runs, and the peak of the arrays that the work allocates.

    Tracing slows small allocations, so it gets a run of its own.
    """
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Cost(min(_timed(work) for _ in range(repeats)), peak / 2**20)


def of_command(*arguments: object, repeats: int = 1, folder: Path | None = None) -> Cost:
    """The best time of a new Python process, and its peak resident memory (NaN on Windows).

    It runs in `folder`, whose packages come before the installed ones.
    """
    costs = []
    for _ in range(repeats):
        # A child inherits its parent's peak, so a small process starts it and reports on it.
        command = [sys.executable, __file__, sys.executable, *map(str, arguments)]
        seconds, peak = subprocess.check_output(command, cwd=folder).split()
        costs.append(Cost(float(seconds), float(peak) / 2**20))
    return min(costs, key=lambda cost: cost.seconds)


def _timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def _peak_bytes_of_child() -> float:
    if sys.platform == "win32":  # which keeps no account of a process that has ended
        return float("nan")
    import resource

    unit = 1 if sys.platform == "darwin" else 1024  # bytes on macOS, and KiB on Linux
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit


if __name__ == "__main__":
    start = perf_counter()
    child = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
    print(perf_counter() - start, _peak_bytes_of_child())
    sys.exit(child.returncode)
