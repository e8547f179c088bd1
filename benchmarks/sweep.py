"""Sweeping a line.

Every shift of the catalogue's set, both subarrays, by the whole `sweep` job: building the set, the
true peaks, the bounds and the winner's float64 measurement. The first call is that of a new process
with no compiled kernels, after its imports. The baseline is one float32 `scipy.fft.rfft` for each
shift and subarray, at ten samples a bin with a parabola through the crest and the main lobe's edge
evaluated, on all cores at its quickest batch size. It is timed by turns with the job, and on a
sample of shifts where all would take long. Errors are the greatest against 48 samples a bin, at the
best shift and at others spread evenly. Memory is the peak of the process.
"""

import time

import numpy as np

import jaxarray
from benchmarks.baseline import line_levels, line_stopwatch
from benchmarks.tools import RACE_HEADER, Race, isolated, race, rounded, table
from jaxarray._jobs.sweep import run as stages

HEADER = ["N", *RACE_HEADER, "Host (s)", "Error (dB)", "Baseline's error (dB)", "Memory (GiB)"]


def edges_u(result: jaxarray.Sweep) -> tuple[float, float]:
    """Where each subarray's side lobes start."""
    return result.best.primary.main_lobe_u, result.best.complement.main_lobe_u


def raced(n: int, best_only: bool, turns: int) -> tuple[Race, float]:
    """The race, and the last call's time outside the engine."""
    in_engine, outside, map_items = [], [], stages.map_items

    def counted(*args, **options):
        start = time.perf_counter()
        answers = map_items(*args, **options)
        in_engine.append(time.perf_counter() - start)
        return answers

    def job() -> jaxarray.Sweep:
        in_engine.clear()
        start = time.perf_counter()
        result = jaxarray.sweep(n, best_only=best_only)
        outside.append(time.perf_counter() - start - sum(in_engine))
        return result

    stages.map_items = counted
    found = race(job, lambda result: line_stopwatch(result.set.mask, edges_u(result)), turns)
    return found, float(np.median(outside[1:]))


def errors_db(result: jaxarray.Sweep) -> tuple[float, float]:
    """Ours and the baseline's."""
    mask, best = result.set.mask, result.best
    others = np.linspace(0, mask.size - 1, np.clip(2**21 // mask.size, 5, 255)).astype(int)
    shifts = np.append(best.shift, others)
    truth = line_levels(mask, shifts, edges_u(result), oversample=48)
    if result.psl_db is None:
        ours = np.array([best.primary.psl_db, best.complement.psl_db]) - truth[:, 0]
    else:
        ours = np.stack([result.psl_db.primary, result.psl_db.complement])[:, shifts] - truth
    return np.abs(ours).max(), np.abs(line_levels(mask, shifts, edges_u(result)) - truth).max()


def row(n: int, turns: int, best_only: bool = False) -> list[str]:
    """One size against the baseline."""
    (found, host_seconds), memory_gib = isolated(raced, n, best_only, turns)
    errors = (f"{error:.4f}" for error in errors_db(found.value))
    name = f"{n:,}" + ", best only" * best_only
    return [name, *found.cells(), rounded(host_seconds), *errors, f"{memory_gib:.2f}"]


def run(quick: bool) -> str:
    """The table."""
    cases = [(701, 3)] if quick else [(101, 41), (701, 41), (4001, 21), (20_011, 5), (100_003, 5)]
    note = '"Host" is the warm time outside the engine\'s blocks, which no device shortens.'
    return f"{table(HEADER, [row(*case) for case in cases])}\n\n{note}"
