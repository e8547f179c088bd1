"""Runs rounds of swap chains, and has the most promising designs measured in float64."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxarray._backend import Values
from jaxarray._core import checks, power_db
from jaxarray._engine import CPU_BLOCK_BYTES
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.lattice.slots import Slots
from jaxarray._jobs.lattice.swaps import Chain, Probes, Trail, swap_chain
from jaxarray._measure import Figures
from jaxarray._model import Mask

MAX_TRIALS = 4096
# Figures this close are equal: a mirror image measures the same only to rounding.
SAME = 1e-7
_SHORTLIST = 8
_DEPTHS = (0.6, 0.8)
_TENURE = 5
# A round's work, in evaluations of one pair in one direction, of which a core does 1e9 a second.
_ROUND_WORK = 5e8
_STEP_OVERHEAD = 4e4
# The time of one such evaluation on a lattice too large for a core's cache.
_SLOW_SECONDS = 2e-9
_MEASURED_PER_ROUND = 12
# A sample is under the true level but for this much, unless an element raises the beam.
_ALLOWANCE_DB = 0.02
_BROKEN_DB = 1000.0


class MeasuredMask(NamedTuple):
    """A design that keeps every limit, and its true level.

    Attributes:
        figures: each subarray's, so that none is computed twice.
    """

    mask: Mask
    level_db: float
    figures: tuple[Figures, ...] = ()


@dataclasses.dataclass(frozen=True)
class Problem:
    """What a search needs to know.

    Attributes:
        slots: the masks allowed.
        probes: the directions watched.
        grid: the FFT's size.
        first_null: the main lobe ends at each design's own first null.
        minimax: the subarrays are ranked by the worse of their levels.
        combine: the level to minimise, from the subarrays' levels in dB along the first axis.
        judge: measures a mask. It returns None for one that breaks a limit or is not below the
            given level.
        weighed: an element weighs the probes.
    """

    slots: Slots
    probes: Probes
    grid: tuple[int, ...]
    first_null: bool
    minimax: bool
    combine: Callable[[np.ndarray], np.ndarray]
    judge: Callable[[Mask, float], MeasuredMask | None]
    weighed: bool = False

    @property
    def revision(self) -> int:
        """Of the stages that read the probes, for checkpoints."""
        return 2 if self.weighed else 1

    @property
    def shortlist(self) -> int:
        """How many slots a step tries to empty, and to fill."""
        return min(_SHORTLIST, self.slots.filled, self.slots.empty)

    @property
    def item_bytes(self) -> int:
        """A chain's memory."""
        rows = 200 + 10 * math.isqrt(self.slots.on.size)
        return 4 * rows * int(self.probes.weight.size)

    @property
    def step_work(self) -> float:
        """A step's work, in the unit of a round's."""
        return _STEP_OVERHEAD + (self.shortlist**2 + 32) * self.probes.side.size

    def plan(self, trials: int | None) -> tuple[int, int]:
        """The chains, and the steps of each in a round. Neither depends on the machine."""
        steps = _ROUND_WORK / self.step_work
        chains = 8 if steps >= 2048 else 4 if steps >= 512 else 2
        longest = min(512, 8 * int(self.slots.movable.sum()))
        return trials or chains, 2 ** round(
            math.log2(np.clip(steps / chains, 32, max(32, longest)))
        )


Starts = Callable[[int, int, np.random.Generator], np.ndarray]


def checked_trials(trials: object) -> int | None:
    """The number of chains, or None to choose it from the size."""
    return None if trials is None else checks.integer("trials", trials, most=MAX_TRIALS)


def search(
    problem: Problem,
    best: MeasuredMask | None,
    starts: Starts,
    budget: Budget,
    seed: int,
    trials: int | None,
) -> MeasuredMask | None:
    """The best design found within the budget.

    Args:
        problem: what to search.
        best: a design to beat, if one is known.
        starts: given the round and a count, gives that many masks to start from, the best first.
        budget: how long to search. Every improvement is recorded in it.
        seed: of every random choice.
        trials: how many chains run side by side.
    """
    with budget:
        if best is not None:
            budget.record(best.level_db)
        if problem.shortlist == 0 or budget.best_db == -math.inf:
            return best
        (count, steps), shape = problem.plan(trials), problem.slots.shape
        rng = np.random.default_rng(seed)
        measured: set[bytes] = set()
        # The probes leave out how an element raises the beam, so the lowest sample is a bar too.
        sampled_bar_db = math.inf if problem.weighed else -math.inf
        budget.count_trials(trials or 1, 0)
        budget.check()
        masks = starts(0, count, rng).reshape(count, -1)
        penalty = np.ones((count, *problem.probes.limit.shape), np.float32)
        for index in budget:
            stream = (index * count + np.arange(count)).astype(np.uint32)
            depth = rng.uniform(*_DEPTHS, count).astype(np.float32)
            chains = Chain(masks, stream, depth, penalty)
            done, answers = run_chains(problem, chains, steps, seed, index, budget)
            bar_db = math.inf if best is None else best.level_db - SAME
            if not done.size:
                # No chain has surveyed the starts, and the first may be the best design so far.
                if index == 0 and (found := problem.judge(masks[0].reshape(shape), bar_db)):
                    best = found
                    budget.record(best.level_db)
                budget.check()
            if index == 0:
                budget.count_trials(trials or 1, done.size if trials else 1)
            (trail, penalty), masks = answers, masks[done]
            sampled_db = sampled_level_db(problem, trail.power, trail.excess)

            tried = 0
            for level_db, mask in budget.hurried(_visits(problem, masks, trail, sampled_db)):
                if level_db >= min(max(bar_db, sampled_bar_db) + _ALLOWANCE_DB, _BROKEN_DB):
                    break
                if (key := np.packbits(mask).tobytes()) in measured:
                    continue
                measured.add(key)
                sampled_bar_db = min(sampled_bar_db, level_db)
                if found := problem.judge(mask.reshape(shape), bar_db):
                    best, bar_db = found, found.level_db - SAME
                    budget.record(best.level_db)
                if (tried := tried + 1) == min(_MEASURED_PER_ROUND, steps // 16):
                    break
            if budget.stopped:
                break

            order = np.argsort(sampled_db.min(axis=1), kind="stable")
            masks = np.stack([replay(problem.slots, masks[i], trail.swaps[i]) for i in order])
            penalty = penalty[order]
            # A chain that is still descending gains more from its steps than a new one would.
            if (index + 1) % math.ceil(4 * problem.slots.movable.sum() / steps) == 0:
                worst = max(1, count // 4)
                masks[-worst:] = starts(index + 1, worst, rng).reshape(worst, -1)
    return best


def _visits(
    problem: Problem,
    masks: Bool[np.ndarray, "chains slots"],
    trail: Trail,
    sampled_db: Float[np.ndarray, "chains steps"],
) -> Iterator[tuple[float, Bool[np.ndarray, " slots"]]]:
    """The first visit to each level, lowest first: chains often pass a design many times."""
    _, visits = np.unique(sampled_db.round(4), return_index=True)
    for chain, step in zip(*np.unravel_index(visits, sampled_db.shape), strict=True):
        swaps = trail.swaps[chain, :step]
        yield float(sampled_db[chain, step]), replay(problem.slots, masks[chain], swaps)


def sampled_level_db(
    problem: Problem,
    power: Float[Values, "*designs subarrays"],
    excess: Float[Values, "*designs"],
) -> Float[np.ndarray, "*designs"]:
    """The level on the probes. Designs that break a limit rank last, by how far they break it."""
    level_db = problem.combine(power_db(np.maximum(np.moveaxis(np.asarray(power), -1, 0), 1e-30)))
    return np.where(excess > 0, _BROKEN_DB + excess.astype(float), level_db)


def replay(
    slots: Slots, mask: Bool[np.ndarray, " slots"], swaps: Values
) -> Bool[np.ndarray, " slots"]:
    """The flattened mask after these swaps."""
    flipped = np.bincount(swaps.ravel(), minlength=mask.size) % 2 == 1
    return np.asarray(mask ^ (flipped | flipped[::-1] & slots.symmetric))


def run_chains(
    problem: Problem, chains: Chain, steps: int, seed: int, index: int, budget: Budget
) -> tuple[Int[np.ndarray, " finished"], Any]:
    """Round `index`: the chains that had time for it, with their trails and last penalties."""
    slots = problem.slots
    # Fewer than half the slots on either side are tabu at once, so there is always a move.
    tenure = np.clip(np.array([slots.empty, slots.filled]) // 2, 1, _TENURE).astype(np.int32)
    return budget.map(
        swap_chain,
        chains,
        (problem.probes, slots.movable, tenure, np.int32(seed)),
        static={
            "shape": slots.shape,
            "grid": problem.grid,
            "steps": steps,
            "shortlist": problem.shortlist,
            "symmetric": slots.symmetric,
            "first_null": problem.first_null,
            "minimax": problem.minimax,
        },
        item_bytes=problem.item_bytes,
        # Each chain has a core's cache to itself.
        cpu_item_bytes=max(CPU_BLOCK_BYTES, problem.item_bytes),
        stage=f"swaps, round {index}",
        revision=problem.revision,
        span=(0, 1),
        cpu_seconds=steps * problem.step_work * _SLOW_SECONDS,
    )
