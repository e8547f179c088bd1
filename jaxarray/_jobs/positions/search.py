"""The search for free positions: many starts, moves, gradient refinement and a tournament.

A row is an `Arrangement` of elements. Each restart begins with random rows. In each round every
surviving row is moved and refined several times, and the best outcome replaces it. The worst rows
drop out round by round, so the effort ends on the two best. Nothing depends on
the budget, so a longer search repeats a shorter one first.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from jaxarray._jobs.budget import Budget
from jaxarray._jobs.positions.descent import Schedule, descend
from jaxarray._jobs.positions.line import Arrangement, SharedLine
from jaxarray._jobs.positions.moves import moved, random_row, simple_rows
from jaxarray._kernels.line import resolved_length

ITERATIONS = 50

_ROWS_A_ROUND = 128
_ENTRANTS, _FINALISTS = 32, 2
_FIRST_RESTART_ROUNDS, _LONGEST_RESTART_ROUNDS = 16, 128
# A row may give way to one this much worse, so that it drifts along a level valley.
_DRIFT_DB = 0.01
_POLISH_EVERY = 4
_POLISH_SAMPLES = 2048
# Trials take their turns in groups, so that a round that is cut short has finished some of them.
_GROUP = 8
# The part of a round that its polish stands for in the progress bar.
_POLISH_SHARE = 0.4


class Rated(NamedTuple):
    """A row and its level."""

    level_db: float
    row: Arrangement


class Outcome(NamedTuple):
    """What a search found.

    Attributes:
        best: the best row, feasible in float64, with its true peak.
        trials_db: each trial's level; NaN if it has no row.
        convergence_db: each trial's best level after each round or iteration.
        evaluations: how many layouts' patterns were computed, in all trials.
        is_start: no trial did better than a simple start.
        infeasible: how many trials had time, and reached no feasible row.
    """

    best: Rated
    trials_db: Float[np.ndarray, " trials"]
    convergence_db: Float[np.ndarray, "trials steps"]
    evaluations: int
    is_start: bool
    infeasible: int = 0

    @classmethod
    def of(
        cls,
        start: Rated,
        found: Iterable[Rated | None],
        trials_db: Float[np.ndarray, " trials"],
        convergence_db: Float[np.ndarray, "trials steps"],
        evaluations: int,
    ) -> Self:
        """With the best of these rows. If no trial has a row, the start counts as the first's."""
        best = min(filter(None, found), key=_level, default=start)
        if np.isnan(trials_db).all():
            trials_db = np.concatenate([[start.level_db], trials_db[1:]])
        if convergence_db.size == 0:
            convergence_db = np.nan_to_num(trials_db, nan=math.inf, neginf=-math.inf)[:, None]
        is_start = best is start or start.level_db < best.level_db
        return cls(start if is_start else best, trials_db, convergence_db, evaluations, is_start)


def simple_start(line: SharedLine, budget: Budget, seed: int) -> Rated:
    """The best of some rows that take no search. It is recorded in the budget."""

    def best_of_them() -> Rated:
        rows = simple_rows(line, np.random.default_rng([seed, 0, 1]))
        rated = filter(None, (certified(line, row) for row in rows))
        began, best = budget.seconds, next(rated)
        # The result measures its row, the full aperture, and the row in a wider view.
        budget.reserve_seconds = 3 * (budget.seconds - began)
        with budget.part(1.0):
            for rival in budget.hurried(rated, "simple starts", least=0):
                best = min(best, rival, key=_level)
        return best

    start = budget.surely(best_of_them)
    budget.record(start.level_db)
    return start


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
    groups = np.array_split(np.arange(trials), math.ceil(trials / _GROUP))
    convergence: list[list[float]] = []
    evaluations = 0

    def refined(
        each: list[list[Arrangement]], schedule: Schedule, stage: str, span: tuple[float, float]
    ) -> list[list[Rated]]:
        """Each trial's rows, with an infinite level where one got no time."""
        nonlocal evaluations
        # A smaller group is padded, so that all share one compilation.
        rows = [*itertools.chain(*each, *each[-1:] * (groups[0].size - len(each)))]
        rows, levels_db, patterns = descend(line, rows, schedule, stage, budget, span)
        evaluations += patterns * len(each) // groups[0].size
        rated, size = list(map(Rated, levels_db.tolist(), rows)), len(each[0])
        return [rated[first : first + size] for first in range(0, size * len(each), size)]

    def take_turn(number: int, index: int, restarts: bool, survivors: int) -> None:
        group = [runs[trial] for trial in groups[number]]
        name = f"{index}" + f", group {number}" * (len(groups) > 1)
        polishes = index % _POLISH_EVERY == 0 or index + 1 == budget.inputs["rounds"]
        began, between, ended = (number + np.array([0, 1 - _POLISH_SHARE * polishes, 1])).tolist()
        span = began / len(groups), between / len(groups)
        starts = [[*budget.checked(run.starts(restarts))] for run in group]
        for run, rated in zip(group, refined(starts, explore, f"round {name}", span), strict=True):
            run.select(rated, survivors, restarts)
        budget.check()
        if polishes:
            leaders = [[rated.row for rated in run.population[:_FINALISTS]] for run in group]
            polished = refined(leaders, polish, f"polish {name}", (span[1], ended / len(groups)))
            for run, rated in zip(group, polished, strict=True):
                run.unmeasured = [one for one in rated if one.level_db < math.inf]
            for run in budget.checked(group):
                run.keep_best(run.unmeasured)
                budget.record(run.level_db)

    start = simple_start(line, budget, seed)
    with budget:
        for index, (restarts, survivors) in zip(budget, _rounds(), strict=False):
            for number in range(len(groups)):
                take_turn(number, index, restarts, survivors)
            convergence.append([run.level_db for run in runs])

    def outcome() -> Outcome:
        if budget.stopped:
            # What has been found since the last polish is measured, the most promising first.
            waiting = [(one, run) for run in runs for one in run.promising()]
            for one, run in budget.hurried(sorted(waiting, key=lambda pair: pair[0].level_db)):
                run.keep_best([one])
                budget.record(run.level_db)
        levels_db = np.array([run.level_db for run in runs])
        served = levels_db < math.inf
        budget.count_trials(trials, int(served.sum()))
        steps = np.reshape(convergence, (-1, trials)).T
        steps[:, -1:] = levels_db[:, None]
        trials_db = np.where(served, levels_db, math.nan)
        return Outcome.of(start, (run.best for run in runs), trials_db, steps, evaluations)

    return budget.surely(outcome)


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
        self.unmeasured: list[Rated] = []
        self.best: Rated | None = None

    @property
    def level_db(self) -> float:
        return math.inf if self.best is None else self.best.level_db

    def starts(self, restarts: bool) -> Iterator[Arrangement]:
        if restarts:
            return (random_row(self.line, self.random) for _ in range(_ROWS_A_ROUND))
        parents = itertools.islice(itertools.cycle(self.population), _ROWS_A_ROUND)
        return (moved(self.line, parent.row, self.random) for parent in parents)

    def select(self, rated: list[Rated], survivors: int, restarts: bool) -> None:
        population = rated if restarts else []
        for place, parent in enumerate([] if restarts else self.population):
            child = min(rated[place :: len(self.population)], key=_level)
            population.append(child if child.level_db < parent.level_db + _DRIFT_DB else parent)
        self.population = sorted(population, key=_level)[:survivors]

    def keep_best(self, rated: list[Rated]) -> None:
        rivals = [self.best, *(certified(self.line, row) for _, row in rated)]
        self.best, self.unmeasured = min(filter(None, rivals), key=_level, default=None), []

    def promising(self) -> list[Rated]:
        """Its leading row that is not measured yet, if the surrogate puts it below the best."""
        leaders = sorted(self.unmeasured or self.population, key=_level)[:1]
        return [one for one in leaders if one.level_db < self.level_db]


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
