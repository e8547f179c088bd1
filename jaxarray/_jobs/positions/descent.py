"""Gradient refinement of many rows at once, each with its elements in a fixed order.

The unknowns are the elements' shifts from their packed positions. A row is feasible exactly when
its shifts rise from 0 to its slack, so sorting and clipping restore feasibility after a step.
Sorting keeps the shifts' sum, so elements that touch move together under their total gradient.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxarray._core import importing
from jaxarray._engine import CPU_BLOCK_BYTES
from jaxarray._jobs.budget import BLOCK_SECONDS, Budget
from jaxarray._jobs.positions.line import Arrangement, SharedLine
from jaxarray._jobs.positions.surrogate import CostGrid, peak_db, soft_db
from jaxarray.optimize import _follow

_REVISION = 2
# A leg of a descent also measures its rows, which must stay a small part of its work.
_LEAST_PASSES = 8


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
    velocity: Float[Array, " n"]
    packed: Float[Array, " n"]
    by_band: Int[Array, " n"]
    back: Int[Array, " n"]


def descend(
    line: SharedLine,
    rows: Sequence[Arrangement],
    schedule: Schedule,
    stage: str,
    budget: Budget,
    span: tuple[float, float],
) -> tuple[list[Arrangement], Float[np.ndarray, " rows"], int]:
    """Refine feasible rows, in legs that are short enough for the budget to stop between them.

    They come back feasible to float32, with their surrogate levels and the count of patterns
    computed. A row that got no time has an infinite level.
    """
    packed = np.stack([line.packed(row) for row in rows])
    moved = np.maximum(np.stack([row.x for row in rows]) - packed, 0)
    by_band = np.argsort(np.stack([row.band for row in rows]), axis=1, kind="stable")
    starts = DescentStart(
        *jax.tree.map(np.float32, (moved, np.zeros_like(moved), packed - line.length / 2)),
        *jax.tree.map(np.int32, (by_band, np.argsort(by_band, axis=1))),
    )
    grids = line.grids(schedule.oversample)
    pass_seconds = 3 * sum(map(pattern_seconds, grids, line.counts))
    # One pass more than there are steps evaluates the last point.
    legs = math.ceil((schedule.iterations + 1) / max(_LEAST_PASSES, BLOCK_SECONDS // pass_seconds))
    passes = math.ceil((schedule.iterations + 1) / legs)
    settings = [*schedule.sharpness, *schedule.step, schedule.momentum, legs * passes - 1]
    item_bytes = sum(map(working_bytes, grids, line.counts))
    timed_bytes = int(CPU_BLOCK_BYTES * min(1, passes * pass_seconds / BLOCK_SECONDS))
    levels_db, patterns = np.full(len(rows), np.inf), 0
    ends = np.linspace(*span, legs + 1).tolist()
    for leg in range(legs):
        done, answers = budget.map(
            descent_kernel,
            starts,
            (grids, np.array(settings, np.float32), np.int32(leg * passes)),
            static={"counts": line.counts, "passes": passes},
            item_bytes=item_bytes,
            cpu_item_bytes=max(item_bytes, timed_bytes),
            stage=stage + f", leg {leg}" * (legs > 1),
            revision=_REVISION,
            span=(ends[leg], ends[leg + 1]),
        )
        if done.size:
            moved[done], levels_db[done], shifts, velocity = answers
            starts = starts._replace(shifts=shifts, velocity=velocity)
            patterns += done.size * (passes + 1)
        if done.size < len(rows):
            break
    found = [Arrangement(x, row.band) for x, row in zip(packed + moved, rows, strict=True)]
    return found, levels_db, patterns


def pattern_seconds(grid: CostGrid, count: int) -> float:
    """About the time that a core takes over one band's pattern."""
    tables = count * (grid.coarse.size + grid.fine.size)
    return 1e-6 + 1e-9 * (grid.size * (count / 16 + 4) + 2 * tables + 10 * count)


def working_bytes(grid: CostGrid, count: int) -> int:
    """The memory that one band's cost and gradient take."""
    return 4 * (16 * grid.size + 6 * count * (grid.coarse.size + grid.fine.size))


def descent_kernel(
    start: DescentStart,
    shared: tuple[tuple[CostGrid, ...], Float[Array, " 6"], Int[Array, ""]],
    *,
    counts: tuple[int, ...],
    passes: int,
) -> tuple[Float[Array, " n"], Float[Array, ""], Float[Array, " n"], Float[Array, " n"]]:
    """One row's shifts and level after a leg, and the shifts and velocity that begin the next."""
    with importing:
        import optax

    grids, (soft, sharp, long, short, momentum, iterations), first = shared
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

    def feasible(shifts: Array) -> Array:
        return ascending(jnp.clip(shifts, 0, slack))

    norm, average, schedule = cast("tuple[Any, ...]", optimizer.init(start.shifts))
    state = norm, average._replace(ema=start.velocity), schedule._replace(count=first)
    progress = (first + jnp.arange(passes, dtype=jnp.int32)).astype(long.dtype) / iterations
    end, _ = _follow(cost, optimizer, feasible(start.shifts), state, progress, feasible)
    level_db = jnp.max(jnp.stack(list(map(peak_db, bands(end.point), grids))))
    return end.point, level_db, end.trial, end.state[1].ema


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
