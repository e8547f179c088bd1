"""Gassab and Azrar's two hybrids, and their closed forms (ACES Journal 31(12), 2016)."""

import math


def uniform_factors(kind: str, n: int) -> tuple[list[int], list[int]]:
    """The counts and strides of the two uniform arrays that make "uudnh" or "uuddh"."""
    return ([2 * n, 3 * n], [1, 1]) if kind == "uudnh" else ([n, n], [3, 2])


def closed_forms(kind: str, n: int, spacing: float) -> dict[str, float]:
    """The paper's estimates.

    Its level is the pattern midway between the first two nulls, at ψ = 5π / 6N, which is near the
    first side lobe's peak and below it. Its directivity assumes that no grating lobe is in view.
    """
    psi = 5 * math.pi / (6 * n)
    field = math.prod(
        math.sin(count * stride * psi / 2) / (count * math.sin(stride * psi / 2))
        for count, stride in zip(*uniform_factors(kind, n), strict=True)
    )
    return {
        "psl_db": 20 * math.log10(abs(field)),
        "directivity": 54 * n * spacing / 7,
        "max_spacing": (1 if kind == "uudnh" else 1 / 3) - 1 / (3 * n),
    }
