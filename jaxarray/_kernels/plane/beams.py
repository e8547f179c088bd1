"""The height of the main beam's peak, for every beam of a scan.

Levels are relative to max |S(t)|·E(b + t), the true peak of the beam steered to b. The element
pulls that peak toward broadside and raises it above |S(0)|·E(b), by more where the beam is wide.
The excess varies slowly with b, so it is found for a few beams and interpolated: by a Fourier
series round the cone for a bell-shaped element, and by parabolas on a square grid for any other.
"""

import functools
import math

import numpy as np
from jaxtyping import Complex, Float

from jaxarray._backend import Values, namespace, on_host, product, total
from jaxarray._kernels.plane.gain import Pair, band, bearing, worst_beams
from jaxarray._model import Element, ScanBand

# Beams round the cone for a bell-shaped element, and along each side of a square for any other.
_BEARINGS = 16
_SIDE = 11


def sampled_beams(scan_band: ScanBand, element: Element | None) -> Complex[np.ndarray, " beams"]:
    """The beams u + iv whose peaks stand for those of a scan."""
    if element is None:
        return np.zeros(0, complex)
    if element.bell_shaped:
        return -scan_band.scan_u * np.exp(2j * math.pi * np.arange(_BEARINGS) / _BEARINGS)
    axis = np.linspace(-1, 1, _SIDE) * scan_band.scan_u
    square = (axis[:, None] + 1j * axis).ravel()
    # The square's corners stay clear of the rim, where an element may have no gain.
    farthest = (1 + 2 * scan_band.scan_u) / 3
    return np.asarray(square * farthest / np.maximum(abs(square), farthest))


class BeamPeaks:
    """Turns the heights (patterns, beams) of the unscanned and the sampled beams into factors.

    Attributes:
        scale: for each pattern, 1 / the unscanned beam's peak. Under a scan, gains are over the
            element's field toward the beam, and so is this peak.
        greatest: a bound on `scale` times the factor of any beam.
    """

    def __init__(
        self,
        scan_band: ScanBand,
        element: Element | None,
        beams: Pair,
        heights: Float[Values, "patterns beams"],
    ) -> None:
        self._scan_band, self._element = scan_band, element
        self.scale = self.greatest = 1 / heights[:, 0]
        if element is None or scan_band.scan_deg == 0:
            return
        xp = namespace(heights)
        scales = element.field(*beams) / xp.maximum(heights, xp.finfo(heights.dtype).tiny)
        # The beam that the element raises least has all but the array factor's own peak.
        self.scale = scales.max(axis=1)
        self._factors = scales[:, 1:] / self.scale[:, None]
        # Interpolation can overshoot its nodes, by less than half their range.
        self.greatest = self.scale * (1.5 - self._factors.min(axis=1) / 2)
        if element.bell_shaped:
            orders = np.arange(_BEARINGS // 2)
            waves = np.exp(-2j * math.pi * np.outer(np.arange(_BEARINGS), orders) / _BEARINGS)
            waves = waves * np.where(orders, 2, 1) / _BEARINGS
            parts = (part.astype(heights.dtype) for part in (waves.real, waves.imag))
            self._series = [product(self._factors, part) for part in parts]

    @functools.cached_property
    def worst(self) -> np.ndarray | None:
        """The worst beams with this pattern's own factors, where they are known on the host."""
        if self._element is None or not on_host(self.scale):
            return None
        return worst_beams(self._scan_band, self._element, functools.partial(self.at_beam, 0))

    def opposite(self, owner: Values, u: Values, v: Values) -> Values:
        """With a bell-shaped element, the factor of the worst beam and frequency at an offset."""
        xp = namespace(u)
        cos, sin = bearing(u, v)
        reals, imaginaries = (part[owner] for part in self._series)
        real, imaginary = reals[..., -1], imaginaries[..., -1]
        for k in reversed(range(_BEARINGS // 2 - 1)):
            real, imaginary = (
                real * cos - imaginary * sin + reals[..., k],
                real * sin + imaginary * cos + imaginaries[..., k],
            )
        nearest_broadside = (u * cos + v * sin) / self._scan_band.scan_u
        return self._at_frequency(real, xp.clip(nearest_broadside, *band(self._scan_band)))

    def at_beam(self, owner: Values | int, beam: Pair, ratio: Values) -> Values:
        """With any other element, the factor of one beam at the frequency `ratio`·f0."""
        xp = namespace(beam[0])

        def parabola(part: Values) -> list[tuple[Values, Values]]:
            place = (part / self._scan_band.scan_u + 1) * (_SIDE // 2)
            node = xp.clip(xp.rint(place), 1, _SIDE - 2)
            t, index = place - node, node.astype(xp.int32)
            return [(index - 1, t * (t - 1) / 2), (index, 1 - t * t), (index + 1, t * (t + 1) / 2)]

        rows, columns = map(parabola, beam)
        terms = (a * b * self._factors[owner, i * _SIDE + j] for i, a in rows for j, b in columns)
        return self._at_frequency(total(terms), ratio)

    def _at_frequency(self, factor: Values, ratio: Values) -> Values:
        """Heights are found at the band's foot. The excess in dB goes as the beamwidth squared."""
        if self._scan_band.bandwidth == 0:
            return factor
        return namespace(factor).abs(factor) ** ((band(self._scan_band)[0] / ratio) ** 2)
