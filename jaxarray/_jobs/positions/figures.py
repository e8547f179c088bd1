"""The figures that a job reports for one band at free positions."""

import math

import numpy as np
from jaxtyping import Float

from jaxarray._core import fixed
from jaxarray._jobs.positions.line import LineBand
from jaxarray._measure import beamwidths, directivity, measurer, near_in_lobe, shoulder, shoulder_db
from jaxarray._model import Layout

FIGURES = ("psl_db", "psl_u", "main_lobe_u", "first_null_psl_db", "hpbw_deg", "directivity")


def figures(positions: Float[np.ndarray, " n"], band: LineBand) -> dict[str, float]:
    """The levels, edge, beamwidth and directivity of positions in the band's wavelengths."""
    layout = Layout(positions)
    peak_outside = measurer(layout, band.scan_band, band.element)
    peak = peak_outside(band.edge_u)
    return {
        "psl_db": peak.psl_db,
        "psl_u": peak.psl_u if math.isfinite(peak.psl_db) else math.nan,
        "main_lobe_u": band.edge_u or float(peak.edge_u[1]),
        "first_null_psl_db": peak_outside(None).psl_db,
        "hpbw_deg": float(np.asarray(beamwidths(layout, element=band.element)[0])),
        "directivity": directivity(layout, element=band.element),
    }


def hidden_lobes(name: str, layout: Layout, psl_db: float, first_null_db: float) -> tuple[str, ...]:
    """Warn of what the main lobe holds. A search lowers a level by merging a lobe with the beam."""
    hidden = near_in_lobe(name, psl_db, first_null_db)
    return hidden or shoulder(shoulder_db(layout), psl_db, name)


def listed(title: str, positions: Float[np.ndarray, " n"], wavelength: float) -> str:
    """Positions under a title, to a ten-thousandth of a wavelength or better."""
    digits = max(0, 4 - math.floor(math.log10(wavelength)))
    cells = [fixed(position, digits) for position in positions]
    width = max(map(len, cells)) + 2
    count = max(1, 96 // width)
    lines = (
        "".join(cell.rjust(width) for cell in cells[start : start + count])
        for start in range(0, len(cells), count)
    )
    return "\n".join([title, *lines])
