import contextlib
from unittest import mock

import numpy as np
import pytest

from jaxarray import Engine, InputError
from jaxarray._engine import CPU_BLOCK_BYTES, compiling, map_items
from jaxarray._jobs.budget import Budget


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


def doubled(item, shared):
    return 2 * item


def run(budget, stage="doubling", **how):
    """Ten blocks of one item."""
    one_at_a_time = {"static": {}, "item_bytes": 1, "host_seconds": 0}
    return budget.map(doubled, np.arange(10), None, stage=stage, **one_at_a_time, **how)


def test_a_batch_is_cut_at_the_deadline_and_keeps_its_finished_rows(clock):
    clock.block_seconds = 0.25
    budget = Budget(1, None, default_seconds=1)
    rows, answers = run(budget)
    assert (rows.size, budget.seconds, budget.stopped) == (4, 1, True)
    np.testing.assert_array_equal(answers, 2 * rows)
    assert run(budget)[1] is None


def test_no_block_begins_that_would_leave_too_little_for_the_result(clock):
    clock.block_seconds = 2
    budget = Budget(27, None, default_seconds=1)
    budget.reserve_seconds = 6
    assert [run(budget)[0].size for _ in range(2)] == [10, 0]
    assert run(Budget(1, None, default_seconds=1), cpu_seconds=2)[0].size == 0


def test_compiling_does_not_cut_a_round_short(clock, monkeypatch):
    compile_kernel = compiling._compile

    def slowly(*args):
        clock.now += 100
        return compile_kernel(*args)

    monkeypatch.setattr(compiling, "_compile", slowly)
    budget = Budget(1, None, default_seconds=1)
    how = {"static": {}, "item_bytes": CPU_BLOCK_BYTES, "stage": "doubling"}
    sizes = [budget.map(doubled, np.arange(10, dtype="i4"), None, **how)[0].size for _ in budget]
    assert (sizes, budget.compile_seconds) == ([10], 100)


def test_the_bar_moves_inside_a_round(clock, monkeypatch):
    shown = []
    bar = contextlib.nullcontext(lambda share, note: shown.append((share, note)))
    monkeypatch.setattr("jaxarray._jobs.budget.progress", lambda *_, **__: bar)
    with Budget(None, 2, default_seconds=1) as budget:
        for _ in budget:
            run(budget, span=(0, 1))
    assert [share for share, note in shown if note] == pytest.approx(np.arange(20) / 20)
    assert shown[3][1] == "doubling: 3 of 10"


def test_a_cut_batch_resumes_from_its_checkpoint(clock, tmp_path):
    clock.block_seconds = 0.25
    sizes = []
    for _ in range(3):
        budget = Budget(1, None, default_seconds=1, engine=Engine(checkpoint=tmp_path))
        # A part has all of the time here, so that no later stage depends on the clock.
        with budget.part(0.1):
            sizes.append(run(budget)[0].size)
    assert sizes == [4, 8, 10]


def test_work_that_cannot_end_in_time_is_given_up_early(clock):
    def work():
        return map_items(doubled, np.arange(1000), item_bytes=1, host_seconds=0, stage="all")

    clock.block_seconds = 0.25
    budget = Budget(20, None, default_seconds=1)
    assert budget.attempt(0.75, work) is None
    assert (budget.seconds, budget.stopped) == (0.75, False)


@pytest.mark.parametrize("presses", [1, 2])
def test_needed_work_outlasts_one_ctrl_c_and_not_two(clock, presses):
    budget, work = Budget(1, None, default_seconds=1), mock.Mock()
    work.side_effect = [*[KeyboardInterrupt] * presses, "done"]
    with pytest.raises(KeyboardInterrupt) if presses == 2 else contextlib.nullcontext():
        assert budget.surely(work) == "done"
    assert budget.ending == "interrupt"


def test_on_a_cluster_a_kernels_first_block_counts_as_compiling(clock, monkeypatch):
    monkeypatch.setattr("jaxarray._engine.settings.Session.client", lambda session: None)
    clock.block_seconds = 0.25
    budget = Budget(3, None, default_seconds=1, engine=Engine(workers=2))
    assert [run(budget)[0].size for _ in range(2)] == [10, 3]
    assert budget.compile_seconds == 0.25
