"""Measures masks on one lattice in float64, with the kernels that every job reports from."""

import dataclasses
import math
from typing import Any, Self

import numpy as np

from jaxarray._core import checks
from jaxarray._jobs.lattice.probes import LatticeView, Points, Test
from jaxarray._jobs.lattice.slots import Mask, lattice_shape
from jaxarray._kernels.plane import planar_gain
from jaxarray._measure import (
    Spacing,
    Subarray,
    checked_spacing,
    covers_all_angles,
    measure,
    measure_planar,
    measure_planar_mask,
    measure_subarray,
)
from jaxarray._measure import figures as _merit
from jaxarray._measure import warnings as _warnings
from jaxarray._model import (
    Element,
    Layout,
    MainLobe,
    Region,
    ScanBand,
    condition_inputs,
    parse_element,
)

MAX_SPACING = 16.0


@dataclasses.dataclass(frozen=True, eq=False)
class SearchedArray(Subarray):
    """A `Subarray`, with the figures that a search could trade for a lower PSL.

    Attributes:
        hpbw_deg: the array factor's half-power width at broadside; on a plane, along u and v.
        near_in_db: its highest level between the first null and the main-lobe edge; minus
            infinity where the edge comes first.
        directivity: at broadside, as a ratio, with the element's pattern.
    """

    hpbw_deg: float | tuple[float, float]
    near_in_db: float
    directivity: float


@dataclasses.dataclass(frozen=True)
class _Inside(ScanBand):
    """The same beams, seen only out to a main-lobe edge."""

    edge_u: float = 1.0

    @property
    def reach_u(self) -> float:
        return min(self.edge_u, super().reach_u)


@dataclasses.dataclass(frozen=True)
class Meter:
    """A lattice and the conditions on it.

    A main lobe is a `Region`, which on a line is a disc, or None to end it at the first null.
    """

    shape: tuple[int, ...]
    spacing: Spacing
    scan_band: ScanBand
    element: Element | None

    @classmethod
    def checked(
        cls,
        size: object,
        spacing: Spacing,
        scan_deg: float,
        bandwidth: float,
        element: str | Element | None,
    ) -> Self:
        """Read a job's arguments."""
        shape = lattice_shape(size)
        spacing = checked_spacing(spacing, shape)
        checks.number("spacing", float(np.max(spacing)), least=1e-3, most=MAX_SPACING)
        checks.number("spacing", float(np.min(spacing)), least=1e-3)
        scan_band, pattern = ScanBand(scan_deg, bandwidth), parse_element(element)
        scan_band.check_element(pattern)
        return cls(shape, spacing, scan_band, pattern)

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments of `checked`, for a result's `inputs`."""
        conditions = condition_inputs(self.scan_band, self.element)
        return {"size": self.shape, "spacing": self.spacing, **conditions}

    @property
    def view(self) -> LatticeView:
        """What the choice of probes depends on."""
        steps = tuple(np.atleast_1d(self.spacing).tolist())
        return LatticeView(self.shape, steps, self.scan_band.reach_u, self._gain)

    @property
    def grating_warnings(self) -> tuple[str, ...]:
        """That a grating lobe is in view, which no choice of slots changes."""
        return _warnings.grating_lobes(self.spacing, self.shape, self.scan_band)

    def check_region(self, region: Region, rule: MainLobe) -> None:
        """Refuse a main lobe that leaves no direction for a side lobe."""
        if region.covers(self.scan_band.reach_u):
            raise covers_all_angles(rule, min(region.half_widths))

    def layout(self, mask: Mask) -> Layout:
        """The mask's elements."""
        places = np.argwhere(mask) * self.spacing
        return Layout(places if mask.ndim == 2 else places[:, 0])

    def psl_db(self, mask: Mask, region: Region | None) -> float:
        """The level outside the main lobe."""
        return self._peak(mask, region, self.scan_band)[0]

    def near_in(self, mask: Mask, region: Region) -> tuple[float, float]:
        """The level between the first null and the edge, and its distance from the beam in u.

        On a plane the edge is taken as the circle through its farther crossing of an axis.
        """
        inside = _Inside(self.scan_band.scan_deg, self.scan_band.bandwidth, max(region.half_widths))
        return self._peak(mask, None, inside)

    def hpbw_deg(self, mask: Mask) -> tuple[float, ...]:
        """The half-power width along each axis; infinite where the beam has none."""
        widths = np.atleast_1d(_merit.beamwidths(self.layout(mask)).hpbw_deg)
        return tuple(np.where(np.isnan(widths), math.inf, widths).tolist())

    def figures(self, mask: Mask, region: Region | None) -> SearchedArray:
        """Everything that a result reports of one array."""
        layout, widths = self.layout(mask), self.hpbw_deg(mask)
        array = self._subarray(mask, region)
        return SearchedArray(
            **array._summary(),
            hpbw_deg=(widths[0], widths[1]) if layout.planar else widths[0],
            near_in_db=-math.inf if region is None else self.near_in(mask, region)[0],
            directivity=_merit.directivity(layout, element=self.element),
        )

    def _subarray(self, mask: Mask, region: Region | None) -> Subarray:
        conditions = self.scan_band, self.element
        if not isinstance(self.spacing, tuple):
            rule = MainLobe("first-null") if region is None else MainLobe("u", region.radius)
            return measure_subarray(mask, self.spacing, rule, *conditions)
        members, layout = np.argwhere(mask), self.layout(mask)
        if region is not None:
            return Subarray(members, *measure_planar_mask(mask, self.spacing, region, *conditions))
        # A sweep's "first-null" is the filled lattice's box, which a thinned beam overflows.
        peak = measure_planar(layout, scan_band=self.scan_band, element=self.element)
        cuts = (_merit.cut(layout, np.zeros(2), axis) for axis in (0, 1))
        null_u, null_v = (float(measure(line).edge_u[1]) for line in cuts)
        u, v = peak.psl_uv.tolist()
        return Subarray(members, peak.psl_db, (u, v), (null_u, null_v), peak.psl_db)

    def _peak(self, mask: Mask, region: Region | None, scan_band: ScanBand) -> tuple[float, float]:
        layout = self.layout(mask)
        if layout.planar:
            lobe = measure_planar(layout, region, scan_band=scan_band, element=self.element)
            return lobe.psl_db, math.hypot(*lobe.psl_uv)
        edge_u = None if region is None else region.radius
        peak = measure(layout, edge_u, scan_band=scan_band, element=self.element)
        return peak.psl_db, abs(peak.psl_u)

    def _gain(self, offset_u: Points) -> np.ndarray:
        if len(self.shape) == 1:
            return self.scan_band.gain(self.element, offset_u[:, 0])
        return np.asarray(planar_gain(self.scan_band, self.element, *offset_u.T))


def excludes(region: Region) -> Test:
    """Whether offsets on a line or a plane lie in a region."""
    return lambda offset_u: np.asarray(region.excludes(offset_u[:, 0], offset_u[:, 1:].sum(axis=1)))


def half_power_u(hpbw_deg: float) -> float:
    """Where a broadside beam of this width is at half power."""
    return math.sin(math.radians(hpbw_deg / 2)) if hpbw_deg < 180 else math.inf
