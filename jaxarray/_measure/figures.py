"""Directivity, beamwidths, taper efficiency and integrated side lobes, in float64 on the host.

`beam_u` is the direction of the beam's peak: a number on a line, (u, v) on a plane, and None for
broadside. An isotropic element radiates into the whole sphere. Any other radiates into the front
half alone, unless it has a `rear`: an element that gives the field behind it.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from jaxarray._backend import Values
from jaxarray._core import power_db
from jaxarray._kernels.line import (
    TIE,
    Field,
    Grid,
    directions,
    find_beam,
    half_power_u,
    plan_grid,
    resolved_length,
    shoulder,
    solid_angles,
    split_power,
    widths_deg,
)
from jaxarray._measure.line import measure, sample
from jaxarray._measure.plane import measure_planar, strongest_direction
from jaxarray._measure.plane_power import PlaneField
from jaxarray._model import Element, Layout, ScanBand, driven_elements, fft_size, find_lattice

# Past this many elements off a lattice, integrating the pattern is quicker than the sum of pairs.
_MOST_FOR_PAIRS = 8192
_MOST_LATTICE_SLOTS = 2**21


class Widths(NamedTuple):
    """A beam's full widths in degrees, or NaN; on a plane, a pair for the cuts along u and v."""

    hpbw_deg: float | tuple[float, float]
    fnbw_deg: float | tuple[float, float]


def beam_direction(layout: Layout, element: Element | None = None) -> tuple[Values, Values]:
    """Where the pattern is highest, and where the weights point: the array factor's peak there.

    Each is a number on a line and (u, v) on a plane. They differ where an element pulls the beam.
    """
    active = radiating(layout)
    if not active.planar:
        grid, power = line_power(active, element)
        field = None if element is None else element.field
        beam_u, centre_u = find_beam(grid, np.sqrt(power), field, TIE)
        return float(beam_u), float(centre_u)
    unsteered = in_phase(active)
    if unsteered and (element is None or element.bell_shaped):
        return np.zeros(2), np.zeros(2)
    beam = strongest_direction(active, element)
    if element is None:
        return beam, beam
    centre = np.zeros(2) if unsteered else measure_planar(active, math.inf, beam_uv=beam).beam_uv
    there, here = (abs(field_at(active, uv)) * element.field(*uv) for uv in (centre, beam))
    apart = np.abs(centre - beam) * np.ptp(active.positions, axis=0)
    return beam, centre if there >= here / 2 and apart.max() < 1 else beam


def directivity(
    layout: Layout, beam_u: ArrayLike | None = None, element: Element | None = None
) -> float:
    """The power toward the beam over the mean power in all directions, as a ratio.

    >>> round(directivity(Layout(np.arange(16) * 0.5)), 9)
    16.0
    """
    active = radiating(layout)
    beam = _beam(active, beam_u)
    gain = 1.0 if element is None else float(element.field(beam[0], beam[1:].sum()))
    return (abs(field_at(active, beam)) * gain) ** 2 / _mean_power(active, element)


def mutual_power(
    distances: Float[np.ndarray, " n"], element: Element | None
) -> Float[np.ndarray, " n"]:
    """What two elements of a line, so far apart and fed in phase, add to the mean power, halved."""
    if element is None:
        return np.asarray(np.sinc(2 * distances))
    step_u = 1 / (64 * resolved_length(float(distances.max()), element))
    grid = plan_grid(step_u, ScanBand(), element, real=True, steered=False)
    shares = solid_angles(grid, element)
    phase = 2 * math.pi * directions(grid, shares)
    return np.array([shares @ np.cos(phase * distance) for distance in distances])


def taper_efficiency(layout: Layout, beam_u: ArrayLike | None = None) -> float:
    """|S(beam)|² / (n·Σ|w|²) over the n driven elements: 1 for equal weights that add in phase."""
    active = radiating(layout)
    spent = active.weights.size * float((np.abs(active.weights) ** 2).sum())
    return abs(field_at(active, _beam(active, beam_u))) ** 2 / spent


def beamwidths(
    layout: Layout, beam_u: ArrayLike | None = None, element: Element | None = None
) -> Widths:
    """The angles between the half-power points and between the first minima.

    >>> [round(width, 2) for width in beamwidths(Layout(np.arange(16) * 0.5))]
    [6.36, 14.36]
    """
    active = radiating(layout)
    beam = _beam(active, beam_u)
    if not active.planar:
        return Widths(*_cut_widths(active, np.append(beam, 0), 0, element))
    along_u, along_v = (_cut_widths(cut(active, beam, k), beam, k, element) for k in (0, 1))
    return Widths((along_u[0], along_v[0]), (along_u[1], along_v[1]))


def integrated_side_lobe_db(
    layout: Layout, edge_u: ArrayLike, element: Element | None = None
) -> float:
    """The power that a line radiates outside its main lobe's two edges, over the power inside."""
    grid, power = line_power(radiating(layout), element)
    main, side = split_power(grid, power * solid_angles(grid, element), np.asarray(edge_u))
    return float(power_db(side / main))


def shoulder_db(
    layout: Layout, beam_u: ArrayLike | None = None, element: Element | None = None
) -> float:
    """The highest side lobe that has merged with the beam; on a plane, in the two cuts."""
    active = radiating(layout)
    beam = np.append(_beam(active, beam_u), 0)[:2]
    shares = []
    for axis in range(active.positions.ndim):
        line = cut(active, beam, axis) if active.planar else active
        grid, level = line_power(line, element)
        u = directions(grid, level)
        level = level * cut_field(element, beam, axis)(u) ** 2
        edge_u = measure(line, beam_u=float(beam[axis])).edge_u
        shares.append(shoulder(grid, level, beam[axis], edge_u, np.interp(beam[axis], u, level)))
    return float(power_db(max(shares)))


def radiating(layout: Layout) -> Layout:
    """The driven elements, centred on the origin, with the greatest weight turned into 1."""
    positions, weights, _ = driven_elements(layout)
    weights = weights / weights[np.abs(weights).argmax()]
    real = np.abs(weights.imag).max() < 1e-14
    return Layout(positions, weights.real if real else weights)


def in_phase(layout: Layout) -> bool:
    """Whether every weight has one phase, so that the array factor peaks at broadside."""
    weights = radiating(layout).weights
    return bool(np.allclose(weights, np.abs(weights), rtol=0, atol=1e-12))


def field_at(layout: Layout, u: ArrayLike) -> complex:
    """The array factor toward one direction."""
    turns = layout.positions.reshape(layout.weights.size, -1) @ np.atleast_1d(u)
    return complex(layout.weights @ np.exp(2j * math.pi * turns))


def cut(plane: Layout, through_uv: Float[np.ndarray, " 2"], axis: int) -> Layout:
    """The line whose array factor is a plane's along u (axis 0) or v, through a direction."""
    phase = 2 * math.pi * plane.positions[:, 1 - axis] * through_uv[1 - axis]
    return Layout(plane.positions[:, axis], plane.weights * np.exp(1j * phase))


def cut_field(element: Element | None, through_uv: Float[np.ndarray, " 2"], axis: int) -> Field:
    """The element's field along the same cut."""

    def field(along: Float[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
        along, across = np.broadcast_arrays(along, through_uv[1 - axis])
        pair = (across, along) if axis else (along, across)
        return np.ones_like(along) if element is None else element.field(*pair)

    return field


def line_power(line: Layout, element: Element | None) -> tuple[Grid, Float[np.ndarray, " samples"]]:
    """|S|² of a line from rim to rim, on a grid that also resolves the element."""
    weights = line.weights if line.weights.imag.any() else line.weights.real
    grid, amplitude = sample(line.positions, weights, ScanBand(), element, steered=True)
    return grid, amplitude**2


def _beam(layout: Layout, beam_u: ArrayLike | None) -> Float[np.ndarray, " axes"]:
    given = np.zeros(layout.positions.ndim) if beam_u is None else beam_u
    return np.asarray(given, np.float64).reshape(layout.positions.ndim)


def _cut_widths(
    line: Layout, beam: Float[np.ndarray, " 2"], axis: int, element: Element | None
) -> tuple[float, float]:
    rim_u = math.sqrt(max(1 - beam[1 - axis] ** 2, 0))
    if rim_u < 1e-6:
        return math.nan, math.nan

    field = cut_field(element, beam, axis)
    half_power = half_power_u(*line_power(line, element), field, beam[axis], rim_u)
    # `measure` takes an element along v = 0 only. Elsewhere the factor's own minima are used.
    on_axis = axis == 0 and beam[1] == 0
    minima = measure(line, element=element if on_axis else None, beam_u=float(beam[axis])).edge_u
    hpbw_deg, fnbw_deg = widths_deg(half_power, minima, rim_u)
    return float(hpbw_deg), float(fnbw_deg)


def _mean_power(layout: Layout, element: Element | None) -> float:
    """∫|S·E|² dΩ / 4π. For isotropic elements it is Σ Σ w·conj(w')·sinc(2·distance)."""
    positions = layout.positions.reshape(layout.weights.size, -1)
    if element is None:
        pairs = _lattice_pairs(positions, layout.weights)
        if pairs is None and len(positions) <= _MOST_FOR_PAIRS:
            pairs = _free_pairs(positions, layout.weights)
        # Where the terms cancel to rounding, as a superdirective array's do, the integral does not.
        if pairs is not None and pairs > 1e-9 * (np.abs(layout.weights) ** 2).sum():
            return pairs
    if layout.planar:
        return PlaneField(layout).mean_power(element)
    grid, power = line_power(layout, element)
    return float(power @ solid_angles(grid, element))


def _free_pairs(
    positions: Float[np.ndarray, "n axes"], weights: Complex[np.ndarray, " n"]
) -> float:
    total, rows = 0.0, max(1, 2**18 // len(positions))
    for start in range(0, len(positions), rows):
        squares = sum((axis[start : start + rows, None] - axis) ** 2 for axis in positions.T)
        kernel = np.sinc(2 * np.sqrt(squares))
        total += sum(w[start : start + rows] @ kernel @ w for w in (weights.real, weights.imag))
    return float(total)


def _lattice_pairs(
    positions: Float[np.ndarray, "n axes"], weights: Complex[np.ndarray, " n"]
) -> float | None:
    """The sum of pairs from the weights' autocorrelation, or None off a rectangular lattice."""
    most = min(_MOST_LATTICE_SLOTS, len(positions) ** 2 // 16)
    found = [find_lattice(axis, most) for axis in positions.T]
    axes = [axis for axis in found if axis is not None]
    shape = [int(slots.max()) + 1 for slots, _ in axes]
    if len(axes) < len(found) or math.prod(shape) > most:
        return None
    filled = np.zeros(shape, np.complex128)
    np.add.at(filled, tuple(slots for slots, _ in axes), weights)
    sizes = [fft_size(2 * count - 1) for count in shape]
    spectrum = np.abs(np.fft.fftn(filled, sizes, range(len(sizes)))) ** 2
    lags = [
        np.fft.fftfreq(size) * (size * spacing)
        for size, (_, spacing) in zip(sizes, axes, strict=True)
    ]
    distance = np.sqrt(sum(lag**2 for lag in np.ix_(*lags)))
    return float((np.fft.ifftn(spectrum).real * np.sinc(2 * distance)).sum())
