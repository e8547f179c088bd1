"""Timing, memory and tables for the benchmarks."""

import multiprocessing
import os
import platform
import re
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import jax


class Failed(Exception):
    """A benchmark cannot run, or one of its checks failed. The message is all that is printed."""


class Timing(NamedTuple):
    """A call's value, its median warm time, and what the first call took beyond that."""

    value: Any
    seconds: float
    compile_seconds: float


def timed(call: Callable[[], Any], repeats: int = 3) -> Timing:
    """Time a call once cold and `repeats` times warm."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        value = jax.block_until_ready(call())
        times.append(time.perf_counter() - start)
    warm = statistics.median(times[1:] or times)
    return Timing(value, warm, max(0.0, times[0] - warm))


class Race(NamedTuple):
    """A job's value and times beside its baseline's, all in seconds."""

    value: Any
    first: float
    warm: float
    baseline: float

    def cells(self) -> list[str]:
        """The columns of `RACE_HEADER`."""
        times = (rounded(seconds) for seconds in self[1:])
        first, warm = (rounded(self.baseline / ours) for ours in (self.first, self.warm))
        return [*times, f"{first}×", f"**{warm}×**"]


RACE_HEADER = ["First call (s)", "Warm (s)", "Baseline (s)", "Ratio, first", "Ratio, warm"]


def race(
    job: Callable[[], Any], stopwatch: Callable[[Any], Callable[[], float]], turns: int
) -> Race:
    """Time a job cold, then by turns with the baseline that `stopwatch` makes from its value."""
    value, first, _ = timed(job, 0)
    baseline = stopwatch(value)
    times = [(timed(job, 0).seconds, baseline()) for _ in range(turns)]
    return Race(value, first, *map(statistics.median, zip(*times, strict=True)))


def rounded(value: float) -> str:
    """Two significant digits, which is all that a time here holds."""
    return f"{float(f'{value:.2g}'):,.10g}"


def isolated(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Call a module's function in a new process; return its value and peak host memory in GiB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *args).result()


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    """The hardware and versions that a figure was measured on."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return (
        f"{os.cpu_count()} cores of {processor}, JAX {jax.__version__} "
        f"({jax.devices()[0].device_kind}), Python {platform.python_version()}"
    )


def _with_peak_memory(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    value = function(*args)
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux ru_maxrss starts from the parent's peak; this figure does not.
        return value, int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**20
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return value, peak / (2**30 if sys.platform == "darwin" else 2**20)
