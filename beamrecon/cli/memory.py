"""Sparing a short-lived process the work of giving back memory that it will soon need again."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGEST_REUSED_BYTES = 32 * 10**6  # just under the 32 MiB up to which glibc adapts


def tune_for_one_command() -> None:
    """Settings of the whole process, so the command line makes them and the library does not."""
    gc.set_threshold(20_000)  # the default slows imports and long tables by a tenth
    atexit.register(gc.freeze)  # spares a last sweep of every library's objects
    # glibc returns a freed block to the system unless it has freed a larger one before: see
    # M_MMAP_THRESHOLD in mallopt(3). This one is never touched, and halves a map's page faults.
    bytes(_LARGEST_REUSED_BYTES)


@contextmanager
def without_collecting() -> Iterator[None]:
    """For imports, whose objects last until the program ends."""
    gc.disable()
    try:
        yield
    finally:
        # Together these move every object to the oldest generation, so the next sweep skips them.
        gc.freeze()
        gc.unfreeze()
        gc.enable()
