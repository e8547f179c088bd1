"""Turns a plane's array factor into a side-lobe level, and says in which directions that counts.

Every beam and frequency shares one array factor S in the offset t from the beam, so the worst of
them is |S(t)|·G(t). The weight G is the greatest ratio of the element's field toward that offset
to the beam's peak. An offset counts if it is outside the main lobe and some beam has it in the
visible region. One search over t then stands for a search of every beam's pattern.
"""

import dataclasses

from jaxarray._backend import Scalar, Values, namespace, to_complex
from jaxarray._kernels.scan import WorstGain
from jaxarray._model import Element, Region, ScanBand

Pair = tuple[Values, Values]
Point = tuple[Scalar, Scalar]


@dataclasses.dataclass(frozen=True)
class Weighting:
    """The offsets that count, and what multiplies the array factor at each.

    Attributes:
        region: the main lobe.
        scan_band: the beams and frequencies to take the worst of.
        element: the element pattern, if any.
        beam: where the one beam points, when there is no scan.
        even: whether an offset stands for its opposite too, as real weights allow.
        worst: G for each pattern. Without it, the weight is the element's field in the one beam at
            the top of the band.
    """

    region: Region
    scan_band: ScanBand
    element: Element | None
    beam: Point = (0.0, 0.0)
    even: bool = False
    worst: WorstGain | None = None

    @property
    def centre(self) -> Point:
        """The centre of a disc of radius `scan_band.reach_u` that holds the offsets in view."""
        lead = 0.0 if self.scan_band.scan_deg else -self.scan_band.top_lead
        return lead * self.beam[0], lead * self.beam[1]

    def gain(self, u: Values, v: Values, owner: Values | int = 0) -> Values:
        """The weight at each offset, for the pattern whose index is `owner`."""
        xp = namespace(u)
        u, v = xp.broadcast_arrays(u, v)
        if self.worst is not None:
            offset = to_complex(u, v)
            if self.even and self.worst.scan.rippled:
                return self.worst(xp.stack([offset, -offset]), owner).max(axis=0)
            return self.worst(offset, owner)
        if self.element is None:
            return xp.ones_like(u)
        (centre_u, centre_v), top = self.centre, self.scan_band.top_ratio
        return self.element.field((u - centre_u) / top, (v - centre_v) / top)

    def touches(self, u: Values, v: Values, half: Point) -> Values:
        """Whether the box of these half-widths about each offset may hold one that counts."""
        xp, (centre_u, centre_v) = namespace(u), self.centre
        near_u = xp.maximum(xp.abs(u - centre_u) - half[0], 0)
        near_v = xp.maximum(xp.abs(v - centre_v) - half[1], 0)
        in_view = self.in_view(centre_u + near_u, centre_v + near_v)
        return in_view & ~self.region.excludes(xp.abs(u) + half[0], xp.abs(v) + half[1])

    def in_view(self, u: Values, v: Values) -> Values:
        """Whether each offset is in view."""
        (centre_u, centre_v), radius = self._horizon(u, v)
        inside = (u - centre_u) ** 2 + (v - centre_v) ** 2 <= radius**2
        if self.scan_band.is_rectangle:
            return inside & (u * u + v * v <= self.scan_band.reach_u**2)
        return inside

    def project(self, u: Values, v: Values, unit: Point) -> tuple[Values, Values, Values]:
        """Move offsets onto the main lobe's edge or the rim, and say which of them then count."""
        xp = namespace(u)
        u, v = self.region.push_out(u, v, unit)
        discs = [self._horizon(u, v)]
        discs += [(self.centre, self.scan_band.reach_u)] * self.scan_band.is_rectangle
        for (centre_u, centre_v), radius in discs:
            out_u, out_v = u - centre_u, v - centre_v
            excess = 1 - radius / xp.maximum(xp.sqrt(out_u**2 + out_v**2), radius)
            u, v = u - excess * out_u, v - excess * out_v
        slack = 1 + 8 * float(xp.finfo(u.dtype).eps)
        return u, v, ~self.region.excludes(u * slack, v * slack)

    def _horizon(self, u: Values, v: Values) -> tuple[Point, float]:
        """The centre and the radius of the disc that an offset must lie in to be in view."""
        scan_band, lead = self.scan_band, self.scan_band.top_lead
        if not scan_band.is_rectangle:
            return self.centre, scan_band.reach_u
        beam_u, beam_v = scan_band.nearest_beam(u / lead, v / lead)
        return (lead * beam_u, lead * beam_v), scan_band.top_ratio
