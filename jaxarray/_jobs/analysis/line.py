"""The figures of a line. One function serves a single layout in NumPy and a batch in JAX."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxarray._backend import Values
from jaxarray._core import power_db
from jaxarray._jobs.analysis.figures import BatchFigures, Conditions
from jaxarray._kernels.line import Grid, Peak
from jaxarray._kernels.line import merit as _merit_line
from jaxarray._measure import figures as _merit
from jaxarray._measure import measurer
from jaxarray._model import Element, Layout, ScanBand


class Readings(NamedTuple):
    """What is read off a line's pattern, before it is turned into angles and decibels."""

    first_null: Peak
    ruled: Peak
    beam_u: Values
    half_power_u: Values
    beam_power: Values
    main_power: Values
    side_power: Values
    taper_efficiency: Values
    shoulder: Values
    coherence: Values


def read_pattern(
    grid: Grid,
    amplitude: Values,
    solid_angles: Values,
    weights: Values,
    magnitude: Callable[[Values, Values], Values],
    peaks: Callable[[Values], tuple[Peak, Peak]],
    element: Element | None,
    tolerance: float,
) -> Readings:
    """Find the beam, and read every figure around it.

    Args:
        grid: where the array factor is sampled. On a mirrored grid the beam is at broadside.
        amplitude: its magnitude there.
        solid_angles: the samples' weights in the radiated power.
        weights: the excitations.
        magnitude: |S| for given weights toward a given direction.
        peaks: for a beam, the peaks outside its first minima and outside the job's rule.
        element: the element pattern, if any.
        tolerance: lobes that differ by less than this share are equally high.
    """
    xp = amplitude.__array_namespace__()
    field = None if element is None else element.field
    if grid.mirrored:
        beam_u = centre_u = xp.zeros((), amplitude.dtype)
    else:
        beam_u, centre_u = _merit_line.find_beam(grid, amplitude, field, tolerance)
    first_null, ruled = peaks(centre_u)

    power, sizes = amplitude**2, xp.abs(weights)
    level = power if field is None else power * field(_merit_line.directions(grid, power)) ** 2
    factor = (xp.sum(sizes) if grid.mirrored else magnitude(weights, beam_u)) ** 2
    beam_power = factor if field is None else factor * field(xp.asarray(beam_u)) ** 2
    offset_u = xp.where(xp.isfinite(first_null.psl_db), first_null.psl_u - centre_u, xp.nan)
    return Readings(
        first_null,
        ruled,
        beam_u,
        _merit_line.half_power_u(grid, power, field, beam_u),
        beam_power,
        *_merit_line.split_power(grid, power * solid_angles, ruled.edge_u),
        factor / (xp.sum((sizes > 0).astype(sizes.dtype)) * xp.sum(sizes**2)),
        _merit_line.shoulder(grid, level, beam_u, first_null.edge_u, beam_power),
        magnitude(sizes, offset_u) / xp.sum(sizes),
    )


def as_figures(readings: Readings, directivity: Values) -> BatchFigures:
    """Readings, of one layout or a batch, in the units of a result."""
    return BatchFigures(
        readings.ruled.psl_db,
        readings.ruled.psl_u,
        readings.first_null.psl_db,
        readings.beam_u,
        *_merit_line.widths_deg(readings.half_power_u, readings.first_null.edge_u),
        directivity,
        readings.taper_efficiency,
        power_db(readings.side_power / readings.main_power),
        power_db(readings.shoulder),
        readings.coherence,
    )


def line_figures(layout: Layout, conditions: Conditions) -> BatchFigures:
    """The figures of one line, in float64 on the host."""
    half_width_u, scan_band, element = conditions
    line = _merit.radiating(layout)
    grid, power = _merit.line_power(line, element)

    def peaks(beam_u: Values) -> tuple[Peak, Peak]:
        # A beam that only rounding moves off broadside keeps its pattern's symmetry.
        steered = abs(beam_u) > 1e-6 * grid.step_u
        outside = measurer(line, scan_band, element, float(beam_u) if steered else None)
        first_null = outside(None)
        return first_null, first_null if half_width_u is None else outside(half_width_u)

    readings = read_pattern(
        grid,
        np.sqrt(power),
        _merit_line.solid_angles(grid, element),
        line.weights,
        lambda weights, u: np.abs(_merit.field_at(Layout(line.positions, weights), u)),
        peaks,
        element,
        _merit_line.TIE,
    )
    if element is None:
        return as_figures(readings, _merit.directivity(line, readings.beam_u))
    return as_figures(readings, readings.beam_power / (readings.main_power + readings.side_power))


def level_outside_twin_lobes(
    layout: Layout, figures: BatchFigures, element: Element | None
) -> float:
    """The level outside a difference pattern's two lobes; NaN unless they share one null."""
    left, right = (
        measurer(layout, ScanBand(), element, float(u))(None).edge_u
        for u in sorted((figures.beam_u, figures.psl_u))
    )
    if abs(left[1] - right[0]) > 0.01 * (right[1] - left[0]):
        return np.nan
    middle = (left[0] + right[1]) / 2
    return float(measurer(layout, ScanBand(), element, middle)(right[1] - middle).psl_db)
