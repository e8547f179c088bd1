"""The search for the least exponent of cos:M at which two subarrays' levels meet.

It climbs a ladder of exponents, and bisects each step in which the levels may meet. Exponents are
swept in batches: the one that is needed, with those that may be needed next. The search takes the
same path whatever the batch's size.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxarray._jobs.sweep.criteria import PairLevels, best_index

LEVEL_DB = 0.01
"""Levels are promised to this much, so a smaller gap is none. The search aims for a fifth of it."""

# Levels this far apart, and parting, do not come back.
_HOPELESS_DB = 20.0
_MOST_TRIALS = 80


class ExponentTrial(NamedTuple):
    """One exponent: its best shift, both levels there, and the gap between them at every shift."""

    exponent: float
    shift: int
    psl_db: Float[np.ndarray, "2"]
    gaps_db: Float[np.ndarray, " shifts"]

    @classmethod
    def of(cls, exponent: float, levels: PairLevels, criterion: str) -> "ExponentTrial":
        shift, flat = best_index(levels, criterion), levels.reshape(2, -1)
        return cls(float(exponent), shift, flat[:, shift].copy(), flat[0] - flat[1])

    @property
    def gap_db(self) -> float:
        return float(self.gaps_db[self.shift])


def seek(
    attempt: Callable[[list[float]], list[ExponentTrial]],
    ladder: list[float],
    first: ExponentTrial,
    batch: int,
) -> list[ExponentTrial]:
    """The trials, in rising order, toward the least exponent at which the levels meet."""
    trials, ladder = [first], list(ladder)
    swept: dict[float, ExponentTrial] = {}
    while len(trials) < _MOST_TRIALS:
        unmet = len(list(itertools.takewhile(lambda t: abs(t.gap_db) > LEVEL_DB / 5, trials)))
        step = next((s for s in itertools.pairwise(trials[: unmet + 1]) if _may_meet(*s)), None)
        if step is not None:
            wanted = list(itertools.islice(_middles(step[0].exponent, step[1].exponent), batch))
        else:
            hopeless = abs(trials[-1].gap_db) > abs(first.gap_db) + _HOPELESS_DB
            if unmet < len(trials) or hopeless or not ladder:
                break
            wanted, ladder = ladder[:batch], ladder[1:]
        if wanted[0] not in swept:
            swept.update(zip(wanted, attempt(wanted), strict=True))
        trials = sorted([*trials, swept[wanted[0]]], key=lambda trial: trial.exponent)
    return trials


def _middles(low: float, high: float) -> Iterator[float]:
    """The exponent between two others, then those between the three, and so on."""
    steps = [(low, high)]
    for low, high in steps:
        # Few digits, so that the printed exponent is the one that was swept.
        middle = round(float(f"{(low + high) / 2:.5g}"), 5)
        if middle not in (low, high):
            yield middle
            steps += [(low, middle), (middle, high)]


def _may_meet(low: ExponentTrial, high: ExponentTrial) -> bool:
    """Whether the levels may meet at an exponent between two trials.

    The best shift changes with the exponent, so the gap jumps, and can pass zero and come back.
    """
    unmet = [trial for trial in (low, high) if abs(trial.gap_db) > LEVEL_DB / 5]
    crosses = any((low.gaps_db[t.shift] > 0) != (high.gaps_db[t.shift] > 0) for t in unmet)
    if len(unmet) == 1:
        crosses = crosses and low.shift != high.shift
    elif (low.gap_db > 0) != (high.gap_db > 0) and high.exponent > 1.01 * low.exponent:
        crosses = True
    return bool(crosses) and any(_middles(low.exponent, high.exponent))
