"""The SciPy sweeps that the ratios are measured against: one FFT for each shift and subarray.

Each takes ten samples a bin in float32, and a parabola through the crest, on every core. A grid
misses a peak on the main lobe's edge, so a line's edge is evaluated as well. That holds 0.01 dB.
"""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft
from jaxtyping import Bool, Float, Int

OVERSAMPLE = 10
CORES = os.cpu_count() or 1

Levels = Float[np.ndarray, "2 shifts"]
Shifts = Int[np.ndarray, " shifts *axes"]


def line_levels(
    mask: Bool[np.ndarray, " n"],
    shifts: Shifts,
    edges_u: tuple[float, float],
    batch: int = 1,
    oversample: int = OVERSAMPLE,
) -> Levels:
    """Both subarrays' PSL in dB, at a spacing of half a wavelength."""
    n = mask.size
    size = scipy.fft.next_fast_len(oversample * n, real=True)

    def share(mine: Shifts) -> Levels:
        padded = np.zeros((batch, size), np.float32)
        magnitude = np.empty((batch, size // 2 + 2), np.float32)
        levels = np.empty((2, len(mine)))
        for side, slots in enumerate((mask, ~mask)):
            rolled = np.lib.stride_tricks.sliding_window_view(np.tile(slots, 2), n)
            edge = edges_u[side] * size / 2
            first, phase = int(np.ceil(edge)), np.pi * edges_u[side] * np.arange(n)
            on_edge = np.float32([np.cos(phase), np.sin(phase)])
            for start in range(0, len(mine), batch):
                count = len(mine[start : start + batch])
                padded[:count, :n] = rolled[n - mine[start : start + batch]]
                np.abs(scipy.fft.rfft(padded[:count]), out=magnitude[:count, :-1])
                magnitude[:, -1] = magnitude[:, -3 + size % 2]
                peak = _line_peak(magnitude[:count, first - 1 :], edge - first)
                at_edge = np.hypot(*np.einsum("kn,bn->kb", on_edge, padded[:count, :n]))
                levels[side, start : start + count] = np.maximum(peak, at_edge)
            levels[side] /= slots.sum()
        return levels

    return 20 * np.log10(_on_all_cores(share, shifts))


def _line_peak(magnitude: Float[np.ndarray, "rows samples"], edge: float) -> np.ndarray:
    """The highest parabola through a crest, of those whose sample is within 2% of the highest."""
    inner = magnitude[:, 1:-1]
    peak = inner.max(axis=1)
    row, column = np.divmod(np.flatnonzero(inner > 0.98 * peak[:, None]), inner.shape[1])
    left, middle, right = (magnitude[row, column + k] for k in range(3))
    bend = np.maximum(2 * middle - left - right, 1e-30)
    offset = (right - left) / (2 * bend)
    counts = (np.abs(offset) <= 1) & (column + offset >= edge)
    np.maximum.at(peak, row[counts], (middle + offset * (right - left) / 4)[counts])
    return peak


def quickest_seconds(
    levels: Callable[[Shifts, int], Levels], shifts: Shifts, samples: int
) -> float:
    """The time for all these shifts at the quickest batch size. `samples` is one FFT's size.

    Where that would be more than about a second, it is scaled up from an even sample of them.
    """
    best = np.inf
    for batch in (1, 4, 16, 64):
        if batch > 1 and samples * batch > 2**22:
            break
        count = min(len(shifts), CORES * batch * max(4, 2**23 // (samples * batch)))
        some = shifts[np.linspace(0, len(shifts) - 1, count).astype(int)]
        for _ in range(3):
            start = time.perf_counter()
            levels(some, batch)
            best = min(best, (time.perf_counter() - start) * len(shifts) / count)
    return best


def line_seconds(mask: Bool[np.ndarray, " n"], edges_u: tuple[float, float]) -> float:
    """The time of `line_levels` for every shift."""
    return quickest_seconds(
        lambda shifts, batch: line_levels(mask, shifts, edges_u, batch),
        np.arange(mask.size),
        OVERSAMPLE * mask.size,
    )


def _on_all_cores(share: Callable[[Shifts], Levels], shifts: Shifts) -> Levels:
    with ThreadPoolExecutor(CORES) as pool:
        return np.concatenate(list(pool.map(share, np.array_split(shifts, CORES))), axis=1)
