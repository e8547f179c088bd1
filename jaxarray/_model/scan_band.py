"""The beams and frequencies over which a level must hold.

Steering moves the array factor and a change of frequency stretches it, so the worst case over
both is one pattern in the offset t = (f / f0)·(u - u0), weighted by the most that the element can
favour that offset over the beam.
"""

import dataclasses
import math

import numpy as np
from jaxtyping import Float

from jaxarray._backend import Scalar, Values, namespace
from jaxarray._core import InputError, checks
from jaxarray._model.elements import Element

# How many frequencies and offsets stand for their ranges when the element has no simple shape.
_FREQUENCIES = 17
_OFFSETS = 4097


@dataclasses.dataclass(frozen=True)
class ScanBand:
    """Every beam within ±`scan_deg`, at every frequency within f0·(1 ± `bandwidth` / 2).

    Beams are steered by time delay, and a main-lobe edge is stated at f0 and narrows with the beam.
    """

    scan_deg: float = 0.0
    bandwidth: float = 0.0

    def __post_init__(self) -> None:
        scan_deg = checks.number("scan", self.scan_deg, least=0)
        if scan_deg > 90:
            raise InputError(
                f"scan is {scan_deg:g} degrees, past 90. Give the greatest angle from broadside."
            )
        bandwidth = checks.number("bandwidth", self.bandwidth, least=0)
        if bandwidth >= 2:
            raise InputError(
                f"bandwidth is {bandwidth:g}, but it is a fraction of the centre frequency and "
                "must be under 2. For 10%, give 0.1."
            )
        object.__setattr__(self, "scan_deg", scan_deg)
        object.__setattr__(self, "bandwidth", bandwidth)

    @property
    def scan_u(self) -> float:
        """The sine of the greatest scan angle."""
        return math.sin(math.radians(self.scan_deg))

    @property
    def top_ratio(self) -> float:
        """The highest frequency over f0."""
        return 1 + self.bandwidth / 2

    @property
    def reach_u(self) -> float:
        """The greatest offset that a beam at or scanned from broadside brings into view."""
        return self.top_ratio * (1 + self.scan_u)

    def check_element(self, element: Element | None) -> None:
        """Refuse an element that has no gain toward one of the beams."""
        if element is not None and element.field(self._beams(element)).min() < 1e-6:
            raise InputError(
                f"element {element} radiates next to nothing toward a beam within "
                f"{self.scan_deg:g} degrees of broadside. Use a smaller scan or a broader element."
            )

    def gain(self, element: Element | None, offset_u: Values, beam_u: Scalar = 0.0) -> Values:
        """The greatest E(u) / E(beam) among the beams and frequencies that see this offset.

        `beam_u` places the one beam when there is no scan.
        """
        xp = namespace(offset_u)
        if element is None:
            return xp.ones_like(offset_u)
        if offset_u.size > _OFFSETS and not element.bell_shaped and self.reach_u > 1:
            # The worst of many beams is dear, and no finer in detail than the element.
            span = self.reach_u + (self.scan_deg == 0) * self.top_ratio
            known = xp.linspace(-span, span, _OFFSETS, dtype=offset_u.dtype)
            return xp.interp(offset_u, known, self.gain(element, known, beam_u))
        offset = offset_u[..., None]
        if self.scan_deg == 0:
            beams = xp.reshape(xp.asarray(beam_u, dtype=offset_u.dtype), (1,))
        else:
            beams = xp.asarray(self._beams(element), dtype=offset_u.dtype)
        nearest = beams + offset / self.top_ratio
        farthest = xp.clip(beams + offset / (2 - self.top_ratio), -1, 1)
        if self.bandwidth == 0:
            field = element.field(nearest)
        elif element.bell_shaped:
            low, high = xp.minimum(nearest, farthest), xp.maximum(nearest, farthest)
            field = element.field(xp.clip(xp.zeros_like(low), low, high))
        else:
            share = xp.linspace(0, 1, _FREQUENCIES, dtype=offset_u.dtype)
            between = nearest[..., None] + share * (farthest - nearest)[..., None]
            field = xp.max(element.field(between), axis=-1)
        # The beam farthest from an offset sees it up to and just past the rim, where grids end.
        farthest_beam = xp.abs(nearest) <= xp.min(xp.abs(nearest), axis=-1, keepdims=True)
        seen = (xp.abs(nearest) <= 1) | farthest_beam
        return xp.max(xp.where(seen, field / element.field(beams), 0), axis=-1)

    def beam_gain(self, element: Element | None, offset_u: Values, beam_u: Scalar = 0.0) -> Values:
        """As `gain`, across the beam itself: under a scan, the beam that the element favours least.

        That beam has the worst level, and the slope of the element there moves its peak.
        """
        if element is None or element.bell_shaped:
            return self.gain(element, offset_u, beam_u)
        if self.scan_deg:
            beams = self._beams(element)
            beam_u = float(beams[element.field(beams).argmin()])
        return ScanBand().gain(element, offset_u, beam_u)

    def _beams(self, element: Element) -> Float[np.ndarray, " beams"]:
        """The beams that stand for the scan, evenly spread in angle."""
        # The ratio of a log-concave pattern to its own translate is greatest at an end.
        count = 2
        if not element.bell_shaped:
            wanted = 32 * element.aperture * math.radians(self.scan_deg)
            count = min(max(129, int(wanted) | 1), 513)
        return np.sin(np.radians(np.linspace(-self.scan_deg, self.scan_deg, count)))
