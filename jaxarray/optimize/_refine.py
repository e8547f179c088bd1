"""Gradient refinement with optax."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxarray._core import checks
from jaxarray.optimize._protocol import Solution

if TYPE_CHECKING:
    import optax


def refine(
    cost: Callable[[Array, Array], Array],
    optimizer: "optax.GradientTransformation",
    x: ArrayLike,
    *,
    iterations: int,
    project: Callable[[Array], Array] | None = None,
) -> Solution:
    """Follow the gradient of a cost that may sharpen as the run goes on.

    The result is the last point, since costs at different sharpness cannot be compared. A step to
    a point whose cost or gradient is not finite is taken back.

    >>> import optax
    >>> bowl = lambda x, progress: jnp.sum((x - 2) ** 2)
    >>> found = refine(bowl, optax.sgd(0.25), jnp.zeros(3), iterations=30)
    >>> bool(found.cost < 1e-9)
    True

    Args:
        cost: a differentiable function of a point and of the progress, which runs from 0 to 1.
        optimizer: an optax optimiser that needs only gradients, such as `optax.adam(0.01)`.
        x: the starting point, which sets the dtype.
        iterations: how many steps to take. Static.
        project: maps a point to a feasible one. It is applied at the start and after every step.
    """
    iterations = checks.integer("iterations", iterations)
    feasible = project or (lambda point: point)
    start = jnp.asarray(x)
    start = feasible(start.astype(jnp.result_type(start, float)))

    # One pass more than there are steps evaluates the last point.
    progress = jnp.linspace(0, 1, iterations + 1, dtype=start.dtype)
    end, history = follow(cost, optimizer, start, optimizer.init(start), progress, feasible)
    return Solution(end.point, end.value, history[1:], jnp.int32(iterations + 1))


class Walk(NamedTuple):
    """The next point to try, the last sound one and its cost, and the optimiser's state."""

    trial: Array
    point: Array
    value: Array
    state: Any


def follow(
    cost: Callable[[Array, Array], Array],
    optimizer: "optax.GradientTransformation",
    start: Array,
    state: Any,
    progress: Float[Array, " passes"],
    feasible: Callable[[Array], Array],
) -> tuple[Walk, Float[Array, " passes"]]:
    """Evaluate and step once for each progress. A run goes on from the `trial` and `state` left."""

    def iterate(walk: Walk, progress: Array) -> tuple[Walk, Array]:
        trial, point, value, state = walk
        trial_value, gradient = jax.value_and_grad(cost)(trial, progress)
        sound = jnp.isfinite(trial_value + jnp.sum(gradient))
        point = jnp.where(sound, trial, point)
        value = jnp.where(sound, trial_value.astype(value.dtype), value)
        update, state = optimizer.update(jnp.where(sound, gradient, 0), state, point)
        return Walk(feasible((point + update).astype(point.dtype)), point, value, state), value

    return lax.scan(iterate, Walk(start, start, jnp.array(jnp.inf, start.dtype), state), progress)
