"""How far the element pulls the beam's peak, over the shifts of a line.

The sweep's kernels weigh every shift's pattern alike, and divide by one peak for each shift: the
highest that a beam of the scan reaches at f0, over the element's field toward it. Other beams and
frequencies peak lower or higher by a factor that depends on the beam's width, and so a little on
the shift. The weight takes that factor for a middling width, from a Gaussian beam. Where that
could miss, on a short line, each shift is measured on its own.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._backend import Values
from jaxarray._kernels.line import from_table, gain_table, line_gain
from jaxarray._kernels.scan import scan_of
from jaxarray._model import Conditions, Element

# The most by which a shift's factor may differ from the weight's, which leaves the kernels their
# share of 0.01 dB, and the greatest pull at which a beam is near enough to a Gaussian.
_MOST_MISS_DB, _MOST_PULL_DB = 0.003, 1.0
# The share of the factor by which a real beam's may then differ from a Gaussian's.
_MODEL_ERROR = 0.03
_FEWEST_ELEMENTS = 12
# Offsets in units of 1 / (2π·σ), where σ is the elements' rms extent. They crowd toward the peak.
_OFFSETS = np.sinh(np.linspace(-4, 4, 81)) / 20


class BeamPull:
    """That of one subarray of some masks.

    Attributes:
        element: the subarray's.
        tabulated: whether its weight is a `table`, and not `line_gain`'s closed form.
        needs_each_shift: whether the kernels cannot reach their accuracy.
    """

    def __init__(
        self, masks: Bool[np.ndarray, "masks n"], spacing: float, conditions: Conditions
    ) -> None:
        scan_band, self.element = conditions.scan_band, conditions.element
        self._scan_band = scan_band
        scan = scan_of(scan_band, conditions.element, np.zeros(()), steered=False)
        self._factors: list[Callable[..., np.ndarray]] = []
        self.needs_each_shift = scan is not None and masks.sum(axis=1).min() < _FEWEST_ELEMENTS
        # At one frequency, a bell's worst beam is the one whose peak the kernels find.
        varies = scan_band.bandwidth or (scan and scan.rippled and scan_band.scan_deg)
        self.tabulated = bool(scan and varies)
        if scan is None or self.needs_each_shift:
            return
        beams = np.sin(np.linspace(-1, 1, 257) * math.asin(scan_band.scan_u))
        extents = _extents(masks) * spacing
        highest = [_pull(scan.element, extent, 1.0, beams, 1.0).max() for extent in extents]
        factors = [
            functools.partial(_pull, scan.element, *pair)
            for pair in zip(extents, highest, strict=True)
        ]
        pointing = np.asarray(scan.direction(scan.states, 0.0))
        ratio = np.asarray(scan.states.ratio)[:, None]
        wide, narrow = (20 * np.log10(factor(pointing, ratio)) for factor in factors)
        miss_db = (np.abs(wide - narrow) / 2 + _MODEL_ERROR * np.abs(wide)).max()
        too_far = 20 * math.log10(highest[0]) > _MOST_PULL_DB
        self.needs_each_shift = bool(miss_db > _MOST_MISS_DB or too_far)
        self._factors = list(factors)

    @functools.cached_property
    def table(self) -> Float[np.ndarray, " offsets"]:
        """The weight as a `gain_table`."""
        assert self.element is not None  # for the type checker

        def middling(pointing: np.ndarray, ratio: float) -> np.ndarray:
            return np.asarray(np.sqrt(math.prod(one(pointing, ratio) for one in self._factors)))

        return gain_table(self._scan_band, self.element, middling if self._factors else None)

    def gain(self, offset_u: Float[np.ndarray, "*points"]) -> Float[Values, "*points"]:
        """The weight at some offsets."""
        if self.tabulated:
            return from_table(self._scan_band, self.table, offset_u)
        return line_gain(self._scan_band, self.element, offset_u)


def _pull(
    element: Element,
    extent: float,
    over: float,
    pointing: Float[np.ndarray, " beams"],
    ratio: Float[np.ndarray, "beams 1"] | float,
) -> Float[np.ndarray, " beams"]:
    """Each Gaussian beam's peak, over the field toward it and a further factor."""
    field = element.field(pointing[:, None] + _OFFSETS / (2 * math.pi * extent * ratio))
    peak = (np.exp(-(_OFFSETS**2) / 2) * field).max(axis=1)
    return np.asarray(peak / (over * field[:, _OFFSETS.size // 2]))


def _extents(masks: Bool[np.ndarray, "masks n"]) -> Float[np.ndarray, "2"]:
    """The least and the greatest rms extent in slots at any shift, by circular correlation."""
    n = masks.shape[1]
    slot = np.linspace(-0.5, 0.5, n, endpoint=False)
    share = np.fft.rfft(masks / masks.sum(axis=1, keepdims=True)).conj()
    mean, square = (np.fft.irfft(np.fft.rfft(slot**k) * share, n) for k in (1, 2))
    return np.asarray(n * np.sqrt(np.quantile(square - mean**2, [0, 1])))
