"""Primes and finite fields, as far as the constructions need them."""

import itertools
import math

import numpy as np
from jaxtyping import Bool, Int

Vector = Int[np.ndarray, " n"]
Matrix = Int[np.ndarray, "degree degree"]


def primes(limit: int) -> Vector:
    """The primes up to and including `limit`."""
    sieve = np.ones(max(limit, 1) + 1, bool)
    sieve[:2] = False
    for p in range(2, math.isqrt(limit) + 1):
        if sieve[p]:
            sieve[p * p :: p] = False
    return np.flatnonzero(sieve)


def prime_powers(limit: int) -> Vector:
    """The primes and their powers up to and including `limit`."""
    base = primes(limit)
    found = [base]
    while found[-1].size:
        higher = found[-1] * base[: found[-1].size]
        found.append(higher[higher <= limit])
    return np.sort(np.concatenate(found))


def factors(n: int) -> dict[int, int]:
    """The exponent of each prime in n."""
    found: dict[int, int] = {}
    p = 2
    while p * p <= n:
        while n % p == 0:
            found[p] = found.get(p, 0) + 1
            n //= p
        p += 1
    return found | ({n: 1} if n > 1 else {})


def is_residue(p: int) -> Bool[np.ndarray, " p"]:
    """True at the non-zero squares modulo a prime."""
    mask = np.zeros(p, bool)
    mask[np.arange(1, p) ** 2 % p] = True
    return mask


class FiniteField:
    """GF(q), whose elements are vectors of coefficients in the powers of a primitive element g.

    In a prime field g is the least primitive root. Otherwise it is the root of the first primitive
    polynomial x^d = c_0 + c_1·x + ..., in the order of the number c_0 + c_1·p + ...
    """

    def __init__(self, q: int) -> None:
        ((self.p, self.degree),) = factors(q).items()
        self.q = q
        self.identity = np.eye(self.degree, dtype=np.int64)
        self.times_g = self._primitive_element()

    def power(self, matrix: Matrix, exponent: int) -> Matrix:
        """A power of a linear map of the field."""
        result = self.identity
        for bit in bin(exponent)[2:]:
            result = result @ result % self.p
            if bit == "1":
                result = result @ matrix % self.p
        return result

    def sequence(self, functional: Vector, count: int) -> Int[np.ndarray, " count"]:
        """A linear functional of g^i, for i below `count`, as one product of two short tables."""
        side = math.isqrt(count) + 1
        columns = self._orbit(self.identity[0], self.times_g, side)
        rows = self._orbit(functional, self.power(self.times_g, side).T, side)
        # The sums stay far below 2^53, so the float product is exact.
        products = rows.astype(np.float64) @ columns.T.astype(np.float64)
        return np.asarray(products.ravel()[:count].astype(np.int64) % self.p)

    def logarithms(self) -> Vector:
        """The logarithm to base g of each element c_0 + c_1·p + ..., and -1 for zero."""
        codes = np.zeros(self.q - 1, np.int64)
        for place, functional in enumerate(self.identity):
            codes += self.sequence(functional, self.q - 1) * self.p**place
        logs = np.full(self.q, -1)
        logs[codes] = np.arange(self.q - 1)
        return logs

    def trace(self, subfield: int) -> Matrix:
        """The map x + x^s + x^(s²) + ... onto the subfield of s elements."""
        frobenius = self._orbit(self.identity[0], self.power(self.times_g, subfield), self.degree).T
        terms = round(math.log(self.q, subfield))
        return np.asarray(np.sum([self.power(frobenius, i) for i in range(terms)], 0) % self.p)

    def _orbit(self, start: Vector, matrix: Matrix, count: int) -> Int[np.ndarray, "count degree"]:
        orbit = start[None]
        while len(orbit) < count:
            orbit = np.concatenate([orbit, orbit @ matrix.T % self.p])
            matrix = matrix @ matrix % self.p
        return orbit[:count]

    def _primitive_element(self) -> Matrix:
        order = self.q - 1
        proper_divisors = [order // prime for prime in factors(order)]
        matrix = np.eye(self.degree, k=-1, dtype=np.int64)

        def returns(exponent: int) -> bool:
            return np.array_equal(self.power(matrix, exponent), self.identity)

        # No x^d = c_0 is primitive beyond the first degree.
        for code in itertools.count(1 if self.degree == 1 else self.p):
            matrix[:, -1] = code // self.p ** np.arange(self.degree) % self.p
            if returns(order) and not any(map(returns, proper_divisors)):
                break
        return matrix
