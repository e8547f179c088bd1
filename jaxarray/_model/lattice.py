"""Lattices on the host: FFT sizes, and the lattice that a list of positions lies on."""

import math

import numpy as np
from jaxtyping import Float, Int


def fft_size(least: float) -> int:
    """The smallest size of at least `least` that is a power of two times a small odd number."""
    return min(odd << max(1, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15, 25))


def find_lattice(
    positions: Float[np.ndarray, " n"], most_slots: int
) -> tuple[Int[np.ndarray, " n"], float] | None:
    """Each element's slot and the spacing, if the least gap is a lattice's to 1e-7 wavelengths."""
    offsets = positions - positions.min()
    gaps = np.diff(np.sort(offsets))
    gaps = gaps[gaps > 1e-7]
    if gaps.size == 0 or offsets.max() / gaps.min() > most_slots:
        return None
    last = int(np.rint(gaps / gaps.min()).sum())
    spacing = float(offsets.max() / last)
    slots = np.rint(offsets / spacing).astype(np.int64)
    return (slots, spacing) if np.abs(offsets - slots * spacing).max() <= 1e-7 else None
