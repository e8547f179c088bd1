"""The search for free positions: many starts, moves, gradient refinement and a tournament.

A row is an `Arrangement` of elements. Each restart begins with random rows. In each round every
surviving row is moved and refined several times, and the best outcome replaces it. The worst rows
drop out round by round, so the effort ends on the two best. Nothing depends on
the budget, so a longer search repeats a shorter one first.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxarray._jobs.budget import Budget
from jaxarray._jobs.positions.descent import Schedule, descend
from jaxarray._jobs.positions.line import Arrangement, SharedLine
from jaxarray._jobs.positions.moves import moved, random_row
from jaxarray._kernels.line import resolved_length

ITERATIONS = 50

_ROWS_A_ROUND = 128
_ENTRANTS, _FINALISTS = 32, 2
_FIRST_RESTART_ROUNDS, _LONGEST_RESTART_ROUNDS = 16, 128
# A row may give way to one this much worse, so that it drifts along a level valley.
_DRIFT_DB = 0.01
_POLISH_EVERY = 4
_POLISH_SAMPLES = 2048


class Rated(NamedTuple):
    """A row and its level."""

    level_db: float
    row: Arrangement


class Outcome(NamedTuple):
    """What a search found.

    Attributes:
        best: each trial's best row, feasible in float64, with its true peak; None if it has none.
        convergence_db: each trial's best level after each round or iteration.
        evaluations: how many layouts' patterns were computed, in all trials.
    """

    best: list[Rated | None]
    convergence_db: Float[np.ndarray, "trials steps"]
    evaluations: int


def search_positions(
    line: SharedLine, budget: Budget, seed: int, trials: int = 1, iterations: int = ITERATIONS
) -> Outcome:
    """Run independent searches side by side, with `iterations` gradient steps after each move."""
    bins = max(
        resolved_length(line.length / band.wavelength, band.conditions.element)
        * band.conditions.scan_band.reach_u
        for band in line.bands
    )
    explore = Schedule(4, iterations, sharpness=(8, 40), step=(0.1, 0.01), momentum=0.8)
    polish = Schedule(max(16, _POLISH_SAMPLES / bins), 1000, (40, 3000), (0.02, 5e-5), 0.9)
    runs = [_Trial(line, np.random.default_rng([seed, trial])) for trial in range(trials)]
    convergence, evaluations = [], 0

    def refined(
        groups: list[list[Arrangement]], schedule: Schedule, stage: str
    ) -> list[list[Rated]]:
        nonlocal evaluations
        rows, levels_db = descend(line, [*itertools.chain(*groups)], schedule, stage, budget.engine)
        evaluations += len(rows) * (schedule.iterations + 2)
        rated, size = list(map(Rated, levels_db.tolist(), rows)), len(groups[0])
        return [rated[start : start + size] for start in range(0, len(rated), size)]

    with budget:
        for index, (restarts, survivors) in zip(budget, _rounds(), strict=False):
            starts = [run.starts(restarts) for run in runs]
            for run, rated in zip(runs, refined(starts, explore, f"round {index}"), strict=True):
                run.select(rated, survivors)
            if index % _POLISH_EVERY == 0 or index + 1 == budget.inputs["rounds"]:
                leaders = [[rated.row for rated in run.population[:_FINALISTS]] for run in runs]
                polished = refined(leaders, polish, f"polish {index}")
                for run, rated in zip(runs, polished, strict=True):
                    run.keep_best(rated)
            convergence.append([run.best.level_db if run.best else math.inf for run in runs])
            budget.record(min(convergence[-1]))
    return Outcome([run.best for run in runs], np.array(convergence).T, evaluations)


def certified(line: SharedLine, row: Arrangement) -> Rated | None:
    """Make a row that is feasible to float32 so in float64, check it, and find its true peak."""
    fitted = line.fitted(row)
    if fitted is None or not line.is_feasible(fitted):
        return None
    return Rated(line.level_db(fitted), fitted)


class _Trial:
    """One search: its surviving rows, best first, and the best row of all restarts."""

    def __init__(self, line: SharedLine, random: np.random.Generator) -> None:
        self.line, self.random = line, random
        self.population: list[Rated] = []
        self.best: Rated | None = None

    def starts(self, restarts: bool) -> list[Arrangement]:
        if restarts:
            self.population = []
            return [random_row(self.line, self.random) for _ in range(_ROWS_A_ROUND)]
        parents = itertools.islice(itertools.cycle(self.population), _ROWS_A_ROUND)
        return [moved(self.line, parent.row, self.random) for parent in parents]

    def select(self, rated: list[Rated], survivors: int) -> None:
        population = [] if self.population else rated
        for place, parent in enumerate(self.population):
            child = min(rated[place :: len(self.population)], key=_level)
            population.append(child if child.level_db < parent.level_db + _DRIFT_DB else parent)
        self.population = sorted(population, key=_level)[:survivors]

    def keep_best(self, rated: list[Rated]) -> None:
        rivals = [self.best, *(certified(self.line, row) for _, row in rated)]
        self.best = min(filter(None, rivals), key=_level, default=None)


def _rounds() -> Iterator[tuple[bool, int]]:
    """For every round, whether it restarts and how many rows survive it."""
    rounds = _FIRST_RESTART_ROUNDS
    while True:
        for index, survivors in enumerate(np.geomspace(_ENTRANTS, _FINALISTS, rounds * 3 // 4)):
            yield index == 0, round(survivors)
        yield from itertools.repeat((False, _FINALISTS), rounds // 4)
        rounds = min(2 * rounds, _LONGEST_RESTART_ROUNDS)


def _level(rated: Rated) -> float:
    return rated.level_db
