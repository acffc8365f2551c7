"""Writing files so that a failure leaves what was there before."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = path.resolve()  # through a link, not over it
    scratch = target.with_name(f".{token_hex(6)}.partial{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block succeeds."""
    try:
        with TemporaryDirectory(suffix=".partial", prefix=".", dir=folder) as scratch:
            yield Path(scratch)
            for path in list(Path(scratch).iterdir()):
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror or error}.") from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def require_writable_folder(folder: Path, key: str | Setting) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f".{token_hex(6)}.partial"
        probe.touch()
        probe.unlink()
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if in_the_way else error.strerror
        raise InputError(
            key, f": cannot write to {folder} ({reason}). Give a writable folder."
        ) from error


def require_safe_outputs(
    outputs: dict[str, Path] | list[tuple[str, Path]], inputs: Iterable[Path]
) -> None:
    """Refuse outputs, each with its flag, that would replace an input or one another."""
    taken = dict.fromkeys(inputs, "an input")
    for flag, path in outputs.items() if isinstance(outputs, dict) else outputs:
        for other, role in taken.items():
            if _same_file(path, other):
                raise InputError(f"{flag} {path} would replace {role}. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{flag} {path} is not a plain file. Give a file name.")
        require_writable_folder(path.parent, flag)
        taken[path] = f"the {flag} file"


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()
