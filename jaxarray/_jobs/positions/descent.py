"""Gradient refinement of many rows at once, each with its elements in a fixed order.

The unknowns are the elements' shifts from their packed positions. A row is feasible exactly when
its shifts rise from 0 to its slack, so sorting and clipping restore feasibility after a step.
Sorting keeps the shifts' sum, so elements that touch move together under their total gradient.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxarray._engine import Engine, map_items
from jaxarray._jobs.positions.line import Arrangement, SharedLine
from jaxarray._jobs.positions.surrogate import CostGrid, peak_db, soft_db
from jaxarray.optimize import refine


class Schedule(NamedTuple):
    """How a descent runs. Sharpness and step (in wavelengths) change geometrically."""

    oversample: float
    iterations: int
    sharpness: tuple[float, float]
    step: tuple[float, float]
    momentum: float


class DescentStart(NamedTuple):
    """A row as the kernel takes it. `by_band` lists the elements band by band; `back` undoes it."""

    shifts: Float[Array, " n"]
    packed: Float[Array, " n"]
    by_band: Int[Array, " n"]
    back: Int[Array, " n"]


def descend(
    line: SharedLine, rows: Sequence[Arrangement], schedule: Schedule, stage: str, engine: Engine
) -> tuple[list[Arrangement], Float[np.ndarray, " rows"]]:
    """Refine feasible rows. They come back feasible to float32, with their surrogate levels."""
    packed = np.stack([line.packed(row) for row in rows])
    shifts = np.maximum(np.stack([row.x for row in rows]) - packed, 0)
    by_band = np.argsort(np.stack([row.band for row in rows]), axis=1, kind="stable")
    starts = DescentStart(
        *jax.tree.map(np.float32, (shifts, packed - line.length / 2)),
        *jax.tree.map(np.int32, (by_band, np.argsort(by_band, axis=1))),
    )
    grids = line.grids(schedule.oversample)
    settings = np.array([*schedule.sharpness, *schedule.step, schedule.momentum], np.float32)
    moved, levels_db = map_items(
        descent_kernel,
        starts,
        (grids, settings),
        static={"counts": line.counts, "iterations": schedule.iterations},
        item_bytes=sum(map(working_bytes, grids, line.counts)),
        stage=stage,
        engine=engine,
    )
    return [
        Arrangement(x, row.band) for x, row in zip(packed + moved, rows, strict=True)
    ], levels_db


def working_bytes(grid: CostGrid, count: int) -> int:
    """The memory that one band's cost and gradient take."""
    return 4 * (16 * grid.size + 6 * count * (grid.coarse.size + grid.fine.size))


def descent_kernel(
    start: DescentStart,
    shared: tuple[tuple[CostGrid, ...], Float[Array, " 5"]],
    *,
    counts: tuple[int, ...],
    iterations: int,
) -> tuple[Float[Array, " n"], Float[Array, ""]]:
    """One row's shifts after the descent, and its level."""
    import optax

    grids, (soft, sharp, long, short, momentum) = shared
    slack, pinned = start.shifts[-1], len(counts)
    free = np.pad(np.ones(sum(counts) - 2 * pinned, bool), pinned)

    def bands(shifts: Array) -> list[Array]:
        x = start.packed + jnp.where(free, shifts, lax.stop_gradient(shifts))
        return jnp.split(_permuted(x, start.by_band, start.back), np.cumsum(counts)[:-1])

    def cost(shifts: Array, progress: Array) -> Array:
        return soft_db(bands(shifts), grids, soft * (sharp / soft) ** progress)

    def step(count: Array) -> Array:
        size: Array = long * (short / long) ** (count.astype(long.dtype) / iterations)
        return -size * float(np.sqrt(sum(counts)))

    # Adam scales each coordinate apart, which would unbalance the forces between touching elements.
    optimizer = optax.chain(
        optax.normalize_by_update_norm(eps=1e-9),
        optax.ema(momentum, debias=False),
        optax.scale_by_schedule(step),
    )
    found = refine(
        cost,
        optimizer,
        start.shifts,
        iterations=iterations,
        project=lambda shifts: ascending(jnp.clip(shifts, 0, slack)),
    )
    return found.x, jnp.max(jnp.stack(list(map(peak_db, bands(found.x), grids))))


def ascending(values: Float[Array, " n"]) -> Float[Array, " n"]:
    """Sort values that are not negative. Their bits sort alike, and ten times as fast on a CPU."""
    word = jnp.int64 if values.dtype == jnp.float64 else jnp.int32
    bits = lax.sort(lax.bitcast_convert_type(values, word), is_stable=False)
    return lax.bitcast_convert_type(bits, values.dtype)


@jax.custom_vjp
def _permuted(values: Array, order: Array, back: Array) -> Array:
    """values[order], whose gradient is a gather as well, and not a slow scatter."""
    return values.at[order].get(mode="promise_in_bounds", wrap_negative_indices=False)


_permuted.defvjp(
    lambda values, order, back: (_permuted(values, order, back), (order, back)),
    lambda saved, gradient: (_permuted(gradient, *saved[::-1]), None, None),
)
