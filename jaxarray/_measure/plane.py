"""The level that a job reports for one planar layout, in float64 on the host."""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxarray._core import InputError
from jaxarray._kernels.plane import (
    PlanarArray,
    PlanarPeak,
    Weighting,
    cell_counts,
    highest_point,
    plane_peak,
)
from jaxarray._model import Element, Layout, Region, ScanBand, driven_elements

# Products of a pattern sample and an element (or a column of a lattice): a few minutes' work.
MAX_PRODUCTS = 2**39
# A small array with a deep taper has lobes far narrower than its own bins.
_LEAST_LENGTH = 12.0
_BROADSIDE = ScanBand()


def measure_planar(
    layout: Layout,
    main_lobe_u: float | Region | None = None,
    *,
    scan_band: ScanBand = _BROADSIDE,
    element: Element | None = None,
    beam_uv: ArrayLike | None = None,
) -> PlanarPeak:
    """The peak of a planar layout. The arguments are those of `pattern.planar_psl`."""
    aperture, lengths, scale = planar_array(layout)
    beam = np.zeros(2) if beam_uv is None else np.asarray(beam_uv, np.float64)
    symmetric = element is None or element.bell_shaped
    even = symmetric and not beam.any() and not aperture.weights.imag.any()
    region = main_lobe_u if isinstance(main_lobe_u, Region) else Region.disc(main_lobe_u or 0.0)
    weighting = Weighting(region, scan_band, element, (beam[0], beam[1]), even)
    _check_work(aperture, weighting, lengths)
    peak = plane_peak(aperture.steered(*beam), weighting, lengths, first_null=main_lobe_u is None)
    return peak._replace(psl_db=float(peak.psl_db), beam_field=float(peak.beam_field) * scale)


def strongest_direction(layout: Layout, element: Element | None = None) -> Float[np.ndarray, "2"]:
    """The highest point of the visible pattern; of lobes as high, the one nearest broadside."""
    aperture, lengths, _ = planar_array(layout)
    weighting = Weighting(Region(), _BROADSIDE, _Tilted(element))
    _check_work(aperture, weighting, lengths)
    near = highest_point(aperture, weighting, lengths)
    beam_uv = np.concatenate([near.u, near.v])
    # Rounding leaves a broadside beam a hair off, where a real pattern would lose its symmetry.
    beam_uv = beam_uv * (abs(beam_uv) * lengths > 1e-4)
    peak = measure_planar(layout, Region.disc(math.inf), element=element, beam_uv=beam_uv)
    return np.asarray(peak.beam_uv)


def planar_array(layout: Layout) -> tuple[PlanarArray, tuple[float, float], float]:
    """A layout about its centre with weights up to 1, the lengths to resolve, and the scale.

    Elements that share rows and columns, evenly spaced or not, become a matrix of weights.
    """
    if not layout.planar:
        raise InputError("this layout is a line, and a plane is needed here.")
    positions, weights, scale = driven_elements(layout)
    length_x, length_y = np.maximum(np.ptp(positions, axis=0), _LEAST_LENGTH).tolist()
    (_, first_x, row), (_, first_y, column) = (
        np.unique(np.round(part, 10), return_index=True, return_inverse=True)
        for part in positions.T
    )
    if first_x.size * first_y.size > 16 * weights.size:
        return PlanarArray(positions[:, 0], positions[:, 1], weights), (length_x, length_y), scale
    matrix = np.zeros((first_x.size, first_y.size), weights.dtype)
    np.add.at(matrix, (row, column), weights)
    aperture = PlanarArray(positions[first_x, 0], positions[first_y, 1], matrix)
    return aperture, (length_x, length_y), scale


def _check_work(aperture: PlanarArray, weighting: Weighting, lengths: tuple[float, float]) -> None:
    products = math.prod(cell_counts(weighting, lengths)) * aperture.y.size
    if products > MAX_PRODUCTS:
        raise InputError(
            f"this layout needs {products:.2g} products of a direction and an element, past the "
            f"limit of {MAX_PRODUCTS:.2g}. Check that lengths are in wavelengths, or use a smaller "
            "array."
        )


@dataclasses.dataclass(frozen=True)
class _Tilted:
    """An element that loses a further 0.02 dB from broadside to the rim, which settles ties."""

    element: Element | None
    bell_shaped: ClassVar[bool] = False

    @property
    def aperture(self) -> float:
        return 0.0 if self.element is None else self.element.aperture

    def field(self, u: Any, v: Any = 0.0) -> Any:
        tilt = 1 - 2.3e-3 * (u * u + v * v)
        return tilt if self.element is None else tilt * self.element.field(u, v)
