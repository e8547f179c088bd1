"""The constructions. Each says at which sizes it may work, and offers masks there.

Nothing here is trusted: the catalogue keeps a mask only if its autocorrelation passes.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxarray._sets.fields import FiniteField, Vector, factors, is_residue, prime_powers, primes

Mask = Bool[np.ndarray, " n"]
Sizes = tuple[Vector, Vector]


class Family(NamedTuple):
    """A construction of cyclic sets.

    Attributes:
        name: as results print it.
        sizes: gives the arrays N and K of its sets up to a limit on N, with no set built.
        masks: gives the masks to try for one N and K.
    """

    name: str
    sizes: Callable[[int], Sizes]
    masks: Callable[[int, int], Iterable[Mask]]


def planar_squares(p: int) -> Bool[np.ndarray, "p p"]:
    """The squares a + b·√r of GF(p²), with 0, where r is the least non-residue of p."""
    residue = is_residue(p)
    r = 1 + int(np.argmin(residue[1:]))
    a, b = np.ogrid[:p, :p]
    # An element is a square exactly when its norm is one in GF(p).
    mask = residue[(a * a - r * b * b) % p]
    mask[0, 0] = True
    return np.asarray(mask)


def _is_square(values: Vector) -> Mask:
    return np.asarray(np.rint(np.sqrt(np.maximum(values, 0))) ** 2 == values)


def _primes_of_form(limit: int, modulus: int, residue: int, xs: Iterable[int]) -> Vector:
    """The primes x² + 4y² in a residue class, with x among `xs`."""
    p = primes(limit)
    p = p[p % modulus == residue]
    return np.asarray(p[np.any([_is_square(p - x * x) for x in xs], axis=0)])


def _classes(p: int, order: int) -> Vector:
    """The cyclotomic class of each residue, and -1 for zero."""
    logs = FiniteField(p).logarithms()
    return np.where(logs < 0, -1, logs % order)


def _quartic_sizes(zero: bool, limit: int) -> Sizes:
    p = _primes_of_form(limit, 8, 5, [1, 3, 7 if zero else 5])
    return p[p > 5], p[p > 5] // 4 + zero


def _octic_sizes(zero: bool, limit: int) -> Sizes:
    # With p = x² + 4y² = a² + 2b², the autocorrelation's spread grows with x and with a.
    small = range(1, 32, 2)
    p = _primes_of_form(limit, 16, 9, small)
    p = p[np.any([_is_square((p - a * a) // 2) for a in small], axis=0)]
    return p, p // 8 + zero


def _class_unions(order: int, unions: list[tuple[int, ...]], n: int, k: int) -> Iterator[Mask]:
    classes = _classes(n, order)
    return (np.isin(classes, union) for union in unions)


def _residues(name: str, order: int, zero: bool) -> Family:
    sizes = partial(_quartic_sizes if order == 4 else _octic_sizes, zero)
    return Family(name, sizes, partial(_class_unions, order, [(0, -1) if zero else (0,)]))


def _paley_sizes(limit: int) -> Sizes:
    p = primes(limit)[1:]
    return p, p // 2


def _lam_sizes(limit: int) -> Sizes:
    p = _primes_of_form(limit, 8, 5, [2])
    return p[p > 5], p[p > 5] // 2


def _hall_sizes(limit: int) -> Sizes:
    p = primes(limit)
    p = p[(p % 12 == 7) & _is_square(p - 27)]
    return p, p // 2


def _martinsen_sizes(zero: bool, limit: int) -> Sizes:
    p = _primes_of_form(limit // 2, 8, 5, [1, 2])
    return 2 * p, p - 1 + zero


def _martinsen(n: int, k: int) -> Iterator[Mask]:
    classes = np.tile(_classes(n // 2, 4), 2)
    for even, shared, odd in itertools.permutations(range(4), 3):
        mask = (classes == shared) | (classes == np.tile([even, odd], n // 2))
        mask[0] = 2 * k == n
        yield mask


def _sidelnikov_sizes(limit: int) -> Sizes:
    q = prime_powers(limit + 1)
    n = q[(q % 2 == 1) & (q > 3)] - 1
    return n, n // 2


def _sidelnikov(n: int, k: int) -> Iterator[Mask]:
    field = FiniteField(n + 1)
    logs = field.logarithms()
    # Adding one steps the constant coefficient, which is the last digit of an element's number.
    successor = np.roll(logs.reshape(-1, field.p), -1, axis=1).ravel()
    mask = np.zeros(n, bool)
    mask[logs[1:]] = (successor[1:] > 0) & (successor[1:] % 2 == 1)
    yield mask


def _two_prime_sizes(gap: int, limit: int) -> Sizes:
    odd = primes(math.isqrt(limit) + gap)[1:]
    p = odd[np.isin(odd + gap, odd) & (odd * (odd + gap) <= limit)]
    return p * (p + gap), (p - 1) * (p + gap - 1) // 2 + p


def _two_prime(n: int, k: int) -> Iterator[Mask]:
    p, q = factors(n)
    x, y = np.arange(n) % p, np.arange(n) % q
    yield (y == 0) | ((x != 0) & (is_residue(p)[x] == is_residue(q)[y]))


def _singer_sizes(limit: int) -> Sizes:
    q = prime_powers(math.isqrt(limit))
    k = q + 1
    found = [(k[:0], k[:0])]
    while (fits := k * q + 1 <= limit).any():
        q, k = q[fits], k[fits]
        found.append((k * q + 1, k))
        k = k * q + 1
    sizes, counts = zip(*found, strict=True)
    return np.concatenate(sizes), np.concatenate(counts)


def _singer(n: int, k: int) -> Iterator[Mask]:
    q = (n - 1) // k
    field = FiniteField(n * (q - 1) + 1)
    mask = np.ones(n, bool)
    for functional in np.unique(field.trace(q), axis=0):
        mask &= field.sequence(functional, n) == 0
    yield mask


def _hadamard_sizes(family: Family, limit: int) -> Vector:
    n, k = family.sizes(limit)
    return np.asarray(n[(n % 4 == 3) & (n == 2 * k + 1)])


def _arasu_sizes(limit: int) -> Sizes:
    n = np.unique(np.concatenate([_hadamard_sizes(base, limit // 4) for base in _HADAMARD]))
    return 4 * n, 2 * n - 1


def _arasu(n: int, k: int) -> Iterator[Mask]:
    quarter = n // 4
    for base in _HADAMARD:
        if quarter in _hadamard_sizes(base, quarter):
            for mask in base.masks(quarter, quarter // 2):
                yield np.tile(mask, 4) ^ (np.arange(n) % 4 == 0)


_PALEY = Family("Paley", _paley_sizes, lambda n, k: [is_residue(n)])
_TWIN_PRIME = Family("twin-prime", partial(_two_prime_sizes, 2), _two_prime)
_SINGER = Family("Singer", _singer_sizes, _singer)
_HADAMARD = (_PALEY, _TWIN_PRIME, _SINGER)

# The order is the catalogue's preference, so a new family goes at the end.
FAMILIES = (
    _residues("quartic residues", 4, False),
    _residues("quartic residues and 0", 4, True),
    Family("Ding-Helleseth-Martinsen and 0", partial(_martinsen_sizes, True), _martinsen),
    Family("Ding-Helleseth-Martinsen", partial(_martinsen_sizes, False), _martinsen),
    Family("Sidelnikov", _sidelnikov_sizes, _sidelnikov),
    _PALEY,
    Family("Ding-Helleseth-Lam", _lam_sizes, partial(_class_unions, 4, [(0, 1)])),
    Family("Hall sextic", _hall_sizes, partial(_class_unions, 6, [(0, 1, 3), (0, 5, 3)])),
    _TWIN_PRIME,
    Family("two-prime", partial(_two_prime_sizes, 4), _two_prime),
    Family("Arasu 4n", _arasu_sizes, _arasu),
    _SINGER,
    _residues("octic residues", 8, False),
    _residues("octic residues and 0", 8, True),
)
