"""Writes to stdout and stderr, either of which may be full or closed."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

import jaxarray


def is_terminal() -> bool:
    """Whether stderr is one."""
    return sys.stderr is not None and sys.stderr.isatty()


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """Flush what the block prints, while a failure can still be reported."""
    try:
        yield
    finally:
        _send("")


def write(text: str) -> None:
    """Print text, whatever the terminal's encoding lacks."""
    _send(f"{text}\n")


def tell(message: str) -> None:
    """Print one line on stderr. Where that fails, the exit status must speak for it."""
    if sys.stderr is not None:
        try:
            print(message, file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def _send(text: str) -> None:
    if sys.stdout is None:
        return
    encoding = sys.stdout.encoding or "utf-8"
    try:
        if text:
            sys.stdout.write(text.encode(encoding, errors="replace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise jaxarray.InputError(
            f"cannot write to standard output: {error.strerror}. Free some space, or send it "
            "elsewhere."
        ) from None


def _discard(stream: TextIO) -> None:
    """Python would fail again as it flushes the stream at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
