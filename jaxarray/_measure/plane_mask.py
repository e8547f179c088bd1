"""The figures of one array of equal elements on a planar lattice."""

import numpy as np
from jaxtyping import Bool

from jaxarray._measure.plane import measure_planar
from jaxarray._model import Element, Layout, MainLobe, Region, ScanBand, mask_region


def measure_planar_mask(
    mask: Bool[np.ndarray, "p q"],
    spacing: tuple[float, float],
    main_lobe: MainLobe | Region,
    scan_band: ScanBand,
    element: Element | None,
) -> tuple[float, tuple[float, float], tuple[float, float], float]:
    """The level, its direction, the region's half-widths along u and v, and the first-null level.

    As a rule, "first-null" leaves out the filled lattice's box. The first-null level leaves out
    only this pattern's own beam.
    """
    region = mask_region(mask, spacing, main_lobe)
    layout = Layout(np.argwhere(mask) * np.asarray(spacing))
    peak = measure_planar(layout, region, scan_band=scan_band, element=element)
    first_null = measure_planar(layout, scan_band=scan_band, element=element)
    u, v = peak.psl_uv.tolist()
    return peak.psl_db, (u, v), region.half_widths, first_null.psl_db
