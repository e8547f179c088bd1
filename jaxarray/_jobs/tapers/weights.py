"""The weights of products of arrays and of the classical windows."""

import math
import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from jaxtyping import Float, Inexact, Int

from jaxarray._core import InputError, importing

MAX_SLOTS = 100_000
_MAX_DENOMINATOR = 1000


def common_lattice(spacings: Sequence[float]) -> tuple[list[int], float]:
    """The coarsest lattice that holds every spacing: each one's stride, and the slot spacing."""
    least = min(spacings)
    ratios = [Fraction(spacing / least).limit_denominator(_MAX_DENOMINATOR) for spacing in spacings]
    for spacing, ratio in zip(spacings, ratios, strict=True):
        if not math.isclose(ratio, spacing / least, rel_tol=1e-7):
            raise InputError(
                f"spacings {spacing:.9g} and {least:.9g} are not in a ratio of whole numbers up to "
                f"{_MAX_DENOMINATOR}, so they share no lattice. Use a ratio such as 3 to 2."
            )
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return [int(ratio * scale) for ratio in ratios], least / scale


def product(
    factors: Sequence[Inexact[np.ndarray, " _"]], strides: Sequence[int]
) -> Inexact[np.ndarray, " slots"]:
    """The weights whose array factor is the product of the factors', with the greatest made 1."""
    weights = np.ones(1)
    for factor, stride in zip(factors, strides, strict=True):
        stuffed = np.zeros((factor.size - 1) * stride + 1, factor.dtype)
        stuffed[::stride] = factor / np.abs(factor).max()
        weights = np.convolve(weights, stuffed)
        weights = weights / np.abs(weights).max()
    return weights


def uniform_products(
    counts: Int[np.ndarray, "rows factors"], strides: Int[np.ndarray, "rows factors"], slots: int
) -> Float[np.ndarray, "rows slots"]:
    """`product` for many sets of uniform arrays at once, as whole numbers."""
    weights = np.zeros((len(counts), slots))
    weights[:, 0] = 1
    slot = np.arange(slots)
    for count, stride in zip(counts.T, strides.T, strict=True):
        # A uniform array is a running sum at its stride, less that sum `count` strides before.
        for step in np.unique(stride):
            rows = np.flatnonzero(stride == step)
            padded = np.pad(weights[rows], ((0, 0), (0, -slots % step)))
            sums = padded.reshape(rows.size, -1, step).cumsum(axis=1).reshape(rows.size, -1)
            before = slot - count[rows, None] * step
            earlier = np.take_along_axis(sums, np.maximum(before, 0), axis=1)
            weights[rows] = sums[:, :slots] - earlier * (before >= 0)
    return weights


def count_levels(weights: Inexact[np.ndarray, "*rows slots"]) -> Int[np.ndarray, "*rows"]:
    """How many distinct amplitudes other than zero the weights take."""
    ordered = np.sort(np.abs(weights), axis=-1)
    return np.asarray((np.diff(ordered, axis=-1, prepend=0) > 1e-11 * ordered).sum(axis=-1))


def chebyshev(count: int, level_db: float) -> Float[np.ndarray, " count"]:
    """Dolph's weights for side lobes at `level_db`."""
    with importing:
        from scipy.signal import windows

    with warnings.catch_warnings():
        # SciPy's warning about levels above -45 dB concerns spectral analysis.
        warnings.simplefilter("ignore", UserWarning)
        return _symmetric(windows.chebwin(count, abs(level_db)))


def taylor(count: int, level_db: float, nbar: int) -> Float[np.ndarray, " count"]:
    """Taylor's line source, sampled, with `nbar` - 1 side lobes near `level_db`."""
    with importing:
        from scipy.signal import windows

    return _symmetric(windows.taylor(count, nbar, abs(level_db)))


def _symmetric(window: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
    """The window with its halves exactly equal and its greatest weight 1."""
    both = window + window[::-1]
    return np.asarray(both / np.abs(both).max())
