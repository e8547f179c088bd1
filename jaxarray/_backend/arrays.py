"""The few operations in which NumPy and JAX differ.

Code that is built on these is written once. JAX traces it into a kernel, and NumPy runs it on the
host, where a small job takes less time than compiling would.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias, TypeVar, cast

import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxarray._backend.precision import matmul

Values: TypeAlias = np.ndarray | Array
"""An array of either library. A NumPy scalar serves as one with no axes."""
Scalar: TypeAlias = Values | float
State = TypeVar("State")


class Namespace(Protocol):
    """`numpy` or `jax.numpy`, as a type checker sees them: functions that return arrays."""

    int32: type[np.int32]
    float64: type[np.float64]
    inf: float
    nan: float
    fft: "Namespace"
    finfo: Callable[..., np.finfo[Any]]

    def __getattr__(self, name: str) -> Callable[..., Values]: ...


def namespace(values: Values) -> Namespace:
    """The library that these belong to."""
    return values.__array_namespace__()


def on_host(values: object) -> bool:
    """Whether these are NumPy's."""
    return isinstance(values, np.ndarray | np.generic)


def product(left: Values, right: Values) -> Values:
    """A matrix product at full precision."""
    return left @ right if on_host(left) and on_host(right) else matmul(left, right)


def total(terms: Iterable[Values]) -> Values:
    """The sum of one or more arrays."""
    return functools.reduce(operator.add, terms)


def held(tree: State, xp: object) -> State:
    """The same values, with no gradient."""
    return tree if xp is np else lax.stop_gradient(tree)


def repeat(xp: object, count: int, step: Callable[[Values, State], State], state: State) -> State:
    """`lax.fori_loop` from zero."""
    if xp is not np:
        last: State = lax.fori_loop(np.int32(0), np.int32(count), step, state)
        return last
    for index in range(count):
        state = step(np.array(index, np.int32), state)
    return state


def repeat_while(
    xp: object, wanted: Callable[[State], Values], step: Callable[[State], State], state: State
) -> State:
    """`lax.while_loop`."""
    if xp is not np:
        return lax.while_loop(wanted, step, state)
    while wanted(state):
        state = step(state)
    return state


def mapped(function: Callable[[Values], State], rows: Values) -> State:
    """`lax.map`, for a function that returns a tuple of arrays."""
    if not on_host(rows):
        stacked: State = lax.map(function, rows)
        return stacked
    answers: list[Any] = [function(row) for row in rows]
    return cast(State, tuple(np.stack(parts) for parts in zip(*answers, strict=True)))


def chosen(score: Values, *options: Values) -> tuple[Values, ...]:
    """Each of the options where the score is greatest along the first axis.

    They have the score's axes, and may have more after those.
    """
    xp = namespace(score)
    best = xp.argmax(score, axis=0)[None]
    return tuple(
        xp.take_along_axis(one, best.reshape(best.shape + (1,) * (one.ndim - best.ndim)), axis=0)[0]
        for one in options
    )


def take_highest(ranks: Values, values: Values, count: int) -> tuple[Values, Values, Values]:
    """The flat indices of the `count` highest ranks, the values there, and the values left.

    Those left hold zero where one was taken. NumPy takes none whose rank is zero.
    """
    flat = values.reshape(-1)
    index: Values
    left: Values
    if isinstance(flat, np.ndarray):
        index = np.flatnonzero(ranks)
        index = index[np.argpartition(-ranks.ravel()[index], min(count, index.size) - 1)[:count]]
        left = flat.copy()
        left[index] = 0
    else:
        # XLA's CPU has a fast top-k for float32 only, and the order need not be exact.
        index = lax.top_k(ranks.reshape(-1).astype(np.float32), min(count, flat.size))[1]
        left = flat.at[index].set(0, unique_indices=True)
    return index, flat[index], left.reshape(values.shape)


def to_complex(real: Float[Values, "..."], imaginary: Float[Values, "..."]) -> Values:
    """The complex numbers with these parts."""
    return real + 1j * imaginary if on_host(real) else lax.complex(real, imaginary)


def sliced(values: Values, start: Int[Values, ""], size: int) -> Values:
    """`values[start : start + size]`, for a start that may be traced."""
    if on_host(values):
        return values[start : start + size]
    return lax.dynamic_slice_in_dim(values, start, size)


def highest_in_rows(
    values: Float[Values, "*rows columns"], count: int
) -> tuple[Int[Values, "*rows count"], Float[Values, "*rows"]]:
    """The columns of each row's `count` highest values in any order, and the least of those."""
    if on_host(values):
        columns = np.argpartition(values, -count, axis=-1)[..., -count:]
        return columns, np.take_along_axis(values, columns[..., :1], axis=-1)[..., 0]
    highest, found = lax.top_k(values.astype(np.float32), count)
    return found, highest.min(axis=-1).astype(values.dtype)


def greatest(values: Float[Values, "..."], axis: int | tuple[int, ...]) -> Float[Values, "..."]:
    """The maximum of values that are not negative."""
    if on_host(values):
        return values.max(axis=axis)
    # Positive floats sort as their bits do, and integers reduce with no test for NaN.
    bits = lax.bitcast_convert_type(values, f"int{8 * values.dtype.itemsize}")
    return lax.bitcast_convert_type(bits.max(axis=axis), values.dtype)
