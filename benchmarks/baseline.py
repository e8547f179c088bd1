"""The SciPy sweeps that the ratios are measured against: one FFT for each shift and subarray.

Each takes ten samples a bin in float32, and a parabola through the crest, on every core. A grid
misses a peak on the main lobe's edge or the rim, so those are evaluated too. That holds 0.01 dB.
The spacing is half a wavelength.
"""

import functools
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft
from jaxtyping import Bool, Float, Int

from jaxarray._model.lattice import Lattice, spectrum_peak
from jaxarray._model.region import Region

OVERSAMPLE = 10
CORES = os.cpu_count() or 1
_AROUND = np.arange(-1, 2)

Levels = Float[np.ndarray, "2 shifts"]
Shifts = Int[np.ndarray, " shifts *axes"]


def line_levels(
    mask: Bool[np.ndarray, " n"],
    shifts: Shifts,
    edges_u: tuple[float, float],
    batch: int = 1,
    oversample: int = OVERSAMPLE,
) -> Levels:
    """Both subarrays' PSL in dB."""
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


class PlaneBaseline:
    """The same on a plane, under the envelope rule. Its FFT skips the rows that are all padding."""

    def __init__(self, mask: Bool[np.ndarray, "p p"]) -> None:
        self.masks = mask, ~mask
        self.size = scipy.fft.next_fast_len(OVERSAMPLE * len(mask), real=True)
        lattice, peak = Lattice(mask.shape, (0.5, 0.5)), spectrum_peak(mask)
        self.regions = [lattice.envelope(slots.sum() / peak) for slots in self.masks]
        u, v = 2 * np.fft.fftfreq(self.size)[:, None], 2 * np.fft.rfftfreq(self.size)
        self.counted = [np.float32(self._counts(region, u, v)) for region in self.regions]
        self.borders = [self._border(region, len(mask)) for region in self.regions]

    def levels(self, shifts: Shifts, batch: int = 1) -> Levels:
        """Both subarrays' PSL in dB."""

        def share(mine: Shifts) -> Levels:
            levels = np.empty((2, len(mine)))
            for side, slots in enumerate(self.masks):
                for start in range(0, len(mine), batch):
                    rolled = np.float32([np.roll(slots, s, (0, 1)) for s in mine[start:][:batch]])
                    field = scipy.fft.fft(scipy.fft.rfft(rolled, self.size), self.size, axis=1)
                    peaks = [self._peak(side, *one) for one in zip(rolled, field, strict=True)]
                    levels[side, start : start + batch] = np.divide(peaks, slots.sum())
            return levels

        return 20 * np.log10(_on_all_cores(share, shifts))

    def _peak(self, side: int, weights: np.ndarray, field: np.ndarray) -> float:
        size, magnitude = self.size, np.abs(field)
        inside = magnitude * self.counted[side]
        peak = inside.max()
        row, column = np.divmod(np.flatnonzero(inside > 0.97 * peak), inside.shape[1])
        i, j = np.broadcast_arrays(row + _AROUND[:, None, None], column + _AROUND[:, None])
        mirrored = (j < 0) | (j > size // 2)
        near = magnitude[np.where(mirrored, -i, i) % size, np.where(mirrored, -j, j) % size]
        slope = (near[2, 1] - near[0, 1]) / 2, (near[1, 2] - near[1, 0]) / 2
        bend = 2 * near[1, 1] - near[2, 1] - near[0, 1], 2 * near[1, 1] - near[1, 2] - near[1, 0]
        twist = (near[2, 2] + near[0, 0] - near[2, 0] - near[0, 2]) / 4
        scale = 1 / np.maximum(bend[0] * bend[1] - twist**2, 1e-20)
        di, dj = (scale * (bend[1 - k] * slope[k] + twist * slope[1 - k]) for k in range(2))
        u, v = 2 * ((row + size // 2) % size - size // 2 + di) / size, 2 * (column + dj) / size
        crest = (np.maximum(abs(di), abs(dj)) <= 1) & self._counts(self.regions[side], u, v)

        # A paraboloid's own height misses 0.01 dB, so the pattern is summed at its vertex.
        nearest, *on_border = self.borders[side]
        high = np.flatnonzero(magnitude.take(nearest) > 0.8 * peak)
        along_x, along_y = (
            np.concatenate([border[high], self._phasors(part[crest], len(weights))])
            for border, part in zip(on_border, (u, v), strict=True)
        )
        lines = np.einsum("bp,pq->bq", along_x, weights)
        return np.abs((lines * along_y).sum(axis=1)).max(initial=peak)

    def _border(self, region: Region, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For points on the main lobe's edge and the rim, the nearest sample and the phasors."""
        share = np.linspace(0, 1, 32 * side)
        arm = region.product / region.half_u
        long = arm + (region.half_u - arm) * share
        edge = np.append(
            long + 1j * region.product / long, region.half_u + 1j * arm * share[::side]
        )
        rim = np.exp(1j * np.pi / 2 * share)
        rim = rim[~region.excludes(rim.real, rim.imag)]
        points = np.concatenate([edge[abs(edge) <= 1], 1j * edge[abs(edge) <= 1].conj(), rim])
        u, v = np.append(points.real, -points.real), np.tile(points.imag, 2)
        i, j = (np.rint(part * self.size / 2).astype(int) for part in (u, v))
        nearest = i % self.size * (self.size // 2 + 1) + np.minimum(j, self.size // 2)
        return nearest, self._phasors(u, side), self._phasors(v, side)

    @staticmethod
    def _phasors(u: np.ndarray, side: int) -> np.ndarray:
        return np.exp(1j * np.pi * np.outer(u, np.arange(side))).astype(np.complex64)

    @staticmethod
    def _counts(region: Region, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return ~region.excludes(u, v) & (u * u + v * v <= 1)


def quickest(
    levels: Callable[[Shifts, int], Levels], shifts: Shifts, samples: int
) -> Callable[[], float]:
    """A stopwatch for all these shifts at the quickest batch size. `samples` is one FFT's size.

    Where they would take more than a fraction of a second, it scales up from an even sample.
    """

    def seconds(batch: int) -> float:
        count = min(len(shifts), CORES * batch * max(4, 2**23 // (samples * batch)))
        some = shifts[np.linspace(0, len(shifts) - 1, count).astype(int)]
        start = time.perf_counter()
        levels(some, batch)
        return (time.perf_counter() - start) * len(shifts) / count

    batches = [batch for batch in (1, 4, 16, 64) if batch == 1 or samples * batch <= 2**22]
    times = np.min([[seconds(batch) for batch in batches] for _ in range(2)], axis=0)
    return functools.partial(seconds, batches[times.argmin()])


def line_stopwatch(
    mask: Bool[np.ndarray, " n"], edges_u: tuple[float, float]
) -> Callable[[], float]:
    """Times `line_levels` for every shift."""
    return quickest(
        lambda shifts, batch: line_levels(mask, shifts, edges_u, batch),
        np.arange(mask.size),
        OVERSAMPLE * mask.size,
    )


def _on_all_cores(share: Callable[[Shifts], Levels], shifts: Shifts) -> Levels:
    with ThreadPoolExecutor(CORES) as pool:
        return np.concatenate(list(pool.map(share, np.array_split(shifts, CORES))), axis=1)
