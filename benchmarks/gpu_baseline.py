"""The baselines on a device: one `jnp.fft` transform, which on a GPU is cuFFT's, for each shift.

Each takes ten samples a bin and a parabola through the crests, as `baseline` does. They leave out
the main lobe's edge, so they do a little less than a true peak needs.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len

import jaxarray
from benchmarks.baseline import OVERSAMPLE, PlaneBaseline
from benchmarks.sweep import edges_u
from benchmarks.tools import timed


def bandwidth(values: int) -> float:
    """Bytes a second, read and written, of one pass over this many float32 values."""
    array, step = jax.random.uniform(jax.random.key(0), (values,)), jax.jit(lambda x: x + 1)
    return 8 * values / timed(lambda: step(array), 9).seconds


def fft_seconds(result: Any, values: int) -> float | None:
    """The time of a sweep or a fit by FFTs, in batches of up to `values`; None for other jobs."""
    if isinstance(result, jaxarray.BoundsFit):
        rows = result.rows
        return sum(row.mean.samples.size * _trial_seconds(row.n, values) for row in rows)
    if not isinstance(result, jaxarray.Sweep):
        return None
    mask = result.set.mask
    if mask.ndim == 2:
        plane = PlaneBaseline(mask)
        size, counted = (plane.size,) * 2, np.stack(plane.counted)
    else:
        size = (next_fast_len(OVERSAMPLE * mask.size, real=True),)
        counted = 2 * np.fft.rfftfreq(size[0]) >= np.array(edges_u(result))[:, None]
    shared = jnp.asarray(np.stack([mask, ~mask]), jnp.float32), jnp.asarray(counted, jnp.float32)
    each = _seconds_each(
        functools.partial(shift_peaks, size=size), shared, 2 * np.prod(size), values
    )
    return each * mask.size * result.sets_swept


def shift_peaks(shift: Array, shared: tuple[Array, Array], size: tuple[int, ...]) -> Array:
    """Both subarrays' highest fields at one shift along the last axis."""
    masks, counted = shared
    axes = tuple(range(1, masks.ndim))
    field = jnp.abs(jnp.fft.rfftn(jnp.roll(masks, shift, -1), size, axes))
    top = field
    for axis in axes:
        left, right = jnp.roll(field, 1, axis), jnp.roll(field, -1, axis)
        crest = (field > left) & (field >= right) & (counted * jnp.roll(counted, 1, axis) > 0)
        top += jnp.where(crest, (right - left) ** 2 / (8 * (2 * field - left - right)), 0)
    return (top * counted).max(axis=axes)


def _trial_seconds(n: int, values: int) -> float:
    """One FFT of length N gives the half bins of one shift."""

    def peak(shift: Array, shared: tuple[Array, Array]) -> Array:
        weights, half_bin = shared
        return jnp.abs(jnp.fft.ifft(jnp.roll(weights, shift) * half_bin)[1 : (n + 1) // 2]).max()

    weights = jax.random.normal(jax.random.key(0), (n,))
    half_bin = jnp.asarray(np.exp(1j * np.pi * np.arange(n) / n), jnp.complex64)
    return n * _seconds_each(peak, (weights, half_bin), 4 * n, values)


def _seconds_each(one: Callable[..., Array], shared: Any, samples: int, values: int) -> float:
    """At the quicker of a batch that stays in a GPU's cache and one that fills its memory."""
    batched, times = jax.jit(jax.vmap(one, (0, None))), []
    for count in {max(1, values // (part * samples)) for part in (1, 64)}:
        shifts = jnp.arange(count, dtype=jnp.int32)
        times.append(
            timed(lambda shifts=shifts: [batched(shifts, shared) for _ in range(4)]).seconds
            / (4 * count)
        )
    return min(times)
