"""Iterative Fourier thinning, which gives a swap search its starts.

Keizer's method alternates between clipping the side lobes and keeping the K strongest elements.
Rounding at every turn freezes it within a few turns, so here the weights stay between 0 and 1 and
are driven to those ends by a contrast that grows.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int, Integer

from jaxarray._backend import Values
from jaxarray._engine import CPU_BLOCK_BYTES
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.lattice.search import Problem, sampled_level_db
from jaxarray._jobs.lattice.swaps import Probes, centred_pattern, excess, survey

_TURNS = 200
_CONTRAST = (1.0, 1.05)
_BISECTIONS = 14
# About what a turn takes on a core, for each cell of the FFT.
_CELL_SECONDS = 2.5e-8
_BATCH = (4, 16)
# Batches that many trials have enlarged may take this share of the time.
_MOST_TIME = 0.4
# The lowest and highest clipping level, in units of a random mask's r.m.s. side lobe.
_LEVELS = (0.8, 2.4)


class Draw(NamedTuple):
    """One run: its random numbers, where it starts to clip, in bins, and to what level."""

    stream: Integer[Values, ""]
    edge_bins: Float[Values, ""]
    level: Float[Values, ""]


class FourierSetting(NamedTuple):
    """What every run shares. `gain` and `bins` cover the half grid of a real FFT."""

    probes: Probes
    gain: Float[Values, "*cells"]
    bins: Float[Values, "*cells"]
    on: Bool[Values, " slots"]
    movable: Bool[Values, " slots"]
    filled: Int[Values, ""]
    seed: Int[Values, ""]


def fourier_thinning(
    draw: Draw,
    setting: FourierSetting,
    *,
    shape: tuple[int, ...],
    grid: tuple[int, ...],
    symmetric: bool,
    first_null: bool,
) -> tuple[Bool[Array, " slots"], Float[Array, " 1"], Float[Array, ""]]:
    """A flattened mask, its highest sample of a side lobe, and its excess over the held limits."""
    probes, gain, bins, on, movable, filled, seed = setting
    dtype = gain.dtype
    ceiling = draw.level / jnp.maximum(jnp.where(bins >= draw.edge_bins, gain, 0), 1e-9)

    def whole(free: Array) -> Array:
        return jnp.add(free + free[::-1] if symmetric else free, on)

    def allowed(values: Array, contrast: Array) -> Array:
        def shifted(shift: Array) -> Array:
            return jnp.where(movable, jnp.clip(contrast * values + shift, 0, 1), 0)

        def halve(span: Array, _: None) -> tuple[Array, None]:
            middle = span.mean()
            too_many = shifted(middle).sum() > filled
            return jnp.where(jnp.stack([~too_many, too_many]), middle, span), None

        span, _ = lax.scan(halve, jnp.array([-2, 2], dtype), length=_BISECTIONS)
        return shifted(span.mean())

    def turn(free: Array, contrast: Array) -> tuple[Array, None]:
        spectrum = jnp.fft.rfftn(whole(free).reshape(shape), grid)
        size = jnp.sqrt(spectrum.real**2 + spectrum.imag**2)
        clipped = jnp.fft.irfftn(spectrum * (ceiling / jnp.maximum(size, ceiling)), grid)
        return allowed(clipped[tuple(map(slice, shape))].ravel(), contrast), None

    key = jax.random.fold_in(jax.random.key(seed), draw.stream)
    free = jnp.where(movable, jax.random.uniform(key, on.shape, dtype), 0)
    free, _ = lax.scan(turn, free, jnp.asarray(np.linspace(*_CONTRAST, _TURNS, dtype=dtype)))
    slot = jnp.arange(on.size, dtype=jnp.int32)
    _, order = lax.sort_key_val(jnp.where(movable, -free, 1), slot)
    weights = whole(jnp.zeros_like(free).at[order].set((slot < filled).astype(dtype)))
    pattern = centred_pattern(weights, probes.turns, shape)
    _, _, power, ratio = survey((pattern.real**2 + pattern.imag**2)[None], probes, first_null)
    return weights > 0, power, excess(ratio)


class FourierStarts:
    """Draws batches of runs and hands out the best. Later batches gather around the best edge."""

    def __init__(
        self, problem: Problem, edge_bins: tuple[float, float], seed: int, budget: Budget
    ) -> None:
        slots, probes = problem.slots, problem.probes
        gain = np.zeros(np.prod(problem.grid), np.float32)
        np.maximum.at(gain, probes.cell, np.sqrt(probes.side[0]) * slots.count)
        gain = gain.reshape(problem.grid)
        axes = tuple(range(gain.ndim))
        gain = np.maximum(gain, np.roll(np.flip(gain), 1, axes))
        along = [
            np.fft.fftfreq(size) * n for size, n in zip(problem.grid, slots.shape, strict=True)
        ]
        bins = np.sqrt(sum(part**2 for part in np.ix_(*along)), dtype=np.float32)
        half = (..., slice(problem.grid[-1] // 2 + 1))
        counts = np.array(slots.filled, np.int32), np.array(seed, np.int32)
        self._setting = FourierSetting(
            probes, gain[half], bins[half], slots.on.ravel(), slots.movable, *counts
        )
        self._problem, self._edge_bins, self._budget = problem, edge_bins, budget
        self._rms = np.sqrt(
            (1 + slots.symmetric) * slots.filled * slots.empty / max(1, slots.movable.sum())
        )
        self._drawn = 0
        self._best = np.inf, np.full(2, 0.5)

    def __call__(
        self, index: int, count: int, rng: np.random.Generator
    ) -> Bool[np.ndarray, "count slots"]:
        """The best `count` masks of a new batch, or of three at the start of a search.

        Where the time allows fewer runs than that, their masks repeat.
        """
        problem = self._problem
        size = max(count, int(np.clip(2**16 // np.prod(problem.grid), *_BATCH)))
        masks, levels_db = [], []
        for spread in (None, 0.15, 0.07) if index == 0 else (rng.choice([0.07, 0.3]),):
            if spread is None:
                shares = np.stack([(rng.permutation(size) + 0.5) / size for _ in range(2)], axis=1)
            else:
                shares = np.clip(rng.normal(self._best[1], spread, (size, 2)), 0, 1)
            with self._budget.part(_MOST_TIME if index == 0 and size > _BATCH[1] else 1.0):
                done, answers = self._run(shares)
            if not done.size:
                break
            (batch, power, broken), shares = answers, shares[done]
            level_db = sampled_level_db(problem, power, broken)
            if level_db.min() < self._best[0]:
                self._best = level_db.min(), shares[level_db.argmin()]
            masks.append(batch)
            levels_db.append(level_db)
        if not masks:
            self._budget.check()
            drawn = problem.slots.favouring(rng.random(problem.slots.shape))
            return np.tile(drawn.ravel(), (count, 1))
        order = np.argsort(np.concatenate(levels_db), kind="stable")
        return np.concatenate(masks)[np.resize(order, count)]

    def _run(self, shares: Float[np.ndarray, "runs 2"]) -> tuple[Int[np.ndarray, " finished"], Any]:
        problem, (near, far) = self._problem, self._edge_bins
        draws = Draw(
            np.arange(self._drawn, self._drawn + len(shares)).astype(np.uint32),
            (near * (far / near) ** shares[:, 0]).astype(np.float32),
            (np.interp(shares[:, 1], (0, 1), _LEVELS) * self._rms).astype(np.float32),
        )
        self._drawn += len(shares)
        return self._budget.map(
            fourier_thinning,
            draws,
            self._setting,
            static={
                "shape": problem.slots.shape,
                "grid": problem.grid,
                "symmetric": problem.slots.symmetric,
                "first_null": problem.first_null,
            },
            item_bytes=problem.item_bytes,
            cpu_item_bytes=max(CPU_BLOCK_BYTES, problem.item_bytes),
            stage=f"Fourier thinning, to run {self._drawn}",
            revision=problem.revision,
            cpu_seconds=_TURNS * math.prod(problem.grid) * _CELL_SECONDS,
        )
