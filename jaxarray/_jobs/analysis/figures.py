"""What is asked of a layout, and what is measured on it, whether it is a line or a plane."""

from typing import NamedTuple

import numpy as np

from jaxarray._backend import Values
from jaxarray._model import Element, ScanBand


class Conditions(NamedTuple):
    """The main lobe's half-width (None for first-null), the coverage and the element."""

    half_width_u: float | None
    scan_band: ScanBand
    element: Element | None


class BatchFigures(NamedTuple):
    """One layout's figures, or a batch's along a first axis. `Analysis` describes most of them.

    Attributes:
        coherence: how nearly all the elements add in phase toward the highest lobe beside the
            beam, as they do toward the beam itself: 1 for a grating lobe.
    """

    psl_db: Values
    psl_u: Values
    first_null_psl_db: Values
    beam_u: Values
    hpbw_deg: Values
    fnbw_deg: Values
    directivity: Values
    taper_efficiency: Values
    isl_db: Values
    shoulder_db: Values
    coherence: Values


def stacked(rows: list[BatchFigures]) -> BatchFigures:
    """The figures of several layouts as one batch."""
    return BatchFigures(*(np.array(values, np.float64) for values in zip(*rows, strict=True)))
