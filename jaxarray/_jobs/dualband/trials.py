"""Independent trials of a population method on the decoder's cube."""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxarray._engine import CPU_BLOCK_BYTES
from jaxarray._jobs.budget import BLOCK_SECONDS, Budget
from jaxarray._jobs.dualband import decoder
from jaxarray._jobs.positions import (
    CostGrid,
    Outcome,
    SharedLine,
    certified,
    pattern_seconds,
    simple_start,
    working_bytes,
)
from jaxarray.optimize import IWO, PSO, _advance

# Between slices of at most this many iterations come the clock, Ctrl-C and checkpoints.
_SLICE = 50
# The share of the time in which trials may draw their first populations. The rest drop out.
_FIRST_TIME = 0.25
# A trial with fewer iterations than this has hardly left its start.
_FEW_ITERATIONS = 200


class TrialSetting(NamedTuple):
    """What all trials share."""

    seed: Int[Array, ""]
    optimizer: Any
    lengths: decoder.Lengths
    grids: tuple[CostGrid, ...]


def slice_iterations(line: SharedLine, optimizer: IWO | PSO) -> int:
    """How many iterations a trial takes at a time. It changes no result of a seed."""
    seeds = (optimizer.min_seeds + optimizer.max_seeds) / 2 if isinstance(optimizer, IWO) else 1
    each = sum(map(pattern_seconds, line.grids(decoder.OVERSAMPLE), line.counts))
    return int(np.clip(BLOCK_SECONDS // (optimizer.population * seeds * each), 1, _SLICE))


def run_trials(
    line: SharedLine,
    optimizer: IWO | PSO,
    budget: Budget,
    seed: int,
    trials: int,
    iterations: int | None,
) -> Outcome:
    """Run until the iterations or the budget end. The schedules follow whichever is further on."""
    grids, length = line.grids(decoder.OVERSAMPLE), slice_iterations(line, optimizer)
    traced = jax.tree.map(np.float32, optimizer)
    setting = TrialSetting(np.int32(seed), traced, decoder.lengths_of(line), grids)  # type: ignore[arg-type]
    batch = max(optimizer.population, getattr(optimizer, "batch", 0))
    item_bytes = batch * sum(map(working_bytes, grids, line.counts))
    run = functools.partial(
        budget.map,
        static={"counts": line.counts},
        item_bytes=item_bytes,
        # Trials in one block wait for the one with most seeds, so a CPU takes them one at a time.
        cpu_item_bytes=max(CPU_BLOCK_BYTES, item_bytes),
    )
    # Each slice's trials and their least costs; each trial's cost, layout and evaluations so far.
    slices: list[tuple[np.ndarray, np.ndarray]] = []
    leaders: dict[int, tuple[float, decoder.Decoded, int]] = {}
    start = simple_start(line, budget, seed)
    with budget:
        numbers = np.arange(trials, dtype=np.int32)
        # A lone trial has no one to make way for.
        with budget.part(_FIRST_TIME if trials > 1 else 1.0):
            done, states = run(first_kernel, numbers, setting, stage="first population")
        numbers = numbers[done]
        for index in budget if done.size else ():
            steps = np.arange(index * length + 1, (index + 1) * length + 1, dtype=np.int32)
            progress = steps / iterations if iterations else np.zeros(length)
            if budget.inputs["seconds"] is not None:
                progress = np.maximum(progress, budget.share)
            done, answers = run(
                slice_kernel,
                (numbers, states),
                (setting, steps, progress.astype(np.float32)),
                stage=f"slice {index}",
                revision=1 if length == _SLICE else 2,
                span=(0, 1),
            )
            if not done.size:
                break
            states, history, layouts = answers
            history = np.where(history < decoder.INFEASIBLE, history, np.inf)
            ends = history[:, -1], map(decoder.Decoded, *layouts), states.evaluations.tolist()
            leaders.update(zip(numbers[done].tolist(), zip(*ends, strict=True), strict=True))
            slices.append((numbers[done], history))
            budget.record(float(history.min()))
            if iterations and steps[-1] >= iterations and done.size == numbers.size:
                budget.ending = budget.ending if budget.stopped else "rounds"
                break

    def outcome() -> Outcome:
        budget.count_trials(trials, len(leaders), math.ceil(_FEW_ITERATIONS / length))
        trials_db, found = np.full(trials, math.nan), []
        feasible = sorted((end[0], trial) for trial, end in leaders.items() if end[0] < math.inf)
        for cost_db, trial in feasible:
            trials_db[trial] = cost_db
        for _, trial in budget.hurried(feasible):
            found.append(rated := certified(line, leaders[trial][1].row()))
            trials_db[trial] = math.nan if rated is None else rated.level_db
        convergence_db = np.full((trials, len(slices) * length), np.inf, np.float32)
        for index, (some, history) in enumerate(slices):
            convergence_db[some, index * length : (index + 1) * length] = history
        # A trial that missed the last slice stays where it was.
        convergence_db = np.minimum.accumulate(convergence_db, axis=1)[:, :iterations]
        evaluations = sum(end[2] for end in leaders.values())
        lost = len(leaders) - int(np.count_nonzero(~np.isnan(trials_db)))
        ended = Outcome.of(start, found, trials_db, convergence_db, evaluations)
        return ended._replace(infeasible=lost)

    return budget.surely(outcome)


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
