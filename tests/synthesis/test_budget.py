import numpy as np
import pytest

from jaxarray import InputError
from jaxarray._jobs import budget as module
from jaxarray._jobs.budget import Budget


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a test moves it."""

    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

    monkeypatch.setattr(module, "time", Clock())
    return module.time


def spend(budget, clock, levels):
    with budget:
        for index in budget:
            clock.now += 1
            if index == len(levels):
                raise KeyboardInterrupt
            budget.record(levels[index])
    return budget


@pytest.mark.parametrize(
    ("limits", "ending", "rounds", "warning"),
    [
        ((2.5, None, None), "seconds", 3, None),
        ((None, None, None), "seconds", 2, None),
        ((1e-9, None, None), "seconds", 1, None),
        ((None, 4, None), "rounds", 4, None),
        ((None, 4, -3), "target", 3, None),
        ((None, 4, -9), "rounds", 4, "not reached"),
        ((None, 9, None), "interrupt", 4, "interrupted"),
    ],
)
def test_endings(clock, limits, ending, rounds, warning):
    budget = spend(Budget(*limits, default_seconds=2), clock, [-2, -1, -3, -3])
    assert (budget.ending, budget.rounds) == (ending, rounds)
    assert [warning in text for text in budget.warnings] == [True] * bool(warning)
    np.testing.assert_array_equal(budget.history, [[1, -2], [3, -3]][: 1 + (rounds > 2)])


def test_an_interrupt_before_any_design_is_passed_on(clock):
    with pytest.raises(KeyboardInterrupt):
        spend(Budget(None, 3, default_seconds=1), clock, [])


@pytest.mark.parametrize(
    ("limits", "cause"),
    [((1, 1), "both"), ((0, None), "seconds"), ((None, 0), "rounds"), ((1, None, 20), "negative")],
)
def test_bad_limits_are_refused(limits, cause):
    with pytest.raises(InputError, match=cause):
        Budget(*limits, default_seconds=1)
