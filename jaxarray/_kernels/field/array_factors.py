"""Array factors: at any directions, on a uniform grid of them, and of a lattice by FFT."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float, Inexact, Real, Shaped

from jaxarray._backend import matmul
from jaxarray._core import InputError, checks
from jaxarray._kernels.field.phases import cos_sin, phasor, turns

# Elements whose tables are held at once.
_CHUNK = 4096


def array_factor(
    positions: Real[ArrayLike, " n *xy"],
    weights: Shaped[ArrayLike, " n"] | None,
    u: Real[ArrayLike, "..."],
) -> Complex[Array, "..."]:
    """S(u) = Σ w·exp(2πi·x·u).

    Args:
        positions: in wavelengths; (n,) on a line or (n, 2) on a plane.
        weights: real or complex; None gives all ones.
        u: direction cosines; any shape on a line, (..., 2) on a plane.

    >>> abs(array_factor(jnp.arange(4) * 0.5, None, jnp.array([0.0, 0.5]))).round(4).tolist()
    [4.0, 0.0]
    """
    places, excitations = as_elements(positions, weights, planar=jnp.ndim(positions) == 2)
    directions = jnp.asarray(u, places.dtype)
    if places.ndim == 1:
        turn = turns(places, directions[..., None])
    elif directions.shape[-1:] == (2,):
        turn = turns(places, directions[..., None, :]).sum(-1)
    else:
        raise InputError(f"u has shape {directions.shape}. A plane needs (u, v) pairs: (..., 2).")
    return (excitations * phasor(turn)).sum(-1)


def lattice_array_factor(
    weights: Shaped[ArrayLike, "*lattice"], size: int | tuple[int, int]
) -> Complex[Array, "*size"]:
    """One period of a lattice's array factor: sample k of an axis lies at u = k / (size·spacing).

    Args:
        weights: one for each slot of a line or a plane, zero where the slot is empty.
        size: the samples on each axis, at least as many as its slots.
    """
    slots = as_inexact(weights)
    sizes = size if isinstance(size, tuple) else (size,) * slots.ndim
    if slots.ndim not in (1, 2) or len(sizes) != slots.ndim:
        raise InputError(f"weights of shape {slots.shape} and size {size} are no line or plane.")
    for samples, least in zip(sizes, slots.shape, strict=True):
        checks.integer("size", samples, least=least)
    return jnp.fft.fftn(slots.conj(), sizes).conj()


def grid_amplitude(
    positions: Float[Array, " n"],
    weights: Inexact[Array, " n"],
    first: int,
    count: int,
    step_u: float,
) -> Float[Array, " count"]:
    """|S| at u = (first + j)·step_u.

    Each direction is a coarse one plus or minus a fine one, so the sum over elements is a real
    matrix product of two tables with about √count rows each.
    """
    dtype = positions.dtype
    fine = 8 * max(1, round(math.sqrt(count / 2) / 8))
    coarse = -(-count // (2 * fine))
    coarse_u = (jnp.arange(coarse, dtype=dtype) * (2 * fine) + (first + fine - 0.5)) * step_u
    fine_u = (jnp.arange(fine, dtype=dtype) + 0.5) * step_u

    def product(places: Array, excitations: Array) -> Array:
        left = weighted(excitations, turns(places, coarse_u[:, None]))
        right = cos_sin(turns(places[:, None], fine_u))
        return matmul(jnp.concatenate(left), jnp.concatenate(right, axis=1))

    if positions.size <= _CHUNK:
        sums = product(positions, weights)
    else:
        padding = -positions.size % _CHUNK
        chunks = [jnp.pad(part, (0, padding)).reshape(-1, _CHUNK) for part in (positions, weights)]
        empty = jnp.zeros((2 * coarse, 2 * fine), dtype)
        sums, _ = jax.lax.scan(lambda total, chunk: (total + product(*chunk), None), empty, chunks)
    (re_cos, re_sin), (im_cos, im_sin) = (jnp.split(half, 2, 1) for half in jnp.split(sums, 2))
    below = (re_cos + im_sin) ** 2 + (im_cos - re_sin) ** 2
    above = (re_cos - im_sin) ** 2 + (im_cos + re_sin) ** 2
    return jnp.sqrt(jnp.concatenate([below[:, ::-1], above], axis=1).ravel()[:count])


def weighted(
    weights: Inexact[Array, "..."], turn: Float[Array, "..."]
) -> tuple[Float[Array, "..."], Float[Array, "..."]]:
    """The real and imaginary parts of w·exp(2πi·turn)."""
    cos, sin = cos_sin(turn)
    if not jnp.iscomplexobj(weights):
        return weights * cos, weights * sin
    return weights.real * cos - weights.imag * sin, weights.real * sin + weights.imag * cos


def as_inexact(values: ArrayLike) -> Inexact[Array, "..."]:
    """An array of at least single precision; masks and integers take JAX's default float."""
    array = jnp.asarray(values)
    if not jnp.issubdtype(array.dtype, jnp.inexact):
        return array.astype(float)
    return array.astype(jnp.promote_types(array.dtype, jnp.float32))


def as_elements(
    positions: ArrayLike, weights: ArrayLike | None, *, planar: bool = False
) -> tuple[Float[Array, " n *xy"], Inexact[Array, " n"]]:
    """Positions and weights with checked shapes, in the precision of the positions."""
    places = as_inexact(positions)
    if places.ndim == 0 or places.size == 0 or places.shape[1:] != ((2,) if planar else ()):
        raise InputError(
            f"positions have shape {places.shape}, not {'(n, 2)' if planar else '(n,)'}. "
            "For a batch of layouts, use jax.vmap."
        )
    excitations = jnp.ones(len(places), places.dtype) if weights is None else jnp.asarray(weights)
    if excitations.shape != places.shape[:1]:
        raise InputError(
            f"weights have shape {excitations.shape} for {len(places)} elements. "
            "Give one weight for each element."
        )
    kind = jnp.complex64 if jnp.iscomplexobj(excitations) else jnp.float32
    return places, excitations.astype(jnp.promote_types(places.dtype, kind))
