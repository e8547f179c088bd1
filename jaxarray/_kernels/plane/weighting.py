"""Turns a plane's array factor into a side-lobe level, and says in which directions that counts.

Steering only moves the array factor S, and frequency only stretches it. So every beam and frequency
shares one S in the offset t = (f / f0)·(direction - beam), and the worst of them is |S(t)|·G(t).
The weight G is the greatest ratio of the element's field in that direction to the beam's peak. An
offset counts if it is outside the main lobe and some beam has it in the visible region. One search
over t then stands for a search of every beam's pattern.
"""

import dataclasses
import functools

import numpy as np
from jaxtyping import Float
from numpy.typing import DTypeLike

from jaxarray._backend import Namespace, Values, namespace
from jaxarray._kernels.plane.beams import BeamPeaks, sampled_beams
from jaxarray._kernels.plane.gain import Pair, Point, band, band_field, planar_gain
from jaxarray._model import Element, Region, ScanBand


@dataclasses.dataclass(frozen=True)
class Weighting:
    """The offsets that count, and what multiplies the array factor at each.

    Attributes:
        region: the main lobe.
        scan_band: the beams and frequencies to take the worst of.
        element: the element pattern, if any.
        beam: where the one beam points, when there is no scan.
        even: whether an offset stands for its opposite too, as real weights allow.
        band_foot: whether the lowest frequency stands for the band.
        peaks: the beam peaks that levels are relative to.
    """

    region: Region
    scan_band: ScanBand
    element: Element | None
    beam: Point = (0.0, 0.0)
    even: bool = False
    band_foot: bool = False
    peaks: BeamPeaks | None = None

    @property
    def centre(self) -> Point:
        """The centre of the disc of offsets in view, whose radius is `scan_band.reach_u`."""
        ratio = 0.0 if self.scan_band.scan_deg else -self.scan_band.top_ratio
        return ratio * self.beam[0], ratio * self.beam[1]

    def gain(self, u: Values, v: Values, owner: Values | None = None) -> Values:
        """G at each offset. Given `owner`, the pattern's index, it is over that beam's peak."""
        scan_band, element, peaks = self.scan_band, self.element, self.peaks
        xp = namespace(u)
        if self.even and element is not None and not element.bell_shaped:
            both = dataclasses.replace(self, even=False).gain
            u, v = xp.broadcast_arrays(u, v)
            return both(xp.stack([u, -u]), xp.stack([v, -v]), owner).max(axis=0)
        scale = 1 if owner is None or peaks is None else peaks.scale[owner]
        if element is None:
            return scale * planar_gain(scan_band, None, u, v)
        if self.band_foot:
            ratio = band(scan_band)[0]
            return scale * element.field(self.beam[0] + u / ratio, self.beam[1] + v / ratio)
        if scan_band.scan_deg == 0:
            return scale * band_field(scan_band, element, self.beam, u, v)
        if peaks is None:
            return planar_gain(scan_band, element, u, v)
        if element.bell_shaped:
            squint = 1 if owner is None else peaks.opposite(owner, u, v)
            return scale * squint * planar_gain(scan_band, element, u, v)
        at_beam = None if owner is None else functools.partial(peaks.at_beam, owner)
        return scale * planar_gain(scan_band, element, u, v, at_beam, peaks.worst)

    def touches(self, u: Values, v: Values, half: Point) -> Values:
        """Whether the box of these half-widths about each offset may hold one that counts."""
        xp = namespace(u)
        near_u = xp.maximum(xp.abs(u - self.centre[0]) - half[0], 0)
        near_v = xp.maximum(xp.abs(v - self.centre[1]) - half[1], 0)
        in_view = near_u**2 + near_v**2 <= self.scan_band.reach_u**2
        return in_view & ~self.region.excludes(xp.abs(u) + half[0], xp.abs(v) + half[1])

    def in_view(self, u: Values, v: Values) -> Values:
        """Whether each offset is in view."""
        return (u - self.centre[0]) ** 2 + (v - self.centre[1]) ** 2 <= self.scan_band.reach_u**2

    def project(self, u: Values, v: Values, unit: Point) -> tuple[Values, Values, Values]:
        """Move offsets onto the main lobe's edge or the rim, and say which of them then count."""
        xp = namespace(u)
        u, v = self.region.push_out(u, v, unit)
        out_u, out_v = u - self.centre[0], v - self.centre[1]
        reach_u = self.scan_band.reach_u
        excess = 1 - reach_u / xp.maximum(xp.sqrt(out_u**2 + out_v**2), reach_u)
        u, v = u - excess * out_u, v - excess * out_v
        slack = 1 + 8 * float(xp.finfo(u.dtype).eps)
        return u, v, ~self.region.excludes(u * slack, v * slack)

    def beams(self, xp: Namespace, dtype: DTypeLike) -> Pair:
        """The beams whose peaks `scaled` needs: the unscanned one, and then those of a scan."""
        if self.scan_band.scan_deg == 0:
            return xp.full(1, self.beam[0], dtype), xp.full(1, self.beam[1], dtype)
        beams = np.append(0, sampled_beams(self.scan_band, self.element))
        return xp.asarray(beams.real.astype(dtype)), xp.asarray(beams.imag.astype(dtype))

    def unscanned(self, beam: Point) -> "Weighting":
        """The whole pattern of one beam, at the frequency where its peak is highest."""
        scan_band = ScanBand(0, self.scan_band.bandwidth)
        return Weighting(Region(), scan_band, self.element, beam, band_foot=True)

    def scaled(self, heights: Float[Values, "patterns beams"]) -> "Weighting":
        """This weighting with levels relative to the peaks (patterns, beams) of `beams`."""
        beams = self.beams(namespace(heights), heights.dtype)
        peaks = BeamPeaks(self.scan_band, self.element, beams, heights)
        return dataclasses.replace(self, peaks=peaks)
