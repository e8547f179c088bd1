"""One beam at one frequency, out of those of a scan and a band, as an array of its own."""

import math

import numpy as np

from jaxarray._measure.figures import Figures, measure
from jaxarray._measure.geometry import Direction
from jaxarray._model import Conditions, Layout, MainLobe, ScanBand, WorstCase


def worst_layout(layout: Layout, scan_band: ScanBand, own_u: Direction, case: WorstCase) -> Layout:
    """The array in that frequency's wavelengths, steered from its own beam to that one."""
    step_u = scan_band.lead(case.frequency_ratio) * np.ravel(case.beam_u) - own_u
    turns = layout.positions.reshape(-1, own_u.size) @ step_u
    weights = layout.weights * np.exp(-2j * math.pi * turns) if step_u.any() else layout.weights
    return Layout(layout.positions * case.frequency_ratio, weights)


def worst_pattern(
    layout: Layout, conditions: Conditions, own_u: Direction, case: WorstCase
) -> Figures:
    """The figures of `worst_layout`, with the beam and the main lobe where they then lie."""
    scan_band, ratio, region = conditions.scan_band, case.frequency_ratio, None
    if (edge := conditions.main_lobe.region) is not None:
        region = edge.at_frequency(ratio)
    return measure(
        worst_layout(layout, scan_band, own_u, case),
        conditions.replace(main_lobe=MainLobe(held=region), scan_band=ScanBand()),
        np.ravel(case.beam_u) * (scan_band.lead(ratio) / ratio),
    )
