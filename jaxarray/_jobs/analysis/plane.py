"""The figures of a plane, in float64 on the host."""

import math

import numpy as np

from jaxarray._core import power_db
from jaxarray._jobs.analysis.figures import BatchFigures, Conditions
from jaxarray._measure import PlaneField, can_integrate, measure_planar
from jaxarray._measure import figures as _merit
from jaxarray._model import Layout


def plane_figures(layout: Layout, conditions: Conditions) -> BatchFigures:
    """The figures of one plane. Those that need an integral are NaN where it is too large."""
    half_width_u, scan_band, element = conditions
    plane = _merit.radiating(layout)
    beam, centre = _merit.beam_direction(plane, element)
    first_null = measure_planar(plane, scan_band=scan_band, element=element, beam_uv=centre)
    ruled = first_null
    if half_width_u is not None:
        ruled = measure_planar(
            plane, half_width_u, scan_band=scan_band, element=element, beam_uv=centre
        )
    main = side = math.nan
    if can_integrate(plane.positions):
        field = PlaneField(plane)
        if half_width_u is None:
            main, side = field.split_power(element, beam, None)
        else:
            main, side = field.split_power(element, centre, half_width_u)
    integrable = element is None or math.isfinite(main)
    sizes = Layout(plane.positions, np.abs(plane.weights))
    return BatchFigures(
        ruled.psl_db,
        ruled.psl_uv,
        first_null.psl_db,
        beam,
        *_merit.beamwidths(plane, beam, element),
        _merit.directivity(plane, beam, element) if integrable else math.nan,
        _merit.taper_efficiency(plane, beam),
        float(power_db(side / main)) if ruled.psl_db > -math.inf else -math.inf,
        _merit.shoulder_db(plane, beam, element),
        np.abs(_merit.field_at(sizes, first_null.psl_uv - centre)) / sizes.weights.real.sum(),
    )
