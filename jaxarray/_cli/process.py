"""What the command line sets up around a job, and the library leaves to its caller."""

import argparse
import atexit
import contextlib
import gc
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from jaxarray._core import InputError, check_writable
from jaxarray._plot import check_plot_path


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse output files that cannot be written, or that would replace an input or each other."""
    if args.out is not None:
        check_writable(args.out)
    if args.plot is not None:
        check_plot_path(args.plot)
    for option in ("out", "plot"):
        target = getattr(args, option)
        for name, value in vars(args).items():
            is_file = isinstance(value, Path) or (name in ("out", "plot") and value is not None)
            if target and is_file and name != option and _same(value, target):
                raise InputError(
                    f"--{option} names {target}, which is in use. Choose another name."
                )


def use_compilation_cache() -> None:
    """Keep compiled kernels in the user's cache folder, unless JAX's variables say otherwise."""
    if "jax" in sys.modules or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("jaxarray") / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def skip_last_collection() -> None:
    """Spare the half second that Python spends at exit tracing JAX's and Matplotlib's objects."""
    atexit.register(gc.freeze)


@contextlib.contextmanager
def single_interrupts() -> Iterator[None]:
    """Take Ctrl-Cs within two seconds as one.

    A launcher can pass on a signal that the terminal has sent too. The second would strike while a
    search is measuring its best design, and lose it.
    """
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() > last + 2:
            last = time.monotonic()
            raise KeyboardInterrupt

    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def write(text: str) -> None:
    """Print text, whatever the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding), flush=True)


def _same(first: str | Path, second: str | Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)
