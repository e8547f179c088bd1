"""Which offsets from the beam count as side lobes on a plane."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxarray._backend import Values
from jaxarray._model.main_lobe import MainLobe, spectrum_peak

_TINY = 1e-30


class Region(NamedTuple):
    """The open set of offsets that is left out as main lobe; by default, none.

    It is the disc of `radius`, with the part of the box |u| < half_u, |v| < half_v in which
    |u·v| < product.
    """

    half_u: Values = 0.0
    half_v: Values = 0.0
    product: Values = 0.0
    radius: Values = 0.0

    @classmethod
    def disc(cls, radius: Values) -> "Region":
        """A fixed radius."""
        return cls(radius=radius)

    @classmethod
    def box(cls, shape: tuple[int, ...], spacing: tuple[float, float]) -> "Region":
        """The box within the first nulls of the filled lattice."""
        half_u, half_v = 1 / (shape[0] * spacing[0]), 1 / (shape[1] * spacing[1])
        return cls(half_u, half_v, half_u * half_v)

    @classmethod
    def envelope(cls, mask: Bool[np.ndarray, "p q"], spacing: tuple[float, float]) -> "Region":
        """Where the filled lattice's envelope 1/(a·b) is above the mask's max|F| / K.

        Here a = max(1, π·P·dx·|u|) and b = max(1, π·Q·dy·|v|).
        """
        box = cls.box(mask.shape, spacing)
        ratio = float(mask.sum()) / spectrum_peak(mask) / math.pi
        return cls(ratio * box.half_u, ratio * box.half_v, ratio * box.product / math.pi)

    @property
    def half_widths(self) -> tuple[float, float]:
        """How far it reaches along the u axis and along the v axis."""
        return float(max(self.half_u, self.radius)), float(max(self.half_v, self.radius))

    def covers(self, reach_u: float) -> bool:
        """Whether it leaves nothing, or single points only, of the disc of this radius."""
        in_box = min(self.half_u, self.half_v) >= reach_u and self.product >= reach_u**2 / 2
        return bool(in_box or self.radius >= reach_u)

    def excludes(self, u: Values, v: Values) -> Values:
        """Whether each offset lies in it."""
        in_box = (abs(u) < self.half_u) & (abs(v) < self.half_v) & (abs(u * v) < self.product)
        return in_box | (u * u + v * v < self.radius**2)

    def push_out(self, u: Values, v: Values, unit: tuple[Values, Values]) -> tuple[Values, Values]:
        """Move the offsets in it to its edge by a short way, as measured in `unit` on each axis."""
        xp = u.__array_namespace__()
        size_u, size_v = abs(u), abs(v)
        edge_u = xp.minimum(self.half_u, self.product / xp.maximum(size_v, _TINY))
        edge_v = xp.minimum(self.half_v, self.product / xp.maximum(size_u, _TINY))
        inside = (size_u < edge_u) & (size_v < edge_v)
        along_u = (edge_u - size_u) * unit[1] < (edge_v - size_v) * unit[0]
        u = xp.where(inside & along_u, xp.copysign(edge_u, u), u)
        v = xp.where(inside & ~along_u, xp.copysign(edge_v, v), v)
        stretch = xp.maximum(1, self.radius / xp.sqrt(u * u + v * v + _TINY))
        return u * stretch, v * stretch


def mask_region(
    mask: Bool[np.ndarray, "p q"], spacing: tuple[float, float], main_lobe: MainLobe | Region
) -> Region:
    """The region that a rule gives for every shift of a mask. A region is passed on."""
    if isinstance(main_lobe, Region):
        return main_lobe
    if main_lobe.rule == "envelope":
        return Region.envelope(mask, spacing)
    if main_lobe.rule == "first-null":
        return Region.box(mask.shape, spacing)
    return Region.disc(main_lobe.half_width_u)
