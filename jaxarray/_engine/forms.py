"""Which form of a kernel runs.

A walk over shifts has a narrow form, a loop whose state stays in a CPU's cache, and a wide one, a
few large matrix products that fill a GPU. A kernel that has both takes the keyword `wide`, and the
process that owns the device chooses. A kernel that also takes NumPy arrays runs on the host, in its
wide form, where the whole batch takes less time than compiling it would. All forms give the same
answers to rounding, so a checkpoint does not record which one ran.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Hashable, Iterator
from typing import Any

# Compiling takes seconds. Batches near that are compiled, so that repeats gain from it.
HOST_SECONDS = 1.0

_forced: dict[str, bool | None] = {"wide": None, "on_host": None}


@contextlib.contextmanager
def forced(*, wide: bool | None = None, on_host: bool | None = None) -> Iterator[None]:
    """Overrule either choice in this process, so that tests and benchmarks reach every form."""
    before = dict(_forced)
    _forced.update(wide=wide, on_host=on_host)
    try:
        yield
    finally:
        _forced.update(before)


def runs_wide(platform: str) -> bool:
    """Whether a compiled kernel takes its wide form on this platform."""
    return platform != "cpu" if _forced["wide"] is None else _forced["wide"]


def runs_on_host(host_seconds: float | None) -> bool:
    """Whether NumPy runs a batch that would take it this long; None is one that it cannot run.

    Zero is one that only NumPy can.
    """
    if not host_seconds:
        return host_seconds is not None
    return host_seconds < HOST_SECONDS if _forced["on_host"] is None else _forced["on_host"]


def in_form(
    kernel: Callable[..., Any], static: tuple[tuple[str, Hashable], ...], wide: bool
) -> Callable[[Any, Any], Any]:
    """The kernel as a function of one item and the shared input."""
    form = {"wide": wide} if "wide" in inspect.signature(kernel).parameters else {}
    return functools.partial(kernel, **dict(static), **form)
