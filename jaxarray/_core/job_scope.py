"""What every call of a job shares, whichever job it is."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from jaxarray._core.progress_bar import working
from jaxarray._core.provenance import noting_devices

P = ParamSpec("P")
R = TypeVar("R")


def as_job(function: Callable[P, R]) -> Callable[P, R]:
    """The job as `jaxarray` offers it.

    Its result names the devices of this call alone, and an engine that asks for progress gets it
    from the first check to the last measurement.
    """

    @functools.wraps(function)
    def job(*args: P.args, **kwargs: P.kwargs) -> R:
        shown = bool(getattr(kwargs.get("engine"), "progress", False))
        with noting_devices(), working(function.__name__, shown=shown):
            return function(*args, **kwargs)

    # Pickle finds a function by this name, and must find this one.
    job.__module__ = "jaxarray"
    return job
