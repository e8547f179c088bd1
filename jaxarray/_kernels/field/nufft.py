"""The array factor of many free positions on a uniform grid, by Gaussian gridding and one FFT.

This is the non-uniform FFT of Dutt and Rokhlin. Its error is about 1e-12 of Σ|w|.
"""

import math

import numpy as np
from jaxtyping import Complex, Float, Inexact

from jaxarray._model import fft_size

# The Gaussian's half-width in cells, and the variance that evens its cut-off and its aliasing.
_REACH = 13
_VARIANCE = _REACH / (1.5 * math.pi)


def gridded_field(
    positions: Float[np.ndarray, " n"],
    weights: Inexact[np.ndarray, " n"],
    first: int,
    count: int,
    step_u: float,
) -> Complex[np.ndarray, " count"]:
    """S at u = (first + j)·step_u, in time proportional to n + count·log(count)."""
    size, middle = fft_size(2 * count), first + count // 2
    centred = weights * np.exp(2j * math.pi * (positions * (middle * step_u) % 1))
    cell, fraction = np.divmod(positions * (step_u * size), 1)
    spread = np.zeros(size, np.complex128)
    for offset in range(1 - _REACH, _REACH + 1):
        share = np.exp(-((offset - fraction) ** 2) / (2 * _VARIANCE))
        np.add.at(spread, (cell.astype(np.int64) + offset) % size, centred * share)
    index = np.arange(first - middle, first - middle + count)
    area = math.sqrt(2 * math.pi * _VARIANCE)
    undo = np.exp(2 * _VARIANCE * (math.pi * index / size) ** 2) / area
    return np.asarray(np.fft.ifft(spread, norm="forward", out=spread)[index] * undo)
