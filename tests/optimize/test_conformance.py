"""What every population method must do."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxarray import InputError
from jaxarray.optimize import IWO, PSO, minimize

ITERATIONS = 200
LOWER, UPPER = np.float32([-4, -1, 10]), np.float32([4, 3, 12])
INSIDE = np.float32([1, 2, 10.5])
KEY = jax.random.key(0)


@pytest.fixture(params=[IWO(), PSO()], ids=["iwo", "pso"])
def optimizer(request):
    return request.param


def solve(optimizer, key, centre, nan_from):
    def bowl(x):
        return jnp.where(x[0] < nan_from, jnp.sum((x - centre) ** 2), jnp.nan)

    return minimize(bowl, optimizer, key, LOWER, UPPER, iterations=ITERATIONS)


TRACED = []


@jax.jit
def _trials(optimizer, keys, centre, nan_from):
    TRACED.append(type(optimizer))
    return jax.vmap(solve, (None, 0, None, None))(optimizer, keys, centre, nan_from)


def trials(optimizer, centre=INSIDE, nan_from=np.inf, seeds=(0, 1, 2)):
    keys = jax.random.split(KEY, 8)[np.array(seeds)]
    return jax.device_get(_trials(optimizer, keys, np.float32(centre), np.float32(nan_from)))


@pytest.mark.slow
def test_finds_the_minimum_and_reports_its_cost(optimizer):
    found = trials(optimizer)
    np.testing.assert_allclose(found.x, np.tile(INSIDE, (3, 1)), atol=0.01)
    np.testing.assert_allclose(found.cost, ((found.x - INSIDE) ** 2).sum(axis=1), atol=1e-8)


def test_history_never_rises_and_ends_at_the_cost(optimizer):
    found = trials(optimizer)
    assert found.history.shape == (3, ITERATIONS)
    assert (np.diff(found.history) <= 0).all()
    assert (found.history[:, 0] > found.cost).all()
    np.testing.assert_array_equal(found.history[:, -1], found.cost)


def test_stays_in_the_box(optimizer):
    np.testing.assert_array_equal(trials(optimizer, [9, -9, 0]).x, [[4, -1, 10]] * 3)


def test_nan_counts_as_infinity(optimizer):
    found = trials(optimizer, nan_from=0)
    assert (found.x[:, 0] < 0).all()
    np.testing.assert_allclose(found.cost, 1, atol=0.01)
    assert (trials(optimizer, nan_from=-9).cost == np.inf).all()


def test_a_trial_depends_on_its_key_alone(optimizer):
    first, second = trials(optimizer), trials(optimizer, seeds=(5, 6, 0))
    np.testing.assert_array_equal(first.history[0], second.history[2])
    assert not np.array_equal(first.history[0], first.history[1])


def test_hyperparameters_are_traced(optimizer):
    first = trials(optimizer)
    second = trials(jax.tree.map(lambda value: value / 2, optimizer))
    assert TRACED.count(type(optimizer)) == 1
    assert not np.array_equal(first.history, second.history)


def test_lowers_for_cuda(optimizer, check_cuda):
    check_cuda(lambda seed: solve(optimizer, jax.random.key(seed), INSIDE, 9.0), np.int32(0))


def test_computes_in_the_precision_of_the_box(optimizer):
    with jax.enable_x64(True):
        run = functools.partial(minimize, jnp.sum, optimizer, KEY, 0, iterations=2)
        assert jax.eval_shape(run, np.ones(2)).x.dtype == np.float64
        assert jax.eval_shape(run, np.ones(2, np.float32)).x.dtype == np.float32


@pytest.mark.parametrize(
    ("cost", "lower", "upper", "cause"),
    [
        (jnp.sum, 0, 1, "shapes"),
        (jnp.sum, [0, 0], [1, 1, 1], "shapes"),
        (jnp.sum, [0, 2], 1, "lower at or below"),
        (jnp.sum, [0, 0], np.inf, "finite"),
        (jnp.square, [0, 0], 1, "one number"),
    ],
)
def test_bad_problems_are_refused(optimizer, cost, lower, upper, cause):
    with pytest.raises(InputError, match=cause):
        minimize(cost, optimizer, KEY, lower, upper, iterations=1)


def test_bad_sizes_are_refused(optimizer):
    with pytest.raises(InputError, match="population"):
        dataclasses.replace(optimizer, population=1)
