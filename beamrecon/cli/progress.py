"""Telling the user how the work goes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import typer

from beamrecon.cli.spelling import with_flags


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A progress callback that draws a bar, on a terminal only."""
    from tqdm import tqdm

    with tqdm(unit=unit, leave=False, disable=None) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def show_notes(notes: Iterable[str]) -> None:
    """Print each on a line of its own, with its settings as flags."""
    for note in notes:
        typer.echo(f"Note: {with_flags(note)}")
