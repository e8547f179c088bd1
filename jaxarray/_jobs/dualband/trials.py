"""Independent trials of a population method on the decoder's cube."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxarray._engine import CPU_BLOCK_BYTES, map_items
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.dualband import decoder
from jaxarray._jobs.positions import CostGrid, Outcome, SharedLine, certified, working_bytes
from jaxarray.optimize import IWO, PSO, _advance

# Between slices of this many iterations come the progress bar, Ctrl-C and checkpoints.
SLICE = 50


class TrialSetting(NamedTuple):
    """What all trials share."""

    seed: Int[Array, ""]
    optimizer: Any
    lengths: decoder.Lengths
    grids: tuple[CostGrid, ...]


def run_trials(
    line: SharedLine,
    optimizer: IWO | PSO,
    budget: Budget,
    seed: int,
    trials: int,
    iterations: int | None,
) -> Outcome:
    """Run until the iterations or the budget end. The schedules follow whichever is further on."""
    grids = line.grids(decoder.OVERSAMPLE)
    traced = jax.tree.map(np.float32, optimizer)
    setting = TrialSetting(np.int32(seed), traced, decoder.lengths_of(line), grids)  # type: ignore[arg-type]
    batch = max(optimizer.population, getattr(optimizer, "batch", 0))
    item_bytes = batch * sum(map(working_bytes, grids, line.counts))
    run = functools.partial(
        map_items,
        static={"counts": line.counts},
        item_bytes=item_bytes,
        # Trials in one block wait for the one with most seeds, so a CPU takes them one at a time.
        cpu_item_bytes=max(CPU_BLOCK_BYTES, item_bytes),
        engine=budget.engine,
    )
    numbers = np.arange(trials, dtype=np.int32)
    states = run(first_kernel, numbers, setting, stage="first population")
    histories = []
    with budget:
        for index in budget:
            steps = np.arange(index * SLICE + 1, (index + 1) * SLICE + 1, dtype=np.int32)
            progress = steps / iterations if iterations else np.zeros(SLICE)
            if budget.inputs["seconds"] is not None:
                progress = np.maximum(progress, budget.share)
            shared = (setting, steps, progress.astype(np.float32))
            states, history, leaders = run(
                slice_kernel, (numbers, states), shared, stage=f"slice {index}"
            )
            histories.append(np.where(history < decoder.INFEASIBLE, history, np.inf))
            budget.record(float(histories[-1].min()))
            if iterations and steps[-1] >= iterations:
                break
    layouts = (decoder.Decoded(*parts) for parts in zip(*leaders, strict=True))
    return Outcome(
        [None if layout.shortfall > 0 else certified(line, layout.row()) for layout in layouts],
        np.concatenate(histories, axis=1)[:, :iterations],
        int(states.evaluations.sum(dtype=np.int64)),
    )


def first_kernel(trial: Int[Array, ""], setting: TrialSetting, *, counts: tuple[int, ...]) -> Any:
    """A trial's first population."""
    key = jax.random.fold_in(_key(trial, setting), 0)
    return setting.optimizer.init(key, _cost(setting, counts), sum(counts) - 4, jnp.float32)


def slice_kernel(
    item: tuple[Int[Array, ""], Any],
    shared: tuple[TrialSetting, Int[Array, " steps"], Float[Array, " steps"]],
    *,
    counts: tuple[int, ...],
) -> tuple[Any, Float[Array, " steps"], decoder.Decoded]:
    """A trial's state after these steps, its least cost after each, and its best layout."""
    (trial, state), (setting, steps, progress) = item, shared
    state, history = _advance(
        _cost(setting, counts), setting.optimizer, _key(trial, setting), state, steps, progress
    )
    leader = state.points[jnp.argmin(state.costs)]
    return state, history, decoder.decode(leader, setting.lengths, counts[0])


def _key(trial: Array, setting: TrialSetting) -> Array:
    return jax.random.fold_in(jax.random.key(setting.seed), trial)


def _cost(setting: TrialSetting, counts: tuple[int, ...]) -> "functools.partial[Array]":
    return functools.partial(
        decoder.cost_db, lengths=setting.lengths, grids=setting.grids, low_count=counts[0]
    )
