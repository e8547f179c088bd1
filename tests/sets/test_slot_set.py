import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jaxarray import InputError, SlotSet
from jaxarray._sets.decimations import decimate, inequivalent_decimations
from jaxarray._sets.resolve import resolve_set

shapes = st.tuples(st.integers(2, 24)) | st.tuples(st.integers(2, 7), st.integers(2, 7))
masks = arrays(bool, shapes, fill=st.nothing()).filter(lambda mask: 0 < mask.sum() < mask.size)


def shifts(mask):
    return [np.roll(mask, by, range(mask.ndim)) for by in np.ndindex(mask.shape)]


def canonical(mask):
    """One name for a mask, its shifts and its mirror images."""
    flips = itertools.product((slice(None), slice(None, None, -1)), repeat=mask.ndim)
    return min(shifted.tobytes() for flip in flips for shifted in shifts(mask[flip]))


def check_decimations(slots):
    units = [[t for t in range(side) if math.gcd(t, side) == 1] for side in slots.shape]
    every = {canonical(decimate(slots, t).mask) for t in itertools.product(*units)}
    factors = inequivalent_decimations(slots)
    assert sorted(canonical(decimate(slots, t).mask) for t in factors) == sorted(every)
    assert decimate(slots, factors[0]) is slots


@settings(max_examples=100)
@given(masks)
def test_parameters_follow_the_autocorrelation(mask):
    slots = SlotSet.from_mask(mask)
    counts = [np.sum(mask & shifted) for shifted in shifts(mask)[1:]]
    level = max(counts) - min(counts) <= 1
    expected = (min(counts), counts.count(min(counts))) if level else (None, None)
    assert (slots.lam, slots.t) == expected
    assert np.array_equal(slots.mask, mask)
    assert np.array_equal(slots.complement().mask, ~mask)
    assert slots.complement().complement().family == "user"


@settings(max_examples=60)
@given(masks)
def test_decimations_of_any_mask_are_all_there_once(mask):
    check_decimations(SlotSet.from_mask(mask))


@pytest.mark.parametrize("spec", [26, 53, 57, 60, 63, 80, 103, "7x7", "5x6"])
def test_decimations_of_sets_with_multipliers(spec):
    slots = resolve_set(spec)
    check_decimations(slots)
    assert decimate(slots, inequivalent_decimations(slots)[-1]).parameters == slots.parameters


def test_a_decimation_must_be_coprime():
    with pytest.raises(InputError, match="coprime"):
        decimate(resolve_set(30), 3)


def test_members_are_sorted_copied_and_frozen():
    given_members = np.array([4, 1, 2])
    slots = SlotSet(7, given_members)
    given_members[0] = 0
    assert slots.members.tolist() == [1, 2, 4]
    assert not slots.members.flags.writeable
    assert not slots.mask.flags.writeable
    assert str(slots) == "(7,3,1,6), user"


@pytest.mark.parametrize(
    ("shape", "members", "message"),
    [
        (7, [1, 2, 2], "member 2 is repeated"),
        (7, [1, 7], "member 7 is out of range.*last is 6"),
        (7, [-1], "member -1 is out of range"),
        (7, [10**30], "out of range"),
        (7, [], "empty"),
        (3, [0, 1, 2], "full"),
        (7, [1.5], "whole numbers"),
        (7, [float("nan")], "whole numbers"),
        (7, ["1"], "whole numbers"),
        (7, [True, False], "whole numbers"),
        (7, None, "whole numbers"),
        (7, [[1, 2]], "whole numbers"),
        ((3, 4), [1, 2], "pairs"),
        ((3, 4), [[1, 2], [1]], "pairs"),
        ((3, 4), [[1, 2, 0]], "pairs"),
        ((3, 4), [[3, 0]], r"\[3, 0\] is out of range"),
        ((3, 4), [[1, 2], [0, 0], [1, 2]], r"\[1, 2\] is repeated"),
        ((3, 4, 5), [[0, 0, 0]], "one or two sides"),
        (10**12, [1], "past the limit"),
    ],
)
def test_bad_members(shape, members, message):
    with pytest.raises(InputError, match=message):
        SlotSet(shape, members)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        ([[1, 0], [1]], "ragged"),
        ([0, 0, 0], "empty"),
        ([], "empty"),
        (np.ones((3, 3)), "full"),
        ([0, 0.5, 1], "holds 0.5"),
        (np.zeros((2, 2, 2)), "row or a table"),
    ],
)
def test_bad_masks(mask, message):
    with pytest.raises(InputError, match=message):
        resolve_set(mask)
