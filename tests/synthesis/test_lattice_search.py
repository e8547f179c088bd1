import functools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxarray import InputError
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.lattice import fourier, search, swaps
from jaxarray._jobs.lattice.interleaving import pair_problem
from jaxarray._jobs.lattice.probes import LatticeView, Requirement, place_probes
from jaxarray._jobs.lattice.slots import Slots, constrain, listed_slots
from jaxarray._jobs.lattice.starts import Variants, first_pair, nearest_set
from jaxarray._jobs.sweep.criteria import CRITERIA
from jaxarray._model.conditions import Conditions
from jaxarray._model.lattice import Lattice
from jaxarray._model.main_lobe import MainLobe
from jaxarray._model.region import Region
from jaxarray._model.scan_band import ScanBand
from jaxarray._sets.resolve import resolve_set
from tests.reference import true_psl_db, worst_psl_db
from tests.reference_lattice import hpbw_deg, near_in_db


@pytest.mark.slow
def test_a_trail_bounds_the_true_levels_of_the_designs_that_it_passes():
    lattice, conditions = Lattice((60,), (0.5,)), Conditions(MainLobe("envelope"))
    budget = Budget(None, 1, default_seconds=1)
    first = first_pair(lattice, resolve_set(60), 30, conditions, "minimax", False, budget)
    problem, edge_u = pair_problem(first, "minimax"), first.conditions[0].main_lobe.half_width_u
    chain = swaps.Chain(
        first.mask[None], np.uint32([0]), np.float32([0.8]), np.ones((1, 2, 2), "f4")
    )
    steps = problem.plan(None)[1]
    _, (trail, _) = search.run_chains(problem, chain, steps, 0, 0, budget)
    kept, broken = (np.flatnonzero(test) for test in (trail.excess[0] == 0, trail.excess[0] > 0))
    at_start = [np.flatnonzero(one) / 2 for one in (first.mask, ~first.mask)]
    assert kept[0] == 0
    for step in [*kept[-3:], *broken[-3:]]:
        mask = search.replay(problem.slots, first.mask, trail.swaps[0, :step])
        pair = [np.flatnonzero(one) / 2 for one in (mask, ~mask)]
        assert mask.sum() == 30
        under_db = [true_psl_db(x, None, edge_u) for x in pair] - 10 * np.log10(
            trail.power[0, step]
        )
        assert ((under_db > -1e-3) & (under_db < 0.11)).all()
        growth = max(
            max(hpbw_deg(x) / hpbw_deg(y) - 1, near_in_db(x, edge_u) - near_in_db(y, edge_u))
            for x, y in zip(pair, at_start, strict=True)
        )
        assert growth > 0 if step in broken else growth < 0.02


@given(st.integers(0, 2**31), st.floats(0.3, 0.9), st.sampled_from([0, 20, 50]))
def test_probes_see_every_side_lobe_of_a_scanned_line(seed, spacing, scan_deg):
    mask = np.random.default_rng(seed).permutation(30) < 18
    x, edge_u = np.flatnonzero(mask) * spacing, 2 / (30 * spacing)
    view = LatticeView.of(Lattice((30,), (spacing,)), Conditions(scan_band=ScanBand(scan_deg)))
    probes = place_probes(view, [Requirement(18, Region.disc(edge_u))])
    field = np.exp(2j * np.pi * np.outer(probes.turns[0], np.flatnonzero(mask))).sum(axis=1)
    sampled_db = 10 * np.log10((np.abs(field) ** 2 * probes.side[0]).max())
    assert -1e-3 < worst_psl_db(x, edge_u, scan_deg, beams=2) - sampled_db < 0.03


@pytest.mark.parametrize("shape", [(23,), (5, 6)])
def test_the_centred_pattern_is_the_plain_sum(shape):
    rng = np.random.default_rng(1)
    weights, turns = rng.random(shape), rng.uniform(-1, 1, (len(shape), 9))
    places = np.argwhere(weights > -1) - (np.array(shape) - 1) / 2
    pattern = jax.jit(swaps.centred_pattern, static_argnums=2)(
        weights.ravel().astype("f4"), turns.astype("f4"), shape
    )
    plain = weights.ravel() @ np.exp(2j * np.pi * places @ turns)
    np.testing.assert_allclose(pattern, plain, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "symmetric"), [((12,), False), ((4, 4), True)])
def test_kernels_lower_for_cuda(check_cuda, shape, symmetric):
    view, nowhere = LatticeView.of(Lattice.checked(shape, 0.5), Conditions()), np.zeros(shape, bool)
    slots, probes = (
        Slots(8, nowhere, nowhere, symmetric),
        place_probes(view, [Requirement(8, None)]),
    )
    static = {"shape": shape, "grid": view.grid, "symmetric": symmetric, "first_null": True}
    chain = swaps.Chain(nowhere.ravel(), np.uint32(0), np.float32(0.8), probes.limit)
    kernel = functools.partial(swaps.swap_chain, steps=4, shortlist=2, minimax=False, **static)
    check_cuda(kernel, chain, (probes, slots.movable, np.int32([2, 2]), np.int32(0)))
    problem = search.Problem(slots, probes, view.grid, True, False, CRITERIA["primary"], None)
    setting = fourier.FourierStarts(problem, (1, 2), 0, Budget(None, 1, default_seconds=1))._setting
    draw = fourier.Draw(np.uint32(0), np.float32(1), np.float32(1))
    check_cuda(functools.partial(fourier.fourier_thinning, **static), draw, setting)


@given(
    st.lists(st.sampled_from("+-...."), min_size=2, max_size=9), st.integers(2, 9), st.booleans()
)
def test_constraints_are_refused_exactly_when_no_mask_meets_them(marks, count, symmetric):
    n, on, off = len(marks), np.array(marks) == "+", np.array(marks) == "-"
    every = (np.arange(2**n)[:, None] >> np.arange(n)) & 1 == 1
    meets = (every.sum(axis=1) == count) & every[:, on].all(axis=1) & ~every[:, off].any(axis=1)
    allowed = every[meets & ((every == every[:, ::-1]).all(axis=1) | (not symmetric))].tolist()
    if not allowed:
        with pytest.raises(InputError):
            constrain((n,), (0.5,), count, on, off, None, symmetric)
        return
    slots = constrain((n,), (0.5,), count, on, off, None, symmetric)
    assert all(slots.favouring(np.array(mask, float)).tolist() == mask for mask in allowed)
    assert slots.favouring(np.arange(n, dtype=float)).tolist() in allowed


@pytest.mark.parametrize(("n", "count"), [(4, 2), (33, 16), (50, 13), (64, 62)])
def test_sizes_and_splits_with_no_set_have_starts(n, count):
    variants = Variants(nearest_set((n,), count), (n,), count)
    masks = np.stack([*variants(3, np.random.default_rng(0))])
    assert masks.shape == (3, n)
    assert (masks.sum(axis=1) == count).all()


@pytest.mark.parametrize(
    "given_as",
    ["1,3-4", " 1 3 - 4, ", [4, 1, 3], {1, 3, 4}, [0, 1, 0, 1, 1, 0], np.uint8([1, 3, 4])],
)
def test_slots_can_be_listed_in_many_ways(given_as):
    assert np.flatnonzero(listed_slots("off", given_as, (6,))).tolist() == [1, 3, 4]


@pytest.mark.parametrize("given_as", [[1.5], [[1, 2]], [True, False], [-1], object()])
def test_other_lists_of_slots_are_refused(given_as):
    with pytest.raises(InputError, match="forced off"):
        listed_slots("off", given_as, (6,))
